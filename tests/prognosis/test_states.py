"""A coupon's one state, through `fit` and `predict`."""

import json

import numpy as np
import pandas as pd
import pytest
from fleet import fleet, saved
from scope import write_campaign

import lambent
from lambent.cli.main import main

pytestmark = pytest.mark.slow
STATE = ["damage", "damage_lower", "damage_upper"]
READING = ["prediction", "lower", "upper"]


@pytest.fixture(scope="module")
def area(tmp_path_factory):
    folder = tmp_path_factory.mktemp("area")
    lambent.fit(
        saved(folder / "t.csv", fleet()), folder / "model", "area", held_out=folder / "h.csv"
    )
    return folder / "model"


@pytest.fixture(scope="module")
def life(tmp_path_factory):
    folder = tmp_path_factory.mktemp("life")
    lambent.fit(saved(folder / "t.csv", fleet().drop(columns="area")), folder / "model")
    return folder / "model"


def test_the_state_follows_the_damage_never_falls_and_sees_no_later_row(area, tmp_path):
    new = fleet("X", reach=0.9)
    new.loc[6, "wear"] = 0.1
    whole = lambent.predict(area, saved(tmp_path / "new.csv", new))
    assert whole["damage"].is_monotonic_increasing
    assert not whole["prediction"].is_monotonic_increasing
    assert (whole["damage"] - new["area"]).abs().max() < 150
    for count in (1, 2, 3, 7):
        early = lambent.predict(area, saved(tmp_path / "new.csv", new[:count]))
        pd.testing.assert_frame_equal(early[STATE], whole[STATE][:count])


def test_the_order_of_rows_and_the_other_coupons_do_not_matter(area, tmp_path):
    new = fleet("XY").sample(frac=1, random_state=0)
    mixed = lambent.predict(area, saved(tmp_path / "new.csv", new))
    alone = lambent.predict(area, saved(tmp_path / "new.csv", fleet("Y")))
    np.testing.assert_allclose(
        mixed.query("coupon == 'Y'").sort_values("cycles")[STATE], alone[STATE]
    )


def test_held_out_rows_are_what_a_model_without_their_coupon_gives(area, tmp_path):
    held_out = pd.read_csv(area.with_name("h.csv")).query("coupon == 'C'")
    lambent.fit(saved(tmp_path / "t.csv", fleet("ABDEF")), tmp_path / "model", "area")
    alone = lambent.predict(tmp_path / "model", saved(tmp_path / "new.csv", fleet("C")))
    np.testing.assert_allclose(held_out[STATE], alone[STATE])
    np.testing.assert_allclose(held_out["target"], fleet("C")["area"])


def test_fit_scores_the_held_out_rows_and_says_what_it_chose(tmp_path, capsys):
    words = ["fit", write_campaign(tmp_path), "--target", "crack_mm", "--out", tmp_path / "m"]
    assert main([*map(str, words), "--held-out", str(tmp_path / "h.csv"), "--json"]) == 0
    found, rows = json.loads(capsys.readouterr().out), pd.read_csv(tmp_path / "h.csv")
    assert found["rmse"] == pytest.approx(np.sqrt(np.mean((rows["damage"] - rows["target"]) ** 2)))
    assert found["method"] == "index"
    assert "the wave's loss of amplitude" in found["reason"]


def test_the_learned_model_takes_over_where_the_physical_index_misleads(tmp_path):
    table = fleet().rename(columns={"hum": "energy_p1"})
    found = lambent.fit(saved(tmp_path / "t.csv", table), tmp_path / "model", "area")
    assert (found.learned_share > 0.9, found.r2 > 0.9) == (True, True)


def test_the_index_keeps_the_say_where_other_features_only_tempt(tmp_path):
    table = fleet("ABCD")
    table["energy_p1"] = 2 * np.log(1 - table["area"] / 1500)
    assert lambent.fit(saved(tmp_path / "t.csv", table), tmp_path / "m", "area").method == "index"


def test_a_target_that_falls_with_damage_never_rises(tmp_path):
    def stiffness(table):
        return table.assign(gpa=50 - table.pop("area") / 100)

    lambent.fit(saved(tmp_path / "t.csv", stiffness(fleet())), tmp_path / "model", "gpa")
    new = stiffness(fleet("X", reach=0.9))
    found = lambent.predict(tmp_path / "model", saved(tmp_path / "new.csv", new))
    assert found["damage"].is_monotonic_decreasing
    assert (found["damage"] - new["gpa"]).abs().max() < 1
    assert found["damage"].between(found["damage_lower"], found["damage_upper"]).all()
    far = lambent.predict(tmp_path / "model", saved(tmp_path / "new.csv", fleet("X", reach=3)))
    assert far["damage_lower"].iloc[-1] == -np.inf


