"""One run as a paper's author would ask for it: a tuned coupon model, ablations, narrow figures."""

import mlflow
import numpy as np
import pandas as pd
import pytest
from browser import chromium_page
from checkout import Checkout
from matplotlib.image import imread
from small_runs import settings, table

pytestmark = pytest.mark.slow
SMOOTHED = """
from lambent import CouponModel, Range

def fit(rows, features, is_damage, span):
    def estimate(rows, features, coverage):
        return (features["a"] + features["b"] ** 2).ewm(span=span).mean().to_frame("prediction")

    return estimate

smoothed = CouponModel(fit, space=lambda rows, columns: {"span": Range(1.5, 9)})
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    checkout = Checkout(tmp_path_factory.mktemp("paper"))
    (checkout.folder / "mylab.py").write_text(SMOOTHED)
    options = settings(
        checkout,
        search={"smoothed": {"brackets": 1, "rungs": 2, "budget": 1}},
        data=table(checkout.folder / "t.csv"),
        target="y",
        models=["smoothed", "maxent", "wknn"],
        plugins={"smoothed": "mylab.py:smoothed"},
        ablations={"smoothed": {"span": [1]}, "wknn": {"n_neighbors": [50]}},
        figures={"dpi": 50, "width_mm": 88, "protocol": "coupon", "names": {"wknn": "kNN"}},
    )
    printed = checkout.run(*options)
    (checkout.folder / "mylab.py").unlink()
    return checkout.folder / "results/t", printed


def test_the_table_pairs_each_value_with_the_usual_fit_and_mlflow_has_it(run):
    folder, printed = run
    rows = pd.read_csv(folder / "tables/ablations.csv").query("protocol == 'coupon'")
    rows = rows.set_index(["model", "setting", "value"]).sort_index()
    usual = pd.read_csv(folder / "tables/summary.csv").set_index(["protocol", "model"])["mse"]
    exact = rows.loc["smoothed", "span", "1"]
    assert (exact["r2"], exact["verdict"]) == (pytest.approx(1), "better")
    assert exact["mse_difference"] == pytest.approx(-usual["coupon", "smoothed"])
    assert rows.loc["wknn", "n_neighbors", "50"]["mse_difference_low"] > 0
    assert "Do the settings of the paper's maximum entropy matter?" in printed
    assert printed.count("On shuffled rows, as in the paper?") == 2
    client = mlflow.MlflowClient(f"sqlite:///{folder}/mlflow.db")
    experiment = client.get_experiment_by_name("t").experiment_id
    (logged,) = client.search_runs([experiment], "params.ablated = 'smoothed'")
    assert logged.data.metrics["mse_difference"] == pytest.approx(exact["mse_difference"])


def test_a_coupon_model_is_saved_with_its_tuned_setting_and_marked_as_seeing_more(run):
    folder, _ = run
    rows = pd.read_parquet(folder / "features.parquet")
    predicted = mlflow.pyfunc.load_model(str(folder / "models/t/smoothed")).predict(rows)
    scored = pd.read_parquet(folder / "predictions.parquet").query(
        "model == 'smoothed' and fold == 0"
    )
    both = rows.assign(again=predicted).merge(scored, on=["coupon", "cycles"])
    assert len(both) == len(scored) == 60
    np.testing.assert_allclose(both["again"], both["prediction"])
    assert r"smoothed$^\dagger$" in (folder / "tables/scores.tex").read_text()
    assert "smoothed (sees cycles and history)" in (folder / "report.html").read_text()


def test_every_figure_has_the_chosen_width(run):
    widths = {imread(file).shape[1] for file in (run[0] / "figures").glob("*.png")}
    assert widths == {int(88 / 25.4 * 50)}


def test_the_report_cuts_off_no_table_in_a_wide_font(run):
    with chromium_page(viewport={"width": 1280, "height": 800}) as page:
        page.goto((run[0] / "report.html").as_uri())
        page.add_style_tag(content="body { font-family: 'DejaVu Sans' }")
        page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        spare = page.locator(".wide").evaluate_all(
            "all => all.map(one => one.scrollWidth - one.clientWidth)"
        )
    assert set(spare) == {0}
