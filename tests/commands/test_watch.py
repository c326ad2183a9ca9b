import json

import numpy as np
import pandas as pd
import pytest
from rig import SENSORS_MM, rig_rows
from scipy.stats import norm
from scope import as_text, trace, write_campaign

import lambent
from lambent.cli.main import main
from lambent.errors import InputError
from lambent.simulation.array import Plate

SPAN_C = [24, 18, 30, 20.4, 27.6, 22.8]
COLUMNS = ["coupon", "cycles", "file", "index", "threshold", "alarm", "path", "cause"]


def later(plate, *states, baselines=SPAN_C, config=None):
    """The rows of recordings that follow the undamaged ones, each a temperature and a state."""
    rows = plate.baselines(baselines)
    for number, (temperature_c, state) in enumerate(states, 1):
        rows += plate.record(1000 * number, temperature_c, **state)
    return lambent.watch(pd.DataFrame(rows), config=config).query("cycles > 0")


def configured(folder, text):
    (folder / "config.yaml").write_text(text)
    return folder / "config.yaml"


def test_real_joints_alarm_at_every_long_crack_and_never_uncracked(shared):
    manifest = pd.read_csv(shared / "phm2019/manifest.csv")
    rows = lambent.watch(shared / "phm2019/manifest.csv").merge(manifest)
    assert len(rows) == 84
    assert not rows["alarm"][rows["crack_mm"] == 0].any()
    assert rows["alarm"][rows["crack_mm"] >= 4.5].all()


def test_it_says_whether_where_and_how_fast(tmp_path):
    rig_rows(tmp_path, "A").drop(columns="crack_mm").to_csv(tmp_path / "m.csv", index=False)
    config = configured(tmp_path, f"geometry: {{sensors_mm: {SENSORS_MM}}}")
    table = lambent.watch(tmp_path / "m.csv", config=config)
    assert list(table)[:8] == COLUMNS
    np.testing.assert_allclose(table["index"], [0, 0.15, 0.3, 0.45], atol=0.005)
    np.testing.assert_allclose(table["threshold"], 0.12)
    np.testing.assert_allclose(table["growth_per_1000_cycles"][1:], 0.15, atol=0.005)
    assert table["cause"].tolist() == ["", "damage", "damage", "damage"]
    assert (set(table["path"][1:]), set(table["threshold_from"])) == ({"1-3"}, {"floor"})
    assert table["peak_x_mm"].iloc[-1] < 10 < table["peak_y_mm"].iloc[-1] < 90


@pytest.mark.parametrize(("count", "facing"), [(4, False), (6, True), (12, True)])
def test_temperature_transducers_and_damage_are_told_apart(count, facing):
    plate = Plate(count, seed=1, sitting=0, facing=facing)
    path = plate.paths[-1]
    table = later(
        plate,
        (18, {}),
        (30, {"couplings": {1: 0.8}}),
        (19, {"couplings": {1: 0.4}}),
        (24, {}),
        (18, {"damage": {path: 0.85}}),
        (29, {"damage": {path: 0.7}, "couplings": {1: 0.6}}),
        (21, {"cracking": 0.8}),
    )
    causes = ["environment", "transducer 1", "transducer 1", "", "damage", "damage", "damage"]
    assert table["cause"].tolist() == causes
    assert table["alarm"].tolist() == [cause == "damage" for cause in causes]
    assert table["verdict"].tolist() == ["clear", *["undecided"] * 2, "clear", *["damage"] * 3]
    assert table["transducers"].tolist() == ["", "1", "1", "", "", "1", ""]
    assert set(table["path"].iloc[4:6]) == {"{}-{}".format(*path)}
    np.testing.assert_allclose(table["index"], [0, 0, 0, 0, 0.15, 0.3, 0.2], atol=0.055)


