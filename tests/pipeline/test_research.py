"""A researcher's own plugins, questions and comparisons, through the whole workflow."""

import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from browser import chromium_page
from checkout import IN_PROCESS, Checkout
from manual import DOCS, follow
from mlflow import MlflowClient
from released import released_run
from scope import write_campaign
from small_runs import settings, table
from typesetting import require_latex
from ui import lambent_ui, until

pytestmark = pytest.mark.slow
CURRENT = "tags.`lambent.status` = 'current'"
WAITING = """
import time
from pathlib import Path
from lambent import Fitted, Model

def fit(task):
    while not Path("go on").exists():
        time.sleep(0.1)
    return Fitted(lambda x: x[:, 0])

waiting = Model(fit)
"""
HALTING = """
import itertools, time
from pathlib import Path
from lambent import Fitted, Model, Range

calls = itertools.count()

def fit(task):
    while next(calls) >= 2 and not Path("go on").exists():
        time.sleep(0.1)
    return Fitted(lambda x: task.parameters["slope"] * x[:, 0])

halting = Model(fit, lambda rows, columns: {"slope": Range(0, 1)})
"""
CUSTOM_FORMAT = """
import numpy as np
from lambent import Fitted, Model
from beside import COLUMN

def fitted(column):
    return Fitted(lambda x: x[:, column], save=lambda folder: np.save(folder / "c.npy", column))

def fit(task):
    return fitted([one.name for one in task.features].index(COLUMN))

named = Model(fit, load=lambda folder: fitted(np.load(folder / "c.npy")))
"""


def test_the_manuals_page_goes_from_a_plugin_to_a_table_and_to_mlflow(tmp_path):
    require_latex()
    printed = follow("research.md", tmp_path, os.getenv("LAMBENT_INSTALLED"), **IN_PROCESS)
    assert "the config differs in select.frequency_khz." in printed
    assert "the code is the same" in printed
    assert "the data differs in which columns the peaks set has." in printed
    assert (tmp_path / "paper.pdf").stat().st_size > 10_000
    assert (
        pd.read_parquet(tmp_path / "results/one/features_peaks.parquet")
        .filter(like="peak")
        .shape[1]
        == 36
    )
    paired = pd.read_csv(tmp_path / "change/paired.csv").set_index(["protocol", "model"])
    base, one = (
        pd.read_csv(tmp_path / f"results/{name}/tables/scores.csv").set_index(["protocol", "model"])
        for name in ("base", "one")
    )
    np.testing.assert_allclose(paired["mse_difference"], (one["mse"] - base["mse"])[paired.index])
    assert list(base["reference"].dropna().unique()) == ["forest"]

    with (
        lambent_ui(tmp_path / "results", tmp_path / "ui.log") as (_, link),
        chromium_page() as page,
    ):
        page.goto(link)
        page.get_by_text("6 matching runs").wait_for(timeout=60_000)
        assert f"{max(base['r2']['coupon'].max(), one['r2']['coupon'].max())}"[
            :6
        ] in page.inner_text("body")
        assert ", random, " not in page.inner_text("body")
        assert page.get_by_role("columnheader", name="feature_set").first.is_visible()
        assert page.get_by_text("Judges", exact=True).count() == 0
        page.get_by_text("wknn, coupon, peaks, seed 0").first.click()
        page.get_by_text("fold0.best_so_far_mse").first.wait_for(timeout=60_000)


def test_the_examples_run_with_a_learning_curve_and_an_edit_reruns_just_its_users(tmp_path):
    checkout, lab = Checkout(tmp_path / "checkout"), tmp_path / "my lab"
    lab.mkdir()
    (lab / "model.py").write_text(
        re.search(r"```python\n(.*?)```", (DOCS / "plugins.md").read_text(), re.DOTALL)[1]
    )
    (lab / "waves.py").write_text("from lambent.examples.wavelet import energies\n")
    manifest = write_campaign(tmp_path / "data", steps=7)
    pd.read_csv(manifest).assign(frequency_khz=150).to_csv(manifest, index=False)
    search = {"lowest": {"brackets": 1, "rungs": 2, "budget": 1}}
    config = {
        "data": str(manifest),
        "target": "crack_mm",
        "effort": "smoke",
        "efforts": {"smoke": {"protocols": ["random"], "search": search}},
        "scalers": ["standard"],
        "select": {"features": ["!band3 *"]},
        "models": ["cnn", "lowest"],
        "feature_sets": ["wavelet", "traces"],
        "plugins": {
            "wavelet": "waves.py:energies",
            "traces": "lambent.examples.cnn:traces",
            "cnn": "lambent.examples.cnn:cnn",
            "lowest": "model.py:lowest",
        },
    }
    options = ["--configfile", lab / "c.yaml", "--cores", "2"]
    (lab / "c.yaml").write_text(yaml.safe_dump(config))
    checkout.run("results/data/tables/scores.csv", "models", *options)
    run = checkout.folder / "results/data"
    scores = pd.read_csv(run / "tables/scores.csv").set_index(["feature_set", "model"])["r2"]
    assert scores["traces", "cnn"] > 0.5 < scores["wavelet", "lowest"]
    assert (run / "models/traces/cnn/data/fit/cnn.keras").exists()

    def rerun_after_editing(file):
        with checkout.edited(lab / file):
            printed = checkout.run("predict", "--dry-run", *options)
        return set(
            re.findall(
                r"^Job \d+: (?:Fitting|Computing the) (\w+).* (\w+)(?: features| \d)$",
                printed,
                re.M,
            )
        )

    assert rerun_after_editing("model.py") == {("lowest", "wavelet"), ("lowest", "traces")}
    assert rerun_after_editing("waves.py") == {
        ("wavelet", "shard"),
        ("cnn", "wavelet"),
        ("lowest", "wavelet"),
    }

    config |= {"models": ["lowest", "line"], "feature_sets": ["wavelet"], "learning_curve": [1, 3]}
    (lab / "c.yaml").write_text(yaml.safe_dump(config))
    checkout.run("results/data/work/plots/results", "models", *options)
    curve = pd.read_parquet(run / "learning_curve.parquet")
    assert curve.groupby(["model", "training_coupons"])["file"].agg(frozenset).nunique() == 1
    assert pd.read_csv(run / "tables/learning_curve.csv")[
        ["training_coupons", "model"]
    ].to_numpy().tolist() == [
        [1, "lowest"],
        [3, "lowest"],
        [3, "line"],
    ]
    assert set(pd.read_csv(run / "tables/scores.csv")["protocol"]) == {"random"}
    assert (run / "figures/learning_curve.png").exists()
    assert [path.name for path in run.glob("models/*/*")] == ["lowest"]


