"""The workflow on each kind of data, and under faults. Most use a few quick models."""

import hashlib
import os
import shutil
import signal
import subprocess
import time

import pandas as pd
import pytest
from checkout import Checkout
from scope import as_text, trace, write_campaign
from server import serving, serving_folders
from small_runs import settings, table

import lambent
from lambent.files import read_json

pytestmark = pytest.mark.slow


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path / "checkout")


def test_nasa_runs_end_to_end_from_a_server_that_drops_the_connection(checkout, archive):
    content = archive.read_bytes()
    with serving(content, drops=1) as (url, asked):
        nasa = {"url": url, "sha256": hashlib.sha256(content).hexdigest()}
        keys = {"data": "nasa", "nasa": nasa, "models": ["wknn"], "scalers": ["standard"]}
        checkout.run(*settings(checkout, ["checkpoint", "layup"], **keys))
    assert [bool(header) for header in asked] == [False, True]
    run = checkout.folder / "results/nasa"
    assert pd.read_parquet(run / "features.parquet").shape == (84, 534)
    assert {"name", "duplicate", "gain", "load", "spelling"} <= set(
        pd.read_csv(run / "tables/corrections.csv")["kind"]
    )
    assert set(pd.read_csv(run / "tables/scores.csv")["protocol"]) == {"checkpoint", "layup"}
    assert "Simulated data" in (run / "report.html").read_text()


def test_a_manifest_with_awkward_names_runs_and_a_changed_recording_reruns_its_coupon(
    checkout, tmp_path
):
    names = ["O'Brien 1", "../$é$ {x}; touch pwned"]
    manifest = write_campaign(tmp_path / "d'où {ça}", names, steps=7)
    pd.read_csv(manifest).rename(columns={"crack_mm": "crack {mm}"}).to_csv(manifest, index=False)
    settings(checkout, models=["ridge"])
    (figures := tmp_path / "l'été {x}/figures").mkdir(parents=True)
    (figures / "rig.png").write_text("mine")
    command = [
        "run",
        manifest,
        "--target",
        "crack {mm}",
        "--out",
        tmp_path / "l'été {x}",
        "--config",
        "mine.yaml",
    ]
    assert "coupon protocol was skipped: it needs 3 coupons" in checkout.run(
        *command, module="lambent"
    )
    assert set(pd.read_parquet(tmp_path / "l'été {x}/features.parquet")["coupon"]) == set(names)
    assert not list(tmp_path.rglob("pwned*"))
    assert not (figures / "path_map.png").exists()
    assert (figures / "rig.png").read_text() == "mine"

    command[5] = shutil.move(tmp_path / "l'été {x}", tmp_path / "moved")
    assert "Nothing to be done" in checkout.run(*command, module="lambent")
    file = next(manifest.parent.glob("traces*/3.csv"))
    file.write_text(as_text(trace(0.1)))
    assert (
        checkout.run(*command, "--", "--dry-run", module="lambent").count("Extracting features")
        == 1
    )
    file.write_text("<html>")
    printed = checkout.run(*command, module="lambent", status=1)
    assert "3.csv: is a web page" in printed
    assert "Traceback" not in printed


def test_a_held_out_coupons_labels_change_none_of_its_predictions(checkout, config, tmp_path):
    # nn_15 is nn_n with its number of features fixed, and each of its jobs starts TensorFlow.
    models, predictions = [name for name in config["models"] if name != "nn_15"], []
    for changed in (None, "C2"):
        data = table(tmp_path / f"{changed}.csv", changed=changed)
        checkout.run(
            f"results/{changed}/predictions.parquet",
            *settings(checkout, ["coupon"], data=data, target="y", models=models),
        )
        predictions.append(
            pd.read_parquet(checkout.folder / f"results/{changed}/predictions.parquet")
        )
    held, columns = predictions[0]["coupon"] == "C2", ["prediction", "lower", "upper"]
    assert predictions[0][held]["model"].nunique() == 10
    pd.testing.assert_frame_equal(
        predictions[0][held][columns], predictions[1][held][columns], check_exact=True
    )
    assert not predictions[0][~held][columns].equals(predictions[1][~held][columns])


def test_run_outs_only_train_and_a_held_out_life_changes_none_of_its_predictions(checkout):
    demo = {"coupons": 9, "recordings": 12, "stresses": [300, 360], "blocks": 2}
    keys = {"models": ["ridge", "monitor", "line"], "feature_sets": ["refined"]}
    keys["efforts"] = {
        "smoke": {"protocols": ["coupon"], "demo": demo | {"stop_cycles": 2_000_000}}
    }
    checkout.run("report", *settings(checkout, **keys))
    run = checkout.folder / "results/demo"
    ends = pd.read_csv(run / "tables/recording_counts.csv", index_col="coupon")
    before, rows = (
        pd.read_parquet(run / name) for name in ("predictions.parquet", "work/rows.parquet")
    )
    assert set(before["coupon"]) == set(ends.index[~ends["runout"]]) != set(ends.index)
    for fold in read_json(run / "work/splits/coupon-seed0.json")["folds"]:
        assert set(rows.index[rows["runout"]]) < set(fold["train"])
    assert (run / "figures/sn_curve.png").exists()
    assert set(pd.read_csv(run / "tables/life_scores.csv")["method"]) == {
        *keys["models"],
        "cycles_only",
    }

    name = before["coupon"][0]
    lives = {name: 3 * int(ends["life"][name])}
    checkout.run("results/demo/predictions.parquet", *settings(checkout, lives=lives, **keys))
    after, held = pd.read_parquet(run / "predictions.parquet"), before["coupon"] == name
    assert after["prediction"][held].equals(before["prediction"][held])
    assert not after["prediction"][~held].equals(before["prediction"][~held])