def test_a_transducer_that_fails_on_a_cracked_coupon_is_named_and_adds_nothing():
    states = [{"cracking": share} for share in (0.8, 0.6, 0.55, 0.5, 0.45)]
    states[2]["couplings"] = states[3]["couplings"] = {3: 0.6}
    table = later(Plate(6, seed=2, sitting=0), *((24, state) for state in states))
    assert table["transducers"].tolist() == ["", "", "3", "3", ""]
    np.testing.assert_allclose(table["index"], [0.2, 0.4, 0.45, 0.5, 0.55], atol=0.04)


def test_damage_that_grows_beside_a_transducer_of_a_cracked_coupon_stays_damage():
    plate = Plate(6, seed=3, sitting=0)
    beside = [path for path in plate.paths if 2 in path]
    states = [{"cracking": 0.7, "damage": dict.fromkeys(beside, 0.96**step)} for step in range(10)]
    table = later(plate, *((24, state) for state in states))
    assert set(table["transducers"]) == {""}
    assert table["index"].iloc[-1] == pytest.approx(1 - 0.7 * 0.96**9, abs=0.03)


def test_a_transducer_with_two_paths_is_suspected_and_one_path_alone_is_damage():
    states = (24, {"couplings": {1: 0.6}}), (24, {"damage": {(1, 3): 0.6}})
    table = later(Plate(4, seed=0, facing=True), *states)
    assert table["cause"].tolist() == ["transducer 1", "damage"]
    assert table["verdict"].tolist() == ["undecided", "damage"]


def test_a_silent_transducer_is_named_but_a_severed_path_is_damage():
    table = later(Plate(6, 0), (24, {"couplings": {5: 0}}), (24, {"damage": {(1, 4): 0}}))
    assert table["cause"].tolist() == ["transducer 5", "damage"]


def test_a_new_temperature_is_flagged_and_damage_at_it_still_shows():
    states = (18, {}), (18, {"cracking": 0.8}), (30, {"damage": {(1, 3): 0.8}})
    table = later(Plate(4, seed=4), *states, baselines=[30])
    # All paths scaled alike may be the bonds, so that loss is measured but raises no alarm.
    assert table["verdict"].tolist() == ["undecided", "undecided", "damage"]
    assert (table["severity"] > 1).tolist() == [False, True, True]
    assert table["caution"].tolist() == ["drift may hide damage"] * 2 + [""]
    # The thermometer last reads 30.9 °C against the baseline's 29.8, which is a finding too.
    assert all("temperature" in findings for findings in table["findings"])
    assert "temperature" not in later(Plate(4, seed=4), (24, {}))["findings"].item()
    assert "is outside the undamaged recordings'" in " ".join(table.attrs["warnings"])


def test_the_config_sets_the_rate_and_the_floor(tmp_path):
    strict = configured(tmp_path, "watch: {false_alarm_rate: 0.0001, floor: 0.3}")
    usual, rarer = (later(Plate(4, 0), (24, {}), config=config) for config in (None, strict))
    assert usual["threshold_from"].item() == "scatter"
    # A loss on one of six paths has a 60th of the rate, and its logarithm is normal.
    ratio = np.log1p(-rarer["threshold"].item()) / np.log1p(-usual["threshold"].item())
    assert ratio == pytest.approx(norm.isf(0.0001 / 60) / norm.isf(0.01 / 60), rel=0.01)
    table = lambent.watch(write_campaign(tmp_path, "A"), config=strict)
    assert table["alarm"].tolist() == [False] * 3 + [True] * 3


def test_no_row_depends_on_a_later_recording():
    plate = Plate(4, seed=5)
    recordings = [plate.record(0, celsius) for celsius in (24, 26)]
    recordings = [
        [row | {"repeat": n} for row in recording] for n, recording in enumerate(recordings)
    ]
    recordings += [plate.record(1000, 12, {2: 0.7}), plate.record(2000, 35, cracking=0.7)]
    tables = [
        lambent.watch(pd.DataFrame([row for recording in recordings[:count] for row in recording]))
        for count in range(1, 5)
    ]
    for table in tables:
        pd.testing.assert_frame_equal(table, tables[-1][: len(table)])