def test_the_releases_folder_runs_on_and_the_ui_shows_models_as_they_finish(tmp_path):
    checkout = Checkout(tmp_path / "checkout")
    run = released_run(checkout.folder)
    (journal,) = run.glob("work/paper/random/**/*.jsonl")
    for name, text in {"slow": WAITING, "custom": CUSTOM_FORMAT, "beside": "COLUMN = 'b'"}.items():
        (checkout.folder / f"{name}.py").write_text(text)
    changes = [
        "models=[wknn,named,waiting]",
        "plugins={waiting: 'slow.py:waiting', named: 'custom.py:named'}",
    ]
    changes += ["efforts={smoke: {protocols: [random]}}"]
    process = checkout.start("--configfile", "mine.yaml", "--cores", "2", "--config", *changes)
    try:
        until((run / "work/plan.json").exists)
        with lambent_ui(run, tmp_path / "ui.log") as (address, _):
            client = MlflowClient(address)
            ids = [client.get_experiment_by_name("made").experiment_id]

            def shown(query=f"{CURRENT} and params.feature_set = 'made'"):
                return {
                    entry.data.params.get("model"): entry
                    for entry in client.search_runs(ids, query)
                }

            early = until(lambda: len(runs := shown()) == 2 and runs)
            assert process.poll() is None
            client.set_tag(early["named"].info.run_id, "mlflow.note.content", "early")
            (checkout.folder / "go on").touch()
            assert process.wait(300) == 0
            late = shown(CURRENT)
            assert set(late) == {"wknn", "named", "waiting", None}
            assert late["named"].data.tags["mlflow.note.content"] == "early"
            assert late["named"].data.metrics["r2"] == early["named"].data.metrics["r2"]
            assert len(client.search_runs(ids, "tags.`lambent.status` = 'superseded'")) == 5
    finally:
        (checkout.folder / "go on").touch()
        process.wait()
    then = pd.read_json(journal, lines=True)["loss"]
    np.testing.assert_allclose(pd.read_csv(run / "tables/trials.csv")["validation_mse"], then)

    for name in ("slow", "custom", "beside"):
        (checkout.folder / f"{name}.py").unlink()
    load = f"""
import mlflow, pandas as pd
mlflow.set_tracking_uri("sqlite:///mlflow.db")
table = pd.read_parquet("features.parquet")
for uri, column in (("runs:/{late["named"].info.run_id}/model", "b"), ("models/made/waiting", "a")):
    assert (mlflow.pyfunc.load_model(uri).predict(table) == table[column]).all()
"""
    subprocess.run([sys.executable, "-c", load], cwd=run, check=True)


def test_a_search_shows_in_the_ui_while_it_runs_and_becomes_the_models_run(tmp_path):
    checkout = Checkout(tmp_path / "checkout")
    (checkout.folder / "slow.py").write_text(HALTING)
    keys = {"target": "y", "models": ["halting"], "plugins": {"halting": "slow.py:halting"}}
    search = {"halting": {"brackets": 1, "rungs": 2, "budget": 1}}
    options = settings(checkout, ["coupon"], search, data=table(tmp_path / "t.csv"), **keys)
    run, process = checkout.folder / "results/t", checkout.start(*options)
    try:
        until((run / "work/plan.json").exists)
        with lambent_ui(run, tmp_path / "ui.log") as (address, link), chromium_page() as page:
            client = MlflowClient(address)
            ids = [client.get_experiment_by_name("t").experiment_id]
            until(lambda: len(client.search_runs(ids, "params.fold = '0'")) == 2)
            (searching,) = client.search_runs(ids, CURRENT)
            assert (searching.info.status, process.poll()) == ("RUNNING", None)
            page.goto(link)
            page.get_by_text("halting, coupon, t, seed 0").first.wait_for(timeout=60_000)
            client.set_tag(searching.info.run_id, "mlflow.note.content", "early")

            (checkout.folder / "go on").touch()
            assert process.wait(300) == 0
            (done,) = client.search_runs(ids, "params.model = 'halting'")
            trials = client.search_runs(ids, f"tags.mlflow.parentRunId = '{done.info.run_id}'")
            curve = client.get_metric_history(done.info.run_id, "fold0.best_so_far_mse")
    finally:
        (checkout.folder / "go on").touch()
        process.wait()
    assert (done.info.status, done.data.tags["mlflow.note.content"]) == ("FINISHED", "early")
    assert done.data.metrics["r2"] == pytest.approx(pd.read_csv(run / "tables/scores.csv")["r2"][0])
    assert len(trials) == len(pd.read_csv(run / "tables/trials.csv")) == 8
    assert [point.step for point in curve] == [0, 1, 2, 3]
