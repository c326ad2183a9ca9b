"""One smoke run of the demo, in a folder with an awkward name."""

import os
import shutil
import signal
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import unquote, urlparse

import alembic.command
import pandas as pd
import pytest
import requests
from browser import chromium_page, free_port
from checkout import Checkout
from mlflow import MlflowClient
from mlflow.store.db.utils import _get_alembic_config
from sklearn.metrics import r2_score

from lambent.errors import InputError
from lambent.tracking.store import update_store

pytestmark = pytest.mark.workflow
SMOKE = ["--cores", "2", "--config", "effort=smoke"]
MODELS = {
    "lightgbm",
    "xgboost",
    "nn_15",
    "nn_n",
    "wknn",
    "maxent",
    "maxent_adaptive",
    "ridge",
    "mean",
}
BY_COUPON = {"monitor", "line"}
REPORTING = {"Writing the report", "Recording in MLflow"}
SCORING = {"Scoring", "Drawing the results figures", *REPORTING}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    own = Checkout(tmp_path_factory.mktemp("smoke") / "Zoë's runs")
    own.said = own.run(*SMOKE)
    return own


@pytest.fixture
def run(checkout):
    return checkout.folder / "results/demo"


def mlflow_runs(folder):
    client = MlflowClient(f"sqlite:///{folder}/mlflow.db")
    return client.search_runs([client.get_experiment_by_name("demo (simulated)").experiment_id])


def test_it_closes_with_the_scores_and_where_the_outputs_are(checkout):
    ending = checkout.said[checkout.said.index("R² for D on simulated data") :]
    assert all(model in ending for model in MODELS | BY_COUPON)
    assert "It sees each coupon's cycles and history" in ending
    assert "results/demo/report.html" in ending


def test_every_model_is_scored_on_the_same_rows(run):
    predictions, scores = (
        pd.read_parquet(run / "predictions.parquet"),
        pd.read_csv(run / "tables/scores.csv"),
    )
    keys = ["feature_set", "protocol", "model"]
    assert (
        len(scores)
        == len(pd.read_csv(run / "tables/timings.csv"))
        == 4 * len(MODELS) + 2 * len(BY_COUPON)
    )
    assert set(scores["protocol"][scores["model"].isin(BY_COUPON)]) == {"coupon"}
    assert set(scores["model"][scores["sees"].str.contains("history")]) == {"monitor"}
    assert predictions.groupby(keys)["file"].agg(frozenset).groupby(
        "protocol"
    ).nunique().tolist() == [1, 1]
    for key, rows in predictions.groupby(keys):
        assert scores.set_index(keys)["r2"][key] == pytest.approx(
            r2_score(rows["target"], rows["prediction"])
        )
    assert scores[scores["model"] != "mean"]["r2"].median() > 0.5


def test_every_figure_is_drawn_and_every_table_says_simulated(run):
    assert len(list(run.glob("figures/*.png"))) == len(list(run.glob("figures/*.pdf"))) == 19
    tables = [path for path in run.glob("tables/*") if len(pd.read_csv(path.with_suffix(".csv")))]
    assert len(tables) >= 24
    assert all("simulated" in path.read_text() for path in tables)