def two_waves(folder, first, second, second_khz=200, clip=np.inf):
    """A baseline and a recording, each with waves that arrive at 70 and at 110 µs."""
    for name, (one, other) in {"0": (1, 1), "1": (first, second)}.items():
        columns = trace(one, seed=int(name))
        columns[:, 2] += trace(2 * other, 4e-5, crosstalk=0, khz=second_khz)[:, 2]
        columns[:, 2] = columns[:, 2].clip(-clip, clip)
        (folder / f"{name}.csv").write_text(as_text(columns))
    (folder / "m.csv").write_text("coupon,cycles,file\nA,0,0.csv\nA,1000,1.csv\n")
    return folder / "m.csv"


def test_the_config_sets_the_window_and_the_band(tmp_path):
    def index(data, signals):
        config = configured(tmp_path, f"signals: {signals}")
        return lambent.watch(data, config=config)["index"].iloc[-1]

    data = two_waves(tmp_path, 0.8, 0.5)
    assert index(data, "{}") == pytest.approx(0.2, abs=0.01)
    assert index(data, "{window_us: [108, 132]}") == pytest.approx(0.5, abs=0.01)
    data = two_waves(tmp_path, 0.8, 0.5, second_khz=600)
    for band, loss in (([150, 250], 0.2), ([500, 700], 0.5)):
        found = index(data, f"{{window_us: [65, 135], band_khz: {band}}}")
        assert found == pytest.approx(loss, abs=0.02)
    for signals, cause in (
        ("{window_us: [100, 900]}", r"0\.csv.*runs from 0 to 150 µs"),
        ("{band_khz: [100, 9000]}", r"0\.csv.*up to 2000 kHz"),
        ("{band_khz: [300, 100]}", "band_khz"),
    ):
        with pytest.raises(InputError, match=cause):
            index(data, signals)


def test_clipping_is_a_finding_only_in_a_window_that_is_used(tmp_path):
    data = two_waves(tmp_path, 1, 1, clip=1.1)
    assert set(lambent.watch(data)["findings"]) <= {"", "duplicate"}
    late = configured(tmp_path, "signals: {window_us: [108, 132]}")
    assert set(lambent.watch(data, config=late)["findings"]) == {"clipped"}


def test_a_rigs_script_gets_a_status_of_its_own_and_json(tmp_path, capsys):
    calm, cracked = (write_campaign(tmp_path, "A", f"{steps}.csv", steps) for steps in (1, 3))
    assert main(["watch", str(calm), "--fail-on-alarm"]) == 0
    assert main(["watch", str(cracked)]) == 0
    said = capsys.readouterr().out
    assert "A: Clear at 0 cycles." in said
    assert "A: ALARM at 22,000 cycles. The wave has lost 2" in said
    assert "rests on the floor of 12%" in said
    assert main(["watch", str(cracked), "--fail-on-alarm", "--json"]) == 3
    result = json.loads(capsys.readouterr().out)
    assert (result["ok"], result["alarm"], result["in_alarm"]) == (True, True, ["A"])
    assert [row["alarm"] for row in result["recordings"]] == [False, False, True]
    assert result["verdicts"] == {"A": "damage"}
    assert "The alarm began here." in result["reasons"]["A"]
    assert main(["watch", str(tmp_path / "absent.csv"), "--fail-on-alarm"]) == 1


def test_a_table_is_refused_and_no_input_is_overwritten(tmp_path):
    data = write_campaign(tmp_path, "A")
    with pytest.raises(InputError, match="needs the recordings"):
        lambent.watch(lambent.feature_table(data))
    with pytest.raises(InputError, match=r"manifest\.csv"):
        lambent.watch(data, out=data)
    assert len(pd.read_csv(data).columns) == 4