@pytest.mark.parametrize("cause", ["does not steadily grow or fall", "has no cycle counts"])
def test_a_target_that_is_not_monotone_or_has_no_cycles_is_not_smoothed(tmp_path, cause):
    table = fleet()
    if "cycle" in cause:
        table = table.drop(columns="cycles")
    else:
        table["area"] = np.sin(table["area"] / 200)
    found = lambent.fit(saved(tmp_path / "t.csv", table), tmp_path / "model", "area")
    assert (found.method, cause in found.reason) == ("single", True)
    estimates = lambent.predict(tmp_path / "model", tmp_path / "t.csv")
    np.testing.assert_array_equal(estimates[STATE], estimates[READING])


def test_new_rows_without_cycles_are_not_smoothed(area, tmp_path):
    new = fleet("X", reach=0.9)[::-1].drop(columns="cycles")
    found = lambent.predict(area, saved(tmp_path / "new.csv", new))
    np.testing.assert_array_equal(found[STATE], found[READING])


@pytest.mark.parametrize("names", ["A", "AB"])
def test_one_or_two_coupons_are_enough_for_a_state(tmp_path, names):
    lambent.fit(saved(tmp_path / "t.csv", fleet(names).drop(columns="area")), tmp_path / "model")
    found = lambent.predict(tmp_path / "model", saved(tmp_path / "new.csv", fleet("X")))
    assert (found["damage"] - np.linspace(0, 1, 11)).abs().max() < 0.3


def test_the_headline_the_page_and_the_remaining_life_are_one_state(life, tmp_path, capsys):
    new, page = saved(tmp_path / "new.csv", fleet("X")), tmp_path / "page.html"
    main(list(map(str, ["predict", life, new, "--out", tmp_path / "o.csv", "--report", page])))
    found = pd.read_csv(tmp_path / "o.csv")
    spent = found["cycles"] / (found["cycles"] + found["remaining_cycles"])
    np.testing.assert_allclose(found["damage"], spent, atol=1e-4)
    last, said = found.iloc[-1], capsys.readouterr().out
    assert last["remaining_upper"] < 0.3 * last["cycles"]  # the coupon has just failed
    for text in (said, page.read_text()):
        assert f"D is {last['damage']:.3g} (" in text
        assert f"About {last['remaining_cycles']:,.0f} cycles remain" in text
    assert "The remaining life, with its 90% interval" in page.read_text()


def test_a_table_that_starts_late_is_read_without_a_history(life, tmp_path):
    found = lambent.predict(life, saved(tmp_path / "new.csv", fleet("X")[8:9])).iloc[0]
    assert (found["caution"], found["damage"]) == ("short history", pytest.approx(0.8, abs=0.12))


def test_real_joints_get_a_useful_state_and_none_trips_the_late_baseline(shared, tmp_path):
    manifest = shared / "phm2019/manifest.csv"
    found = lambent.fit(manifest, tmp_path / "model", "crack_mm", held_out=tmp_path / "h.csv")
    rows = pd.read_csv(tmp_path / "h.csv")
    assert (found.r2 > 0.72, found.coverage > 0.8, found.learned_share < 0.5) == (True,) * 3
    assert (rows["damage_upper"] - rows["damage_lower"]).median() < 5
    whole = lambent.predict(tmp_path / "model", manifest)
    assert "late baseline" not in {*rows["caution"], *whole["caution"]}
    assert not whole["findings"].str.contains("frequency|reversed").any()

    latest = pd.read_csv(manifest).query("cycles == 93000")
    latest["file"] = [manifest.parent / file for file in latest["file"]]
    alone = lambent.predict(tmp_path / "model", saved(tmp_path / "new.csv", latest))
    assert (alone["out_of_range"] & np.isinf(alone["damage_upper"])).all()


def test_a_lone_checkpoint_of_a_real_joint_is_no_all_clear_and_both_indices_agree(shared, tmp_path):
    rows = pd.read_csv(shared / "phm2019/manifest.csv")
    rows["file"] = [str(shared / "phm2019" / file) for file in rows["file"]]
    lambent.fit(rows.query("coupon != 'T5'"), tmp_path / "model", "crack_mm")
    for cycles in (51000, 56000):
        alone = lambent.predict(tmp_path / "model", rows.query(f"cycles == {cycles}"))
        assert np.isinf(alone["damage_upper"]).all()
        assert (set(alone["verdict"]), set(alone["caution"])) == ({"undecided"}, {"own baseline"})
    joint = rows.query("coupon == 'T5'")
    estimates, watched = lambent.predict(tmp_path / "model", joint), lambent.watch(joint)
    assert estimates["verdict"].tolist() == watched["verdict"].tolist()
    np.testing.assert_allclose(estimates["damage_index"], watched["index"], atol=0.015)