def test_the_report_stands_alone_with_the_verdict_first(run, tmp_path):
    scores = pd.read_csv(run / "tables/scores.csv").query(
        "protocol == 'coupon' and feature_set == 'paper'"
    )
    best = scores.loc[scores["mse"].idxmin()]
    with chromium_page() as page:
        fetched = []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(Path(shutil.copy(run / "report.html", tmp_path)).as_uri())
        assert [url for url in fetched if not url.startswith("data:")] == [page.url]
        assert page.locator("h2").first.inner_text() == "Verdict"
        assert (
            f"{best['model']} predicts D with the least error: R² {best['r2']:.2f}"
            in page.inner_text("ul")
        )
        assert (
            page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 19
        )
        page.set_viewport_size({"width": 400, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_a_second_run_does_nothing_whatever_drafts_a_killed_one_left(checkout, run):
    (run / "work/figures/.toy.123.draft.json").touch()
    assert "Nothing to be done" in checkout.run(*SMOKE)


@pytest.mark.parametrize(
    ("edit", "jobs"),
    [
        (["src/lambent/reporting/figures/toy.py"], {"Drawing the toy figures", *REPORTING}),
        (["src/lambent/reporting/templates/page.html.jinja"], REPORTING),
        (["src/lambent/models/xgboost.py"], {"Tuning xgboost", "Fitting xgboost", *SCORING}),
        (["src/lambent/maxent/guide.py"], {"Fitting maxent_adaptive", "Fitting monitor", *SCORING}),
        (["src/lambent/prognosis/index.py"], {"Fitting monitor", *SCORING}),
        (["src/lambent/evaluation/prognostics.py"], SCORING),
        (["src/lambent/monitor/page.py"], set()),
        (
            ["config.yaml", "wknn: {brackets: 1,", "wknn: {brackets: 2,"],
            {"Tuning wknn", "Fitting wknn", *SCORING},
        ),
        (
            ["config.yaml", "notch_mm: [152.4", "notch_mm: [0"],
            {"Drawing the data figures", *REPORTING},
        ),
        (["config.yaml", "wknn: {brackets: 8,", "wknn: {brackets: 9,"], set()),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_an_edit_reruns_just_the_rules_that_depend_on_it(checkout, edit, jobs):
    with checkout.edited(*edit):
        assert checkout.planned(*SMOKE) == jobs


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("efort=full", "did you mean 'effort'"),
        ("split={tset: 0.2}", "did you mean 'test'"),
        ("data=nowhere.csv", "does not exist"),
    ],
)
def test_a_bad_setting_is_refused_without_a_traceback(checkout, setting, message):
    said = checkout.run(*SMOKE, setting, status=1)
    assert message in said
    assert "Traceback" not in said


def test_mlflow_has_a_run_a_model_with_its_trials_and_keeps_them_when_moved(run, tmp_path):
    runs = mlflow_runs(run)
    parents = {own.info.run_name: own for own in runs if "mlflow.parentRunId" not in own.data.tags}
    assert (len(parents), {own.info.status for own in runs}) == (41, {"FINISHED"})
    one = parents["xgboost, random, paper, seed 0"]
    assert {"r2", "mse", "tune_s", "fit_s", "predict_s"} <= set(one.data.metrics)
    assert "max_depth" in one.data.params
    assert one.info.end_time - one.info.start_time == round(1000 * one.data.metrics["total_s"])
    assert sum(own.data.tags.get("mlflow.parentRunId") == one.info.run_id for own in runs) == 4

    moved = shutil.copytree(
        run, tmp_path / "moved à côté", ignore=shutil.ignore_patterns("recordings")
    )
    update_store(moved)
    assert {own.info.run_id for own in mlflow_runs(moved)} == {own.info.run_id for own in runs}
    artifacts = Path(unquote(urlparse(mlflow_runs(moved)[0].info.artifact_uri).path))
    assert artifacts.is_relative_to(moved)

    scores = pd.read_csv(moved / "tables/scores.csv", engine="pyarrow")
    assert {own.data.metrics.get("mse") for own in runs} == {None, *scores["mse"]}
    scores.loc[0, "r2"] = 0.123
    scores.to_csv(moved / "tables/scores.csv", index=False)
    update_store(moved)
    changed = mlflow_runs(moved)
    assert len(changed) == len(runs)
    assert sum(own.data.metrics.get("r2") == 0.123 for own in changed) == 1
    newest = sorted(changed, key=lambda own: -own.info.start_time)[: len(parents)]
    assert {own.info.run_name for own in newest} == set(parents)


def test_an_older_mlflows_store_is_migrated_and_a_newer_ones_is_left_alone(run, tmp_path):
    folder = shutil.copytree(run, tmp_path / "old", ignore=shutil.ignore_patterns("recordings"))
    schema = _get_alembic_config(f"sqlite:///{folder}/mlflow.db")
    alembic.command.downgrade(schema, "-1")
    update_store(folder)
    assert {own.info.run_id for own in mlflow_runs(folder)} == {
        own.info.run_id for own in mlflow_runs(run)
    }

    with closing(sqlite3.connect(folder / "mlflow.db")) as store, store:
        store.execute("update alembic_version set version_num = 'unknown'")
    before = (folder / "mlflow.db").read_bytes()
    with pytest.raises(InputError, match="Upgrade MLflow"):
        update_store(folder)
    assert (folder / "mlflow.db").read_bytes() == before


def test_a_server_out_of_reach_loses_nothing_and_gets_the_runs_once_it_is_up(
    checkout, run, tmp_path
):
    port = free_port()
    address, tracked = (
        f"http://127.0.0.1:{port}",
        [*SMOKE, f"tracking={{uri: 'http://127.0.0.1:{port}'}}"],
    )
    assert "did not take the runs" in checkout.run(*tracked)

    # `lambent ui` on a copy without its store, which it must build again, is the server.
    served = shutil.copytree(
        run, tmp_path / "served", ignore=shutil.ignore_patterns("recordings", "ml*")
    )
    with (tmp_path / "ui.log").open("w") as log:
        server = checkout.start("ui", served, "--port", port, module="lambent", output=log)
    try:
        for _ in range(180):
            with suppress(requests.ConnectionError):
                if server.poll() is not None or requests.get(f"{address}/health", timeout=30).ok:
                    break
            time.sleep(1)
        said = (tmp_path / "ui.log").read_text().splitlines()
        with chromium_page() as page:
            page.goto(next(line for line in said if line.startswith(address)))
            page.get_by_text("overview", exact=True).first.wait_for(timeout=60_000)
            assert page.get_by_text("Judges", exact=True).count() == 0
        before = len(mlflow_runs(served))
        assert "did not take" not in checkout.run(*tracked)
        assert len(mlflow_runs(served)) == 2 * before
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.communicate()
