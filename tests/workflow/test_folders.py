"""A run leaves alone whatever it did not make."""

import shutil

import pandas as pd
import pytest
from checkout import Checkout
from runs import settings, table
from scope import write_campaign

from lambent.simulation.archive import write_archive

pytestmark = pytest.mark.workflow


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path / "checkout")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_recordings_that_lie_in_the_folder_never_pass_for_the_archives(
    checkout, simulated, tmp_path
):
    write_archive(tmp_path / "new.zip", samples=256, recordings=7)
    out = tmp_path / "out"
    theirs = contents(shutil.copytree(simulated, out / "recordings"))
    command = ["run", tmp_path / "new.zip", "--out", out, "--", "features"]
    said = checkout.run(*command, module="lambent", status=1)
    assert "did not make" in said
    assert "recordings/" in said
    assert contents(out / "recordings") == theirs


def test_a_copied_runs_recordings_never_pass_for_the_archives(checkout, tmp_path):
    write_archive(tmp_path / "new.zip", samples=256, recordings=7)
    checkout.run("recordings", "--cores", "2", "--config", "effort=smoke")
    out = shutil.copytree(checkout.folder / "results/demo", tmp_path / "out")
    checkout.run("run", tmp_path / "new.zip", "--out", out, "--", "features", module="lambent")
    assert pd.read_parquet(out / "features.parquet")["coupon"].nunique() == 12


def test_a_users_files_are_named_before_any_work_and_others_are_no_obstacle(checkout, tmp_path):
    (out := tmp_path / "thesis").joinpath("figures").mkdir(parents=True)
    for name in ("figures/damage_map.png", "report.html", "figures/rig.png"):
        (out / name).write_text("mine")
    theirs = contents(out)
    data = str(write_campaign(tmp_path / "data", steps=7))
    options = settings(
        checkout, ["random"], data=data, target="crack_mm", models=["ridge"], out=str(out)
    )
    said = checkout.run(*options, status=1)
    assert "figures/damage_map.png, report.html. Move them" in said
    assert "Traceback" not in said
    assert contents(out) == theirs

    (out / "figures/damage_map.png").unlink()
    (out / "report.html").unlink()
    checkout.run("report", *options)
    assert (out / "figures/rig.png").read_text() == "mine"


def test_a_run_says_first_that_it_replaces_another_targets_results(checkout, tmp_path):
    options = settings(checkout, ["random"], data=table(tmp_path / "t.csv"), models=["ridge"])
    assert "replaces" not in checkout.run("report", *options, "--config", "target=y")
    said = checkout.run("features", *options, "--config", "target=a")
    assert said.index("This replaces the results for y") < said.index("Assembling")


def test_a_read_only_folder_is_named(checkout, tmp_path):
    (out := tmp_path / "out").mkdir(mode=0o555)
    said = checkout.run("run", "--out", out, module="lambent", status=1)
    assert "read-only" in said
    assert "Traceback" not in said
