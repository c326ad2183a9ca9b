"""Run-outs, several stresses and limits, through `fit`, `predict`, `update` and `check`."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fleet import fleet
from scope import write_campaign

import lambent
from lambent.errors import InputError
from lambent.storage.model_file import read_model

pytestmark = pytest.mark.slow
STOP, EXPONENT, REMAINING = 120_000, 4, ["remaining_cycles", "remaining_lower", "remaining_upper"]
WHOLE = fleet("ABCDEFGHI", steps=12).drop(columns="area")
LIVES = WHOLE.groupby("coupon")["cycles"].max()
STOPPED = WHOLE.assign(runout=WHOLE["coupon"].map(LIVES) > STOP).query("cycles <= @STOP")


def in_blocks(names):
    """Each coupon spends half of its life at each of two stresses. `spent` is its true D."""
    rng, tables = np.random.default_rng(list(names.encode())), []
    for number, (_, coupon_rows) in enumerate(fleet(names, steps=8).groupby("coupon")):
        stress = np.repeat([[100, 100], [100, 200], [200, 200], [200, 100]][number % 4], [5, 4])
        steps = np.r_[0, [1e6 / 8] * 8] * rng.lognormal(0, 0.1) * (100 / stress) ** EXPONENT
        tables.append(coupon_rows.assign(cycles=steps.cumsum().round(), stress=stress))
    table = pd.concat(tables).rename(columns={"area": "spent"})
    return table.drop(columns="spent"), table["spent"] / 1000


def fitted(folder, table, target="D"):
    return lambent.fit(
        table, folder / "model", target, held_out=folder / "held.csv"
    ), folder / "model"


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("stopped"), STOPPED)


@pytest.fixture(scope="module")
def blocks(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("blocks"), in_blocks("ABCDEFGH")[0])


@pytest.fixture(scope="module")
def area(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("area"), fleet("ABCDEFGH"), "area")[1]


def test_a_run_out_is_learned_from_at_about_its_true_life_and_never_scored(stopped):
    assessment, model = stopped
    saved, runouts = read_model(model), set(LIVES.index[LIVES > STOP])
    assert assessment.runouts == len(runouts) > 1
    assert set(pd.read_csv(model.with_name("held.csv"))["coupon"]) == set(LIVES.index) - runouts
    assert [str(feature) for feature in saved.facts.features] == ["wear", "hum"]
    rows = saved.rows[saved.rows["runout"]]
    np.testing.assert_allclose(rows["target"], rows["cycles"] / rows["coupon"].map(LIVES), atol=0.1)


def test_a_held_out_coupons_life_changes_none_of_its_estimates(stopped, tmp_path):
    failed = LIVES.idxmin()
    longer = STOPPED.assign(life=np.where(STOPPED["coupon"] == failed, 9e5, np.nan))
    one, other = (
        pd.read_csv(model.with_name("held.csv")).query(
            "coupon == @failed", local_dict={"failed": failed}
        )
        for model in (stopped[1], fitted(tmp_path, longer)[1])
    )
    pd.testing.assert_frame_equal(one.drop(columns="target"), other.drop(columns="target"))


def test_update_ends_as_a_fit_would_as_run_outs_join_and_then_fail(stopped, tmp_path):
    _, model = fitted(tmp_path, STOPPED[~STOPPED["runout"]])
    assert (
        lambent.update(model, STOPPED[STOPPED["runout"]]).assessment.runouts == stopped[0].runouts
    )
    assert lambent.update(model, STOPPED.drop(columns="runout")).assessment is None
    assert lambent.update(model, WHOLE.assign(runout="no")).assessment.runouts == 0
    rows = read_model(model).rows
    np.testing.assert_allclose(rows["target"], rows["cycles"] / rows["coupon"].map(LIVES))


def test_check_says_how_each_test_ended(tmp_path):
    manifest = write_campaign(tmp_path, ["A", "B"], steps=3)
    table = pd.read_csv(manifest)
    table.assign(runout=["", "", "Yes"] + [""] * (len(table) - 3)).to_csv(manifest, index=False)
    found = lambent.check(manifest).coupons
    assert list(found["end"]) == ["ran out", "failed"]
    assert list(found["end_cycle"]) == list(found["last_cycle"])
    written = lambent.feature_table(manifest, "refined")
    assert written["D"].isna().tolist() == (written["runout"] == "yes").tolist()
    assert list(lambent.check(written).coupons["end"]) == ["ran out", "failed"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"life": lambda rows: rows["coupon"].map(LIVES[2:])}, "life is empty for A, B, but not"),
        ({"runout": 1}, "all coupons ran out"),
        ({"runout": "soon"}, "runout is 'soon'"),
        ({"stress": -5}, "stress must be above 0, and is -5 for coupon A"),
        ({"stress": lambda rows: rows["coupon"].map({"A": 1, "B": 2})}, "no stress for coupon C"),
    ],
)
def test_an_unclear_test_plan_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        fitted(tmp_path, WHOLE.assign(**change))


def test_a_missing_life_stops_check_but_no_prediction(stopped):
    table = WHOLE.assign(life=WHOLE["coupon"].map(LIVES[2:]))
    assert not lambent.check(table).ok
    assert len(lambent.predict(stopped[1], table)) == len(table)


def test_one_stress_changes_nothing_and_another_is_flagged(stopped, tmp_path):
    _, model = fitted(tmp_path, STOPPED.assign(stress=250))
    new = fleet("X").assign(stress=250)
    pd.testing.assert_frame_equal(lambent.predict(model, new), lambent.predict(stopped[1], new))
    raised = lambent.predict(model, new.assign(stress=np.repeat([250, 300], [6, 5])))
    assert list(raised["caution"] == "stress beyond training") == [False] * 6 + [True] * 5
    assert list(raised["remaining_cycles"].isna()) == [False] * 6 + [True] * 5
    with pytest.raises(InputError, match="cannot tell the life at 300"):
        lambent.predict(model, new, stress=300)


def test_in_blocks_d_is_miners_sum_and_the_life_is_at_the_stress_to_come(blocks):
    assessment, model = blocks
    assert assessment.sn_exponent == pytest.approx(EXPONENT, abs=0.3)
    new, spent = in_blocks("WXYZ")
    found = lambent.predict(model, new)
    assert np.abs(found["damage"] - spent).mean() < 0.04
    middle = spent.between(0.2, 0.8)
    left = (1 - spent) * 1e6 * (100 / new["stress"]) ** EXPONENT
    assert (found["remaining_cycles"] / left)[middle].between(0.6, 1.6).all()

    gentle, harsh, beyond = (
        lambent.predict(model, new, stress=stress) for stress in (100, 200, 300)
    )
    ratios = (gentle["remaining_cycles"] / harsh["remaining_cycles"])[middle]
    np.testing.assert_allclose(ratios, 2**assessment.sn_exponent, rtol=1e-3)
    assert beyond["out_of_range"].all()
    assert "outside the training coupons' range of 100 to 200" in beyond.attrs["warnings"][0]
    pd.testing.assert_frame_equal(lambent.predict(model, new[:13]), found[:13])
    with pytest.raises(InputError, match="has no column stress"):
        lambent.predict(model, new.drop(columns="stress"))


def test_a_checkpoint_that_is_left_out_still_counts_with_its_stress(tmp_path):
    manifest = write_campaign(tmp_path, "ABCDEF")
    listed = pd.read_csv(manifest)
    plans = [
        [0, 100, 200, 100, 100, 100],
        [0, 100, 100, 100, 100, 100],
        [0, 100, 100, 100, 100, 150],
    ]
    stress = np.tile(np.ravel(plans), 2)
    cycles = np.where(np.isin(listed["coupon"], ["B", "E"]), 4, 1) * listed["cycles"]
    listed.assign(cycles=cycles, stress=stress).to_csv(manifest, index=False)
    whole = lambent.feature_table(manifest).set_index("file")
    lambent.fit(manifest, tmp_path / "model")
    curve = read_model(tmp_path / "model").damage_model.curve
    assert curve.exponent > 2

    # These are the only checkpoints at another stress than 100, in the middle and at the end.
    config = tmp_path / "config.yaml"
    excluded = [{"file": file, "exclude": True} for file in listed["file"][stress > 100]]
    config.write_text(json.dumps({"corrections": excluded}))
    rest = lambent.feature_table(manifest, config=config)
    assert len(rest) == len(whole) - 4
    np.testing.assert_allclose(rest["D"], whole["D"][rest["file"]], atol=1e-6)
    rest.to_csv(tmp_path / "table.csv", index=False)
    for data, settings in ((manifest, config), (tmp_path / "table.csv", None)):
        lambent.fit(data, tmp_path / "other", config=settings)
        again = read_model(tmp_path / "other").damage_model.curve
        assert again.exponent == pytest.approx(curve.exponent, rel=1e-4)

    # Coupon A's two blocks around its lost checkpoint spend as much as one at this stress.
    alike = pd.read_csv(manifest)[:6].drop(index=2).astype({"stress": float})
    alike.loc[3, "stress"] = ((200**curve.exponent + 100**curve.exponent) / 2) ** (
        1 / curve.exponent
    )
    alike.to_csv(tmp_path / "alike.csv", index=False)
    found = lambent.predict(tmp_path / "model", manifest, config=config)[:5]
    expected = lambent.predict(tmp_path / "model", tmp_path / "alike.csv")
    np.testing.assert_allclose(found["damage"], expected["damage"], rtol=1e-6)
    np.testing.assert_allclose(found[REMAINING][4:], expected[REMAINING][4:], rtol=1e-3)

    # An overload is flagged from then on, though the only checkpoint that states it is left out.
    overloaded = pd.read_csv(manifest)[:6].assign(stress=[0, 100, 300, 100, 100, 100])
    overloaded.to_csv(tmp_path / "overloaded.csv", index=False)
    found = lambent.predict(tmp_path / "model", tmp_path / "overloaded.csv", config=config)
    assert list(found["caution"] == "stress beyond training") == [False] * 2 + [True] * 3
    assert "the stress 300 lies outside" in " ".join(found.attrs["warnings"])


def test_a_d_that_is_not_proportional_to_the_cycles_gives_no_remaining_life(tmp_path):
    table, spent = in_blocks("ABCDEFGH")
    assessment, model = fitted(tmp_path, table.drop(columns="stress").assign(D=spent))
    assert "not proportional" in " ".join(assessment.warnings)
    new, spent = in_blocks("WXYZ")
    found = lambent.predict(model, new)
    assert found[REMAINING].isna().all().all()
    assert np.abs(found["damage"] - spent).mean() < 0.05


def test_an_older_model_that_learned_from_a_column_stress_still_reads_it(tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    with zipfile.ZipFile(stored / "stress-85e9715.zip") as archive:
        archive.extractall(tmp_path)
    found, then = (
        lambent.predict(tmp_path / "model", tmp_path / "t.csv"),
        pd.read_csv(tmp_path / "then.csv"),
    )
    np.testing.assert_allclose(
        found[["prediction", "damage"]], then[["prediction", "damage"]], atol=1e-6
    )
    assert lambent.predict(tmp_path / "model", tmp_path / "t.csv", limit=800)["life_bounded"].any()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_forecast_gives_a_lower_bound_then_the_cycles_and_then_none(area, sign, tmp_path):
    if sign < 0:
        _, area = fitted(tmp_path, fleet("ABCDEFGH").eval("area = -area"), "area")
    new = fleet("WXYZ")
    found = lambent.predict(area, new.drop(columns="area"), limit=sign * 750)
    life = new.groupby("coupon")["cycles"].transform("max")
    left, first = (0.75 * life - new["cycles"]).clip(lower=0), new["cycles"] == 0
    assert set(found["caution"][first]) == {"no growth yet"}
    assert found["remaining_cycles"][first].isna().all()
    assert found["remaining_lower"][first].between(1, left[first]).all()
    late = new["area"] >= 400
    assert found["life_bounded"][late].all()
    assert ((found["remaining_cycles"] - left).abs() / life)[late].mean() < 0.04
    assert left.between(found["remaining_lower"], found["remaining_upper"]).mean() > 0.85
    assert set(found["remaining_cycles"][new["area"] > 850]) == {0}
    early = lambent.predict(area, new[:6].drop(columns="area"), limit=sign * 750)
    pd.testing.assert_frame_equal(early, found[:6])


def test_a_limit_on_d_is_that_share_of_the_life(stopped):
    whole, half = (lambent.predict(stopped[1], fleet("X"), limit=limit) for limit in (None, 0.5))
    expected = ((whole["remaining_cycles"] - whole["cycles"]) / 2).clip(lower=0)
    np.testing.assert_allclose(half["remaining_cycles"], expected, atol=1)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"limit": 1200}, "beyond every training label, of which the furthest is 1000"),
        ({"limit": 0}, "reached from the start"),
        ({"limit": np.nan}, "limit"),
        ({"stress": 0}, "stress must be above 0"),
    ],
)
def test_what_the_model_cannot_answer_is_refused(area, asked, message):
    with pytest.raises(InputError, match=message):
        lambent.predict(area, fleet("X"), **asked)
