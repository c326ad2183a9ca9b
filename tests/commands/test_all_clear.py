"""The cases in which a small estimate would be a false all-clear."""

import shutil

import numpy as np
import pandas as pd
import pytest
from fleet import fleet, saved
from scope import as_text, trace, write_campaign

import lambent
from lambent.cli.main import main

pytestmark = pytest.mark.slow
REMAINING = ["remaining_cycles", "remaining_lower", "remaining_upper"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traces")
    lambent.fit(write_campaign(folder), folder / "model")
    return folder / "model"


def printed(capsys, model, data):
    assert main(["predict", str(model), str(data), "--out", str(data.with_name("out.csv"))]) == 0
    return capsys.readouterr()


def test_a_late_stand_in_baseline_gives_no_bound_and_no_life_until_it_is_marked(
    model, tmp_path, capsys
):
    rows = pd.read_csv(write_campaign(tmp_path, ["E"]))[4:]
    for given in (rows[:1], rows):
        found = lambent.predict(model, saved(tmp_path / "new.csv", given))
        assert (found["out_of_range"] & np.isinf(found["damage_upper"])).all()
        assert found[REMAINING].isna().all(axis=None)
        assert found["damage"].min() > 0.5
    said = printed(capsys, model, tmp_path / "new.csv")
    assert "D is unknown" in said.out
    assert "List a recording of the undamaged coupon" in said.out
    assert "remain" not in said.out

    found = lambent.predict(model, saved(tmp_path / "new.csv", rows.assign(baseline=[1, 0])))
    assert (found["out_of_range"][0], set(found["caution"])) == (False, {""})
    assert np.isfinite(found[["damage_upper", "remaining_cycles"]]).all(axis=None)


def test_an_early_stand_in_baseline_is_trusted(model, tmp_path):
    rows = pd.read_csv(write_campaign(tmp_path, ["E"]))
    rows.loc[0, "cycles"] = 500
    assert set(lambent.predict(model, saved(tmp_path / "new.csv", rows))["caution"]) == {""}


def test_a_table_measured_against_a_late_row_is_caught_too(tmp_path):
    def relative(table):
        signals = table[["wear", "hum"]]
        return table.assign(**(signals - signals.groupby(table["coupon"]).transform("first")))

    lambent.fit(saved(tmp_path / "t.csv", relative(fleet())), tmp_path / "model", "area")
    late = relative(fleet("X")[8:])
    for marks, caution in (([0, 0, 0], "late baseline"), (["yes", "", ""], "")):
        new = saved(tmp_path / "new.csv", late.assign(baseline=marks))
        assert set(lambent.predict(tmp_path / "model", new)["caution"]) == {caution}


@pytest.mark.parametrize("columns", [[], ["cycles"]], ids=["with cycles", "without"])
def test_damage_beyond_the_labels_reads_at_least(tmp_path, capsys, columns):
    lambent.fit(saved(tmp_path / "t.csv", fleet().drop(columns=columns)), tmp_path / "m", "area")
    new = saved(tmp_path / "new.csv", fleet("X", steps=25, reach=5).drop(columns=columns))
    found = lambent.predict(tmp_path / "m", new)
    assert np.isinf(found["damage_upper"]).tolist()[:5] == [False] * 5
    assert (np.isinf(found["damage_upper"]) & found["out_of_range"])[10:].all()
    assert 900 < found["damage"].iloc[-1] <= 1000
    assert (
        f"area is at least {found['damage'].iloc[-1]:,.0f} "
        in printed(capsys, tmp_path / "m", new).out
    )


def test_a_coupon_that_ages_far_faster_than_the_others_is_not_bounded_by_its_youth(tmp_path):
    def living(table, cycles):
        return table.assign(cycles=(table.pop("area") * cycles / 1000).round())

    lambent.fit(saved(tmp_path / "t.csv", living(fleet(noise=0.03), 1e5)), tmp_path / "model")
    found = lambent.predict(
        tmp_path / "model", saved(tmp_path / "new.csv", living(fleet("X"), 2e4))
    )
    assert (found["damage_upper"] >= np.linspace(0, 1, 11) - 0.02).mean() > 0.9


def test_one_row_of_a_short_lived_unit_is_not_bounded_as_if_it_were_new(tmp_path):
    lambent.fit(saved(tmp_path / "t.csv", fleet().drop(columns="area")), tmp_path / "model")
    last = fleet("Z")[-1:].assign(cycles=5000)
    found = lambent.predict(tmp_path / "model", saved(tmp_path / "new.csv", last))
    assert found["damage_upper"][0] > 0.9


def test_a_state_loses_its_bound_while_its_index_is_missing(tmp_path):
    lambent.fit(saved(tmp_path / "t.csv", fleet()), tmp_path / "model", "area")
    new = fleet("Z", reach=0.9)
    new.loc[3:8, "wear"] = np.nan
    found = lambent.predict(tmp_path / "model", saved(tmp_path / "new.csv", new))
    assert np.isinf(found["damage_upper"][4:9]).all()
    assert np.isfinite(found["damage_upper"].drop(range(3, 9))).all()


def test_a_falling_target_without_cycles_reads_at_most(tmp_path, capsys):
    def stiffness(table):
        return table.assign(gpa=50 - table.pop("area") / 100).drop(columns="cycles")

    lambent.fit(saved(tmp_path / "t.csv", stiffness(fleet())), tmp_path / "m", "gpa")
    new = saved(tmp_path / "new.csv", stiffness(fleet("X", reach=5)))
    assert "gpa is at most 40" in printed(capsys, tmp_path / "m", new).out


def test_a_lone_checkpoint_is_said_to_be_its_own_baseline(model, tmp_path, capsys):
    said = printed(capsys, model, write_campaign(tmp_path, ["E"], steps=1))
    assert "only checkpoint and so its own baseline" in said.out


def test_a_model_of_tests_that_were_stopped_early_does_not_promise_a_long_life(tmp_path):
    table = fleet().drop(columns="area")
    table["life"] = table.groupby("coupon")["cycles"].transform("max")
    lambent.fit(saved(tmp_path / "t.csv", table.query("cycles <= life / 2")), tmp_path / "model")
    last = lambent.predict(tmp_path / "model", saved(tmp_path / "new.csv", fleet("X"))).iloc[-1]
    assert (last["damage_upper"], last["remaining_lower"]) == (np.inf, 0)


@pytest.mark.parametrize(
    ("spoiled", "kind"),
    [
        (trace(0.44, khz=250), "frequency"),
        (trace(0.44, khz=120), "frequency"),
        (trace(0.0), "dead channel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_spoiled_recording_is_flagged_and_kept_out_of_the_state(model, tmp_path, spoiled, kind):
    manifest = write_campaign(tmp_path, ["E"])
    clean = lambent.predict(model, manifest)
    (tmp_path / "traces 69/4.csv").write_text(as_text(spoiled))
    found = lambent.predict(model, manifest)
    assert found["out_of_range"][4:].tolist() == [True, False]
    assert not clean["out_of_range"][4]
    assert [kind in kinds for kinds in found["findings"]] == [False] * 4 + [True, False]
    assert (found["damage_upper"][4], found["caution"][4]) == (np.inf, "no usable recording")
    assert found["damage"][5] == pytest.approx(clean["damage"][5], abs=0.08)
    assert found.attrs["warnings"][0].startswith("traces 69/4.csv")


def test_a_sign_reversal_on_one_frequency_is_named_and_still_read(model, tmp_path):
    manifest = write_campaign(tmp_path, ["E"])
    clean = lambent.predict(model, manifest)
    (tmp_path / "traces 69/4.csv").write_text(as_text(trace(0.44, 1.6e-7) * [1, 1, -1]))
    found = lambent.predict(model, manifest)
    assert ["reversed" in kinds for kinds in found["findings"]] == [False] * 4 + [True, False]
    np.testing.assert_allclose(found["damage"], clean["damage"], atol=0.08)


def test_a_wave_half_a_period_late_is_not_taken_for_a_reversed_sensor(tmp_path):
    manifest = write_campaign(tmp_path, ["E"], steps=2)
    (tmp_path / "traces 69/1.csv").write_text(as_text(trace(0.8, 2.5e-6)))
    assert lambent.check(manifest).findings.empty


def test_a_whole_coupon_at_another_frequency_than_the_models_is_flagged(model, tmp_path):
    manifest = write_campaign(tmp_path, ["E"], steps=3)
    for step in range(3):
        (tmp_path / f"traces 69/{step}.csv").write_text(as_text(trace(1 - 0.14 * step, khz=300)))
    found = lambent.predict(model, manifest)
    assert (found["out_of_range"] & np.isinf(found["damage_upper"])).all()
    assert "about 300 kHz, but the model was fitted at 200 kHz" in found.attrs["warnings"][0]


def test_a_real_trace_is_not_called_simulated_when_only_the_model_is(tmp_path, capsys):
    table = fleet().assign(data="simulated")
    lambent.fit(saved(tmp_path / "t.csv", table), tmp_path / "model", "area")
    new, page = saved(tmp_path / "new.csv", fleet("X")), tmp_path / "page.html"
    assert set(lambent.predict(tmp_path / "model", new, report=page)["data"]) == {"simulated model"}
    for text in (page.read_text(), printed(capsys, tmp_path / "model", new).out):
        assert "the model was fitted on simulated data" in text
        assert "Simulated data" not in text
        assert "(simulated data)" not in text


def test_a_file_at_cycle_0_is_not_warned_of_as_lacking_one(simulated, tmp_path):
    file = shutil.copy(next(simulated.rglob("L1S01_0_1_1.mat")), tmp_path)
    assert "missing baseline" not in set(lambent.check(file).findings["kind"])
