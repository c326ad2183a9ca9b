"""`watch` and `predict` agree on what a caution does to a verdict and to its bounds."""

import numpy as np
import pandas as pd
import pytest
from scope import write_campaign

import lambent
from lambent.cli.main import main
from lambent.errors import InputError


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    lambent.fit(write_campaign(folder, "ABC"), folder / "model", "crack_mm")
    return folder / "model"


def listed(folder, choose):
    manifest = write_campaign(folder, ["E"])
    choose(pd.read_csv(manifest)).to_csv(manifest, index=False)
    return manifest


def test_a_late_checkpoint_alone_is_undecided_in_both_tables_and_on_the_page(model, tmp_path):
    manifest = listed(tmp_path, lambda rows: rows[-1:])
    watched = lambent.watch(manifest)
    assert watched[["verdict", "caution"]].to_numpy().tolist() == [["undecided", "own baseline"]]
    assert main(["watch", str(manifest), "--fail-on-alarm"]) == 4
    table = lambent.predict(model, manifest, report=tmp_path / "page.html")
    assert (table["verdict"].item(), table["damage_upper"].item()) == ("undecided", np.inf)
    assert "Clear at" not in (tmp_path / "page.html").read_text("utf-8")


def test_the_page_withholds_a_clear_verdict_that_the_model_doubts(model, tmp_path):
    def twice(rows):
        return pd.concat([rows[-1:], rows[-1:].assign(cycles=rows["cycles"].max() + 1)])

    manifest = listed(tmp_path, twice)
    table = lambent.predict(model, manifest, report=tmp_path / "page.html")
    assert set(table["verdict"]) == {"undecided"}
    assert "Clear at" not in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("stated", [{"baseline": "yes"}, {"cycles": 0}])
def test_a_marked_baseline_or_cycle_0_is_clear_against_itself(tmp_path, stated):
    manifest = listed(tmp_path, lambda rows: rows[-1:].assign(**stated))
    assert lambent.watch(manifest)["verdict"].tolist() == ["clear"]


def test_no_cracked_joint_is_clear_when_listed_alone(shared):
    rows = pd.read_csv(shared / "phm2019/manifest.csv").query("crack_mm > 0")
    rows["file"] = [shared / "phm2019" / file for file in rows["file"]]
    rows["coupon"] += "-" + rows["cycles"].astype(str)
    assert set(lambent.watch(rows).attrs["verdicts"].values()) == {"undecided"}


def test_a_lost_checkpoint_keeps_the_last_state_with_no_upper_bound(model, tmp_path):
    manifest = write_campaign(tmp_path, ["E"])
    (tmp_path / pd.read_csv(manifest)["file"][3]).write_text("lost")
    table = lambent.predict(model, manifest, config={"unreadable": "skip"})
    before, lost = table.sort_values("cycles").iloc[2:4].to_dict("records")
    assert lost["damage"] == before["damage"] > 0
    assert (lost["damage_lower"], lost["damage_upper"]) == (before["damage_lower"], np.inf)
    assert (lost["caution"], lost["out_of_range"]) == ("no usable recording", True)


def fleet(coupons, **columns):
    rows = [(name, 100 * step) for name in coupons for step in range(11)]
    table = pd.DataFrame(rows, columns=["coupon", "cycles"])
    wear = table["cycles"] / 1000 + np.random.default_rng(0).normal(0, 0.1, len(table))
    return table.assign(wear=wear, **columns)


def test_a_model_with_no_skill_says_so_on_every_row(tmp_path):
    table = fleet("ABCD")
    table["y"] = table["coupon"].map({"A": 0, "B": 10, "C": 1, "D": 9})
    table["wear"] = table["coupon"].map({"A": 0, "B": 1, "C": 2, "D": 3}) + table["wear"] / 100
    assert "Do not rely on it" in " ".join(lambent.fit(table, tmp_path / "m", "y").warnings)
    assert set(lambent.predict(tmp_path / "m", table)["caution"]) == {"no skill"}


def test_update_must_be_told_whether_a_coupon_has_failed(tmp_path):
    lambent.fit(fleet("ABC"), tmp_path / "m")
    before, running = (tmp_path / "m").read_bytes(), fleet("E")[:5]
    with pytest.raises(InputError, match="does not say whether coupon E has failed"):
        lambent.update(tmp_path / "m", running)
    assert (tmp_path / "m").read_bytes() == before
    assert lambent.update(tmp_path / "m", running.assign(runout="yes")).assessment.runouts == 1


def test_a_second_label_is_named_and_an_honest_feature_is_not(tmp_path):
    table = fleet("ABC")
    assert "all but equals" not in " ".join(lambent.fit(table, tmp_path / "m").warnings)
    warnings = lambent.fit(table.assign(left=100 - table["cycles"] / 10), tmp_path / "m").warnings
    assert "The feature left by itself all but equals D" in " ".join(warnings)