def test_a_run_stopped_twice_resumes_and_ends_like_an_unbroken_one_on_other_cores(
    checkout, tmp_path
):
    search = {"lightgbm": {"brackets": 2, "rungs": 4, "budget": 200}}
    options = settings(
        checkout,
        ["coupon"],
        search,
        data=table(tmp_path / "t.csv"),
        target="y",
        models=["lightgbm", "maxent_adaptive"],
    )
    checkout.run("whole/predictions.parquet", *options, "--config", "out=whole", apart=True)
    options = ["results/t/predictions.parquet", *options[:-1], "1"]

    def trials():
        return b"".join(
            path.read_bytes()
            for path in sorted(checkout.folder.glob("results/t/work/**/fold*.jsonl"))
        )

    for stop in (signal.SIGINT, signal.SIGKILL):
        count = trials().count(b"\n") + 10
        process = checkout.start(*options, "--rerun-incomplete", output=subprocess.PIPE)
        while trials().count(b"\n") < count and process.poll() is None:
            time.sleep(0.02)
        os.killpg(process.pid, stop)
        printed = process.communicate()[0]
        assert "Failed" not in printed and "Error" not in printed
        assert not (checkout.folder / "results/t/predictions.parquet").exists()
    finished = trials().rpartition(b"\n")[0]
    assert "--unlock" in checkout.run(*options, "--rerun-incomplete", status=1)
    checkout.run(*options, "--unlock")
    checkout.run(*options, "--rerun-incomplete", apart=True)
    assert trials().startswith(finished)  # with their times, so they were not run again
    for name in ("predictions.parquet", "tables/scores.csv"):
        assert (checkout.folder / "results/t" / name).read_bytes() == (
            checkout.folder / "whole" / name
        ).read_bytes()


def test_a_disk_that_fills_leaves_no_half_written_output_and_the_next_run_goes_on(
    checkout, tmp_path
):
    options = [
        "results/t/predictions.parquet",
        *settings(
            checkout, ["coupon"], data=table(tmp_path / "t.csv", 40), target="y", models=["ridge"]
        ),
    ]
    # A cap on the size of a file fails a write partway, as a full disk does, and needs no mount.
    capped = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))\nwith "
    with checkout.edited("workflow/scripts/scalers.py", "with ", capped):
        printed = checkout.run(*options, status=1, apart=True)
    assert "scaled.npz: cannot be written" in printed
    assert "run the same command again" in printed
    assert not list(checkout.folder.glob("results/**/*scaled*"))
    checkout.run(*options)
    assert len(pd.read_parquet(checkout.folder / "results/t/predictions.parquet")) == 800


def test_the_epfl_joints_are_downloaded_and_credited_and_score_as_their_table_does(
    checkout, shared, copies
):
    if not shutil.which("pdftotext"):
        pytest.skip("needs Poppler's pdftotext to read the figures")
    options = settings(checkout, ["coupon"], models=["wknn", "line"])
    with serving_folders(copies) as (address, _):
        printed = checkout.run(*options, "--config", "data=epfl-joints", f"mirror={address}")
    run, by_path = checkout.folder / "results/epfl-joints", f"data={shared}/epfl/joints.csv"
    assert "Liu, Wang, Wu and Keller" in printed
    assert "Liu, Wang, Wu and Keller" in (run / "report.html").read_text()
    for figure in run.glob("figures/*.pdf"):
        text = subprocess.check_output(["pdftotext", figure, "-"], text=True)
        assert ("Data: Liu" in text) != figure.name.startswith("toy"), figure.name
    assert "Nothing to be done" in checkout.run(*options, "--config", "data=epfl-joints")

    checkout.run("tables", *options, "--config", by_path)
    tables = (folder / "tables/scores.csv" for folder in (run, run.with_name("joints")))
    assert pd.read_csv(next(tables))["r2"].equals(pd.read_csv(next(tables))["r2"])
    lambent.compare(run.with_name("joints"), run, out=checkout.folder / "both")
    assert "Liu, Wang, Wu and Keller" in (checkout.folder / "both/compare.html").read_text()


def test_phm_2019_goes_through_each_kind_of_model_to_figures_and_mlflow(checkout, downloaded):
    models = ["lightgbm", "nn_15", "maxent_adaptive", "monitor", "line"]
    (checkout.folder / "downloads").symlink_to(downloaded / "downloads")
    settings(checkout, ["coupon"], models=models)
    options = ["--target", "crack_mm", "--config", "mine.yaml", "--", "--config", "seed=1"]
    checkout.run("run", "phm2019", "--out", "results/phm2019", *options, module="lambent")
    run = checkout.folder / "results/phm2019"
    assert list(pd.read_parquet(run / "features.parquet")) == [
        "coupon",
        "cycles",
        "file",
        "pw_c1",
        "cc_c1",
        "crack_mm",
    ]
    assert pd.read_csv(run / "tables/scores.csv")["r2"].notna().sum() == len(models)
    assert "imulated" not in (run / "tables/scores.csv").read_text()
    assert (run / "figures/true_against_predicted.png").exists()
    assert (run / "mlflow.db").exists()
    assert not list(run.glob("tables/paper_comparison.*"))
    assert all(len(pd.read_csv(path.with_suffix(".csv"))) for path in run.glob("tables/*"))
