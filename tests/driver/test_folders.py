"""A run leaves alone whatever it did not make."""

import shutil

import pandas as pd
import pytest
from checkout import Checkout
from released import released_run
from scope import write_campaign
from small_runs import settings, table

from lambent.data.archive import unpack
from lambent.driver.guards import data_identity, refuse_other_results
from lambent.driver.plan import Plan
from lambent.errors import InputError
from lambent.files import read_json

pytestmark = pytest.mark.slow


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path / "checkout")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def recordings(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.mat")}


def test_recordings_that_lie_in_the_folder_never_pass_for_the_archives(
    checkout, archive, simulated, tmp_path
):
    out = tmp_path / "out"
    theirs = contents(shutil.copytree(simulated, out / "recordings"))
    command = ["run", archive, "--out", out, "--", "features"]
    printed = checkout.run(*command, module="lambent", status=1)
    assert "did not make" in printed
    assert "recordings/" in printed
    assert contents(out / "recordings") == theirs


def test_a_copied_runs_recordings_never_pass_for_the_archives(checkout, archive, tmp_path):
    demo = {"coupons": 1, "recordings": 7, "samples": 256}
    checkout.run("recordings", *settings(checkout, efforts={"smoke": {"demo": demo}}))
    out = shutil.copytree(checkout.folder / "results/demo", tmp_path / "out")
    checkout.run("run", archive, "--out", out, "--", "recordings", module="lambent")
    unpack([archive], fresh := tmp_path / "fresh")
    assert recordings(out / "recordings") == recordings(fresh) != {}


def test_a_users_files_are_named_before_any_work_and_others_are_no_obstacle(checkout, tmp_path):
    (out := tmp_path / "thesis").joinpath("figures").mkdir(parents=True)
    for name in ("figures/damage_map.png", "report.html", "figures/rig.png"):
        (out / name).write_text("mine")
    theirs = contents(out)
    data = str(write_campaign(tmp_path / "data", ["A", "B"], steps=7))
    options = settings(
        checkout, ["random"], data=data, target="crack_mm", models=["ridge"], out=str(out)
    )
    printed = checkout.run(*options, status=1)
    assert "figures/damage_map.png, report.html. Move them" in printed
    assert "Traceback" not in printed
    assert contents(out) == theirs

    (out / "figures/damage_map.png").unlink()
    (out / "report.html").unlink()
    checkout.run(out / "work/plots/data", *options)
    assert len(list(out.glob("figures/*.png"))) > 1
    assert (out / "figures/rig.png").read_text() == "mine"


def test_the_results_of_other_data_or_another_target_are_replaced_only_on_request(checkout):
    for month, coupons in (("jan", 6), ("feb", 7)):
        (checkout.folder / month).mkdir()
        table(checkout.folder / month / "data.csv", coupons)
    settings(checkout, ["random"], models=["mean"])

    def run(data, target, *words, goal="tables", status=0):
        words = ["run", data, "--target", target, "--config", "mine.yaml", *words, "--", goal]
        return checkout.run(*words, module="lambent", status=status)

    assert "no target column" in run("jan/data.csv", "typo", status=1)
    run("jan/data.csv", "y", goal="predict")
    assert "results of other data" in run("feb/data.csv", "y", status=1)
    run("jan/data.csv", "y")
    before = contents(folder := checkout.folder / "results/data")
    assert "results of other data" in run("feb/data.csv", "y", status=1)
    assert "another target (y). Set another out" in run("jan/data.csv", "a", status=1)
    assert contents(folder) == before

    (checkout.folder / "jan").rename(checkout.folder / "january")
    assert "Fitting" not in run("january/data.csv", "y")
    table(checkout.folder / "january/data.csv", 8)
    assert "Fitting" in run("january/data.csv", "y", goal="predict")
    run("feb/data.csv", "y", "--replace", goal="features")
    assert len(pd.read_parquet(folder / "features.parquet")) == 140


@pytest.mark.parametrize("commit", ["e19c3ab", "85e9715"])
def test_a_releases_folder_knows_its_data_after_a_move(tmp_path, commit):
    config = {"out": str(released_run(tmp_path, commit)), "target": "y"}
    moved = Plan(config | {"data": str((tmp_path / "made.csv").rename(tmp_path / "moved.csv"))})
    refuse_other_results(moved, data_identity(moved))
    other = Plan(config | {"data": table(tmp_path / "made.csv")})
    with pytest.raises(InputError, match="results of other data"):
        refuse_other_results(other, data_identity(other))


def test_a_users_config_in_the_folder_stays_theirs(checkout, tmp_path):
    settings(checkout, ["random"], data=table(tmp_path / "t.csv"), target="y", models=["mean"])
    (out := tmp_path / "study").mkdir()
    theirs = shutil.copy(checkout.folder / "mine.yaml", out / "config.yaml")
    checkout.run("run", "--config", theirs, "--out", out, "--", "tables", module="lambent")
    assert theirs.read_text() == (checkout.folder / "mine.yaml").read_text()
    assert "data_hash" in (out / "lambent-config.yaml").read_text()


def test_a_copied_folder_is_not_taken_for_current_under_another_config(checkout, tmp_path):
    options = settings(
        checkout, ["random"], data=table(tmp_path / "t.csv"), target="y", models=["mean"]
    )
    checkout.run("splits", *options)
    copy = shutil.copytree(checkout.folder / "results/t", checkout.folder / "copy")
    checkout.run("splits", *options, "--config", "out=copy", "split={test: 0.5}")
    assert len(read_json(copy / "work/splits/random-seed0.json")["folds"][0]["test"]) == 60


def test_a_read_only_folder_is_named(checkout, tmp_path):
    (out := tmp_path / "out").mkdir(mode=0o555)
    printed = checkout.run("run", "--out", out, module="lambent", status=1)
    assert "read-only" in printed
    assert "Traceback" not in printed
