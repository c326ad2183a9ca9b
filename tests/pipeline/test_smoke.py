"""One smoke run of the demo, in a folder with an awkward name."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest
from browser import chromium_page
from checkout import Checkout
from manual import follow
from mlflow import MlflowClient
from sklearn.metrics import r2_score
from typesetting import compiled

from lambent.runs.results import read_scored
from lambent.tracking import store

pytestmark = pytest.mark.slow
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
TRACKING = {"Recording in MLflow", "Summing each rule's time and memory"}
REPORTING = {"Writing the report", *TRACKING}
PRINTING = {"Writing the LaTeX tables", *TRACKING}
SCORING = {
    "Scoring",
    "Recording the config and the versions",
    "Drawing the results figures",
    "Drawing the training figures",
    *PRINTING,
    *REPORTING,
}
ONLINE = {"Learning online", "Drawing the online figures"}
SAVING = {"Saving the models", *SCORING}
TRIALS = {"Recording the trials in MLflow", *SAVING}
REPEAT = """
import sys, mlflow, numpy as np, pandas as pd
run, predictions = sys.argv[1], pd.read_parquet(sys.argv[1] + "/predictions.parquet")
shuffled = predictions.query("protocol == 'random'")
for (name, model), rows in shuffled.groupby(["feature_set", "model"]):
    table = pd.read_parquet(f"{run}/features_{name}.parquet".replace("_paper.", "."))
    loaded = mlflow.pyfunc.load_model(f"{run}/models/{name}/{model}")
    assert loaded.metadata.signature.inputs.input_names() == list(table)[3:-1]
    again = loaded.predict(table.set_index("file").loc[rows["file"]])
    np.testing.assert_allclose(again, rows["prediction"], rtol=1e-6, atol=1e-9)
    print("repeated")
"""


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    checkout = Checkout(tmp_path_factory.mktemp("smoke") / "Zoë's runs")
    checkout.printed = checkout.run(*SMOKE, apart=True)
    return checkout


@pytest.fixture
def run(checkout):
    return checkout.folder / "results/demo"


def update_store(folder):
    store.update_store(folder, read_scored(folder))


def mlflow_runs(folder):
    client = MlflowClient(f"sqlite:///{folder}/mlflow.db")
    return client.search_runs([client.get_experiment_by_name("demo (simulated)").experiment_id])


def test_it_closes_with_the_scores_and_where_the_outputs_are(checkout):
    ending = checkout.printed[checkout.printed.index("R² for D on simulated data") :]
    assert all(model in ending for model in MODELS | BY_COUPON)
    assert "which also sees cycles and history" in ending
    assert "results/demo/report.html" in ending


def test_piped_it_prints_a_short_line_a_job(checkout):
    lines = checkout.printed[: checkout.printed.index("R² for D")].splitlines()
    jobs = [line for line in lines if line.startswith("[")]
    assert jobs[-1].startswith(f"[{len(jobs)}/{len(jobs)}] ")
    assert max(map(len, jobs)) < 80
    # Snakemake prints its own few lines before the workflow can quieten it.
    start = next(at for at, line in enumerate(lines) if line.startswith("Lambent: "))
    assert start < 8
    assert len(lines[start:]) - len(jobs) < 5
    assert len(checkout.printed.splitlines()) < 200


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
    assert len(list(run.glob("figures/*.png"))) == len(list(run.glob("figures/*.pdf"))) == 22
    tables = list(run.glob("tables/*"))
    assert len(tables) >= 24
    assert all("simulated" in path.read_text() for path in tables)


def test_every_table_compiles_and_fits_the_page(run, tmp_path):
    tables = [path.read_text() for path in run.glob("tables/*.tex")]
    assert len(tables) == len(list(run.glob("tables/*.csv")))
    assert "Overfull" not in compiled(tables, tmp_path)
    assert "leaves & 5--50" in (run / "tables/design_space.tex").read_text()
    assert "137.5 & 8.4 & 6.2 & 0.309 & 0.132" in (run / "tables/ply.tex").read_text()
    assert "Power ratio & 252" in (run / "tables/features.tex").read_text()


def test_every_saved_model_repeats_its_predictions_in_a_new_process_without_pickle(run):
    printed = subprocess.check_output([sys.executable, "-c", REPEAT, run], text=True)
    assert printed.count("repeated") == 2 * len(MODELS)
    assert not list(run.glob("models/**/*.pkl"))


def test_the_report_stands_alone_with_the_verdict_first(run, tmp_path):
    scores = pd.read_csv(run / "tables/scores.csv").query("protocol == 'coupon'")
    best = scores.loc[scores["mse"].idxmin()]
    with chromium_page() as page:
        fetched = []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(Path(shutil.copy(run / "report.html", tmp_path)).as_uri())
        assert [url for url in fetched if not url.startswith("data:")] == [page.url]
        assert page.locator("h2").first.inner_text() == "Verdict"
        assert (
            f"is {best['model']} with the {best['feature_set']} features: R² {best['r2']:.2f}"
            in page.inner_text("ul")
        )
        assert (
            page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 22
        )
        page.set_viewport_size({"width": 400, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_the_guide_finds_this_run_done_whatever_drafts_a_killed_one_left(checkout, run):
    (run / "work/plots/toy/.toy_weights.123.draft.png").touch()
    printed = follow("reproducing.md", checkout.folder, PYTHONPATH=str(checkout.folder / "src"))
    assert "Nothing to be done" in printed
    rows = printed[printed.index("published_r2") :].splitlines()[1:]
    assert {row.split()[1] for row in rows} == MODELS - {"maxent_adaptive", "ridge", "mean"}


@pytest.mark.parametrize(
    ("edit", "jobs"),
    [
        (["src/lambent/reporting/run/figures/toy.py"], {"Drawing the toy figures", *REPORTING}),
        (["src/lambent/reporting/templates/page.html.jinja"], REPORTING),
        (["src/lambent/models/xgboost.py"], {"Tuning xgboost", "Fitting xgboost", *TRIALS}),
        (
            ["src/lambent/maxent/guide.py"],
            {"Fitting maxent_adaptive", "Fitting monitor", *ONLINE, *SAVING},
        ),
        (["src/lambent/prognosis/index.py"], {"Fitting monitor", *SCORING}),
        (["src/lambent/evaluation/prognostics.py"], SCORING),
        (["src/lambent/reporting/run/printed/results.py"], PRINTING),
        (["src/lambent/reporting/coupon/predict_page.py"], set()),
        (
            ["config.yaml", "wknn: {brackets: 1,", "wknn: {brackets: 2,"],
            {"Tuning wknn", "Fitting wknn", *TRIALS},
        ),
        (
            ["config.yaml", "notch_mm: [152.4", "notch_mm: [0"],
            {"Drawing the data figures", "Recording the config and the versions", *REPORTING},
        ),
        (["config.yaml", "wknn: {brackets: 8,", "wknn: {brackets: 9,"], set()),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_an_edit_reruns_just_the_rules_that_depend_on_it(checkout, edit, jobs):
    with checkout.edited(*edit):
        assert checkout.planned(*SMOKE) == jobs


def test_a_setting_that_the_check_reads_too_still_reruns_the_splits_and_the_fits(checkout):
    planned = checkout.planned(*SMOKE, "split={test: 0.3}")
    assert {"Checking the config against the data", "Fitting ridge", "Scoring"} <= planned


def test_a_lost_figure_or_model_is_made_again_once(checkout, run):
    (run / "figures/toy_weights.pdf").unlink()
    shutil.rmtree(run / "models/paper/ridge")
    assert checkout.planned(*SMOKE) == {"Drawing the toy figures", "Saving the models", *REPORTING}
    checkout.run(*SMOKE)
    assert (run / "figures/toy_weights.pdf").exists()
    assert (run / "models/paper/ridge/MLmodel").exists()
    assert checkout.planned(*SMOKE) == set()


@pytest.mark.parametrize(("kind", "jobs"), [("csv", SCORING), ("tex", PRINTING)])
def test_a_lost_table_is_made_again(checkout, run, tmp_path, kind, jobs):
    lost = shutil.move(run / f"tables/claims.{kind}", tmp_path)
    planned = checkout.planned(*SMOKE)
    shutil.move(lost, run / "tables")
    assert planned == jobs


def test_each_rule_has_its_time_and_peak_memory(run):
    rules = pd.read_csv(run / "tables/benchmarks.csv", index_col="rule")
    assert rules["jobs"][["extract_features", "search", "fit", "plot_toy"]].tolist() == [2, 5, 9, 1]
    tuning = pd.read_csv(run / "tables/trials.csv")["seconds"].sum()
    assert rules["seconds"]["search"] > tuning > 0
    assert rules["peak_memory_mb"]["search"] > 2 * rules["peak_memory_mb"].min() > 100


def test_snakemakes_report_holds_the_figures_and_the_scores(checkout, run, tmp_path):
    checkout.run("--report", tmp_path / "report.zip", *SMOKE)
    with zipfile.ZipFile(tmp_path / "report.zip") as report:
        held = {Path(name).name: report.read(name) for name in report.namelist()}
    for file in [*run.glob("figures/*.png"), run / "tables/scores.csv"]:
        assert held[file.name] == file.read_bytes()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("efort=full", "did you mean 'effort'"),
        ("split={tset: 0.2}", "did you mean 'test'"),
        ("data=nowhere.csv", "does not exist"),
    ],
)
def test_a_bad_setting_is_refused_without_a_traceback(checkout, setting, message):
    printed = checkout.run(*SMOKE, setting, status=1)
    assert message in printed
    assert "Traceback" not in printed


def test_mlflow_has_a_run_a_model_with_its_trials_and_keeps_them_when_moved(run, tmp_path):
    runs = mlflow_runs(run)
    parents = {
        entry.info.run_name: entry for entry in runs if "mlflow.parentRunId" not in entry.data.tags
    }
    ablations = [entry for entry in runs if "ablated" in entry.data.params]
    assert (len(parents) - len(ablations), len(ablations)) == (41, 32)
    assert {entry.info.status for entry in runs} == {"FINISHED"}
    one = parents["xgboost, random, paper, seed 0"]
    assert {"r2", "mse", "tune_s", "fit_s", "predict_s"} <= set(one.data.metrics)
    assert "max_depth" in one.data.params
    trials = [
        entry for entry in runs if entry.data.tags.get("mlflow.parentRunId") == one.info.run_id
    ]
    starts = sorted(entry.info.start_time for entry in trials)
    assert (len(starts), starts[0]) == (4, one.info.start_time)
    scaled = run / "work/paper/random/seed0/part0/scaled.npz"
    assert 1000 * scaled.stat().st_mtime < starts[0] < starts[-1] < one.info.end_time
    assert 0 < one.data.metrics["total_cpu_s"] < 1.2 * one.data.metrics["total_s"]

    moved = shutil.copytree(
        run, tmp_path / "moved à côté", ignore=shutil.ignore_patterns("recordings")
    )
    update_store(moved)
    assert {entry.info.run_id for entry in mlflow_runs(moved)} == {
        entry.info.run_id for entry in runs
    }
    artifacts = Path(unquote(urlparse(mlflow_runs(moved)[0].info.artifact_uri).path))
    assert artifacts.is_relative_to(moved)
    client = MlflowClient(f"sqlite:///{moved}/mlflow.db")
    logged = client.search_logged_models([one.info.experiment_id])
    assert len(logged) == 2 * len(MODELS)
    (xgboost,) = (model for model in logged if model.source_run_id == one.info.run_id)
    place = Path(unquote(urlparse(xgboost.artifact_location).path))
    assert place.is_relative_to(moved)
    assert (place / "data/fit/xgboost.ubj").exists()
    assert xgboost.name == "xgboost-paper-D"

    scores = pd.read_csv(moved / "tables/scores.csv", engine="pyarrow")
    varied = pd.read_csv(moved / "tables/ablations.csv", engine="pyarrow")
    assert {entry.data.metrics.get("mse") for entry in runs} == {
        None,
        *scores["mse"],
        *varied["mse"],
    }
