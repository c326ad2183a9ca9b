"""Which signals a manifest's rows mean, and how they form recordings."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml
from rig import SENSORS_MM, rig_rows, spelled
from scope import trace, write_campaign

import lambent
from lambent import Channel
from lambent.cli.main import main
from lambent.commands.api import measure
from lambent.data.channels import channel_of
from lambent.detection.geometry import UnplacedError, geometry_of
from lambent.errors import InputError

TIME, BURST, WAVE = trace(crosstalk=0).T


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def capture(name="a.csv", start_s=0.0, **signals):
    titled = {title.replace("_", " "): values for title, values in signals.items()}
    pd.DataFrame({"time": TIME + start_s, **titled}).to_csv(name, index=False)


def recordings(**columns):
    count = max([len(column) for column in columns.values() if isinstance(column, list)], default=1)
    rows = pd.DataFrame({"coupon": "A", "cycles": 0, "file": "a.csv", **columns}, range(count))
    rows.to_csv("manifest.csv", index=False)
    return list(lambent.read_recordings("manifest.csv"))


def assert_holds(recording, received, excitation):
    np.testing.assert_allclose(recording.received, received, atol=1e-12)
    if excitation is None:
        assert recording.excitation is None
    else:
        np.testing.assert_allclose(recording.excitation, [excitation] * len(received), atol=1e-12)


@pytest.mark.parametrize(
    ("columns", "channels"),
    [
        ({"signal": ["CH4", "ch 1"], "actuator": 1, "sensor": [3, 2]}, ["1 to 2", "1 to 3"]),
        ({"signal": [4, 1]}, ["CH1", "CH4"]),
        ({"channel": [4, 1]}, ["1", "4"]),
        ({"sensor": ["CH4", "CH1"]}, ["to CH1", "to CH4"]),
        ({"channel": ["CH4", "CH1"]}, ["CH1", "CH4"]),
    ],
)
def test_rows_take_a_four_channel_files_signals_by_name_or_number(columns, channels):
    capture(CH1=WAVE, CH2=2 * WAVE, CH3=BURST, CH4=4 * WAVE)
    (found,) = recordings(excitation="CH3", **columns)
    assert_holds(found, [WAVE, 4 * WAVE], BURST)
    assert (list(map(str, found.channels)), found.findings) == (channels, ())


@pytest.mark.parametrize(
    ("signals", "columns", "received", "excitation", "doubted"),
    [
        ({"Sensor_1": BURST, "Sensor_2": WAVE}, {}, [BURST, WAVE], None, False),
        ({"PZT": WAVE, "Drive": BURST}, {}, [WAVE], BURST, False),
        ({"Incident": BURST, "Transmitted": WAVE}, {}, [WAVE], BURST, False),
        ({"1-2": WAVE, "1-3": -WAVE}, {}, [WAVE, -WAVE], None, False),
        ({"ch2": WAVE, "ch1": BURST}, {}, [WAVE], BURST, False),
        ({"A": BURST, "B": WAVE}, {"excitation": "none"}, [BURST, WAVE], None, False),
        ({"A": BURST, "B": WAVE}, {"signal": "B"}, [WAVE], BURST, False),
        ({"A": WAVE, "B": BURST}, {"signal": "A"}, [WAVE], None, False),
        ({"A": WAVE, "B": BURST}, {"excitation": 2}, [WAVE], BURST, False),
        ({"A": WAVE, "B": BURST}, {"channel": "A"}, [WAVE], None, False),
        ({"ch1": BURST, "ch2": WAVE}, {"channel": "ch1"}, [WAVE], BURST, False),
        ({"A": WAVE, "B": BURST}, {}, [BURST], WAVE, True),
        ({"A": BURST, "B": WAVE, "C": -WAVE}, {}, [WAVE, -WAVE], BURST, True),
    ],
)
def test_the_excitation_is_the_one_named_or_titled_so_and_a_doubt_is_a_finding(
    signals, columns, received, excitation, doubted
):
    capture(**signals)
    (found,) = recordings(**columns)
    assert_holds(found, received, excitation)
    assert [finding.kind for finding in found.findings] == ["excitation"] * doubted


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, "nothing shows which of A, B, C is the excitation"),
        ({"signal": "D"}, "has no signal 'D' for the column signal; it has A, B, C"),
        ({"signal": "B", "excitation": 2}, "B cannot be both"),
        ({"channel": "1-3", "excitation": "C"}, "has the signals A, B; say in a column 'signal'"),
        ({"signal": ["A", "B", "B"]}, "line 4: channel 'B' of this recording is also on line 3"),
        ({"interval_s": 0}, "line 2: interval_s must be above 0"),
    ],
)
def test_what_a_row_leaves_open_or_gets_wrong_is_refused(columns, message):
    capture(A=WAVE, B=-WAVE, C=BURST)
    with pytest.raises(InputError, match=message):
        recordings(**columns)


def test_the_excitation_may_have_a_file_of_its_own():
    capture(CH2=WAVE, start_s=-1e-5)
    capture("drive.csv", CH1=BURST)
    with pytest.raises(InputError, match="another interval or start"):
        recordings(excitation="drive.csv")
    capture("drive.csv", -1e-5, CH1=BURST)
    (found,) = recordings(excitation="drive.csv", **{"Temperature (°F)": 77})
    assert_holds(found, [WAVE], BURST)
    assert (found.coupon, found.cycles, found.temperature_c) == ("A", 0, 25)
    assert (found.interval_s, found.start_s) == pytest.approx((2.5e-7, -1e-5))


@pytest.mark.parametrize("units", [",,,°F,dB", "[-],[-],[-],[°F],[dB]", ",cycles,,degF,dB"])
def test_a_row_of_units_counts_as_units_in_the_names_do(units):
    capture(CH2=WAVE)
    Path("manifest.csv").write_text(
        f"coupon,cycles,file,temperature,gain\n{units}\nA,0,a.csv,77,20\nA,9,a.csv,86,20\n"
    )
    found = list(lambent.read_recordings("manifest.csv"))
    assert [recording.temperature_c for recording in found] == pytest.approx([25, 30])
    assert_holds(found[0], [WAVE / 10], None)


@pytest.mark.parametrize(
    "title",
    ["cycles (x1000)", "Cycles [×10³]", "cycles (k)", "cycles (millions)", "life (Mcycles)"],
)
def test_cycles_in_thousands_are_refused_in_a_manifest_and_in_a_table(title):
    capture(CH2=WAVE)
    rows = pd.DataFrame({"coupon": "A", "cycles": [0, 5], "file": "a.csv", "life": 9})
    rows = rows.rename(columns={title.split()[0].lower(): title})
    for table in (rows, rows.drop(columns="file").assign(wear=[0.1, 0.2])):
        table.to_csv("data.csv", index=False)
        for data in (table, "data.csv"):
            with pytest.raises(InputError, match="is scaled"):
                lambent.fit(data, "model")


@pytest.mark.parametrize("title", ["cycles (N)", "Cycles [-]", "cycles (machine count)"])
def test_a_remark_on_the_cycles_is_no_scale(title):
    capture(CH2=WAVE)
    pd.DataFrame({"coupon": ["A"], title: 5, "file": "a.csv"}).to_csv("data.csv", index=False)
    assert next(iter(lambent.read_recordings("data.csv"))).cycles == 5


def test_columns_that_tell_no_rows_apart_leave_each_row_a_recording():
    capture(ch1=BURST, ch2=WAVE)
    found = recordings(sensor=["PZT A", "PZT A"], signal="ch2")
    assert len(found) == 2


def test_two_rows_that_come_to_one_signal_get_a_finding():
    capture(**{"1": BURST, "3": WAVE, "4": -WAVE})
    (found,) = recordings(excitation=1, signal=[2, 3], channel=["left", "right"])
    assert "several channels read the one signal 3" in found.findings[0].detail


def test_files_that_state_different_frequencies_form_one_recording():
    for khz in (40, 60):
        shutil.copy(
            Path(__file__).parents[1] / "instruments/open-guided-waves-h5/pc_f200kHz.h5",
            f"{khz}.h5",
        )
        with h5py.File(f"{khz}.h5", "r+") as file:
            file["command/pitchcatch/signal_frequency"][0] = 1e3 * khz
    (found,) = recordings(file=["60.h5", "40.h5"])
    assert found.channels[2:4] == (Channel(1, 2, 40), Channel(0, 1, 60))
    assert len(recordings(file=["60.h5", "60.h5"])) == 2


def test_coupons_on_different_channels_of_one_file_are_no_copies():
    capture(Drive=BURST, CH2=WAVE, CH3=WAVE / 2)
    first, second = recordings(coupon=["A", "B"], signal=["CH2", "CH3"])
    assert_holds(second, [WAVE / 2], BURST)
    assert (first.channels == second.channels, first.sha256 == second.sha256) == (True, False)


@pytest.mark.parametrize(
    ("spelling", "channel"),
    [
        ("150 kHz, 1 to 3", Channel(1, 3, 150)),
        ("1-3 @ 0.15MHz", Channel(1, 3, 150)),
        ("A1->S3_62.5khz", Channel("A1", "S3", 62.5)),
        ("top-left", Channel("top", "left")),
        ("PZT-1", Channel(label="PZT-1")),
        ("left (200 kHz)", Channel(frequency_khz=200, label="left")),
    ],
)
def test_a_channel_is_read_from_its_name(spelling, channel):
    assert (channel_of(spelling), str(channel_of(spelling))) == (channel, spelling)


@pytest.mark.parametrize(
    "pattern",
    [
        "{frequency_khz} kHz, {actuator} to {sensor}",
        "{actuator}-{sensor}",
        "{actuator}>{sensor} {frequency_khz}kHz",
    ],
)
def test_a_paths_frequencies_are_pooled_and_mapped_whichever_way_they_are_given(tmp_path, pattern):
    rows = rig_rows(tmp_path, "A")
    by_columns, by_name = (
        lambent.feature_table(listing, "refined") for listing in (rows, spelled(rows, pattern))
    )
    pd.testing.assert_frame_equal(by_columns, by_name)
    energies = by_name.filter(regex=r"energy_p\d").iloc[-1]
    assert energies.tolist() == pytest.approx([np.log(0.55**2), 0, 0, 0], abs=0.02)
    placed = geometry_of(
        measure(spelled(rows, pattern), "refined", "D", None).channels,
        {"sensors_mm": as_keys()},
        None,
    )
    assert [ends.tolist() for ends in placed.paths.values()][1] == [SENSORS_MM[1], SENSORS_MM[4]]


def as_keys():
    return json.loads(json.dumps(SENSORS_MM))


@pytest.mark.slow
def test_a_users_transducers_replace_nasas_and_without_them_there_is_no_map(tmp_path, config):
    rows = rig_rows(tmp_path)
    dataset = measure(rows, "refined", "D", None)
    placed = geometry_of(dataset.channels, {"sensors_mm": as_keys()}, config["nasa_geometry"])
    assert (list(placed.sensors_mm), placed.notch_mm) == (["1", "2", "3", "4"], None)
    with pytest.raises(UnplacedError, match="not NASA's"):
        geometry_of(dataset.channels, config["geometry"], None)

    lambent.fit(rows, "model", "crack_mm")
    new = spelled(rig_rows(tmp_path, "E"), "{actuator}-{sensor}")
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump({"geometry": {"sensors_mm": SENSORS_MM}}))
    for given in (None, "mine.yaml"):
        lambent.predict("model", new, report="page.html", config=given)
        page = (tmp_path / "page.html").read_text("utf-8")
        has_map = "Where the direct waves have changed most" in page
        assert (has_map, "There is no damage map" in page) == (bool(given), not given)


def test_frames_and_arrays_give_what_their_files_give(tmp_path):
    rows = pd.read_csv(write_campaign(tmp_path, ["A", "B"]))
    assert main(["features", "manifest.csv", "--target", "crack_mm", "--out", "t.parquet"]) == 0
    written = pd.read_parquet("t.parquet")
    signals = [pd.read_csv(file) for file in rows["file"]]
    in_memory = rows.drop(columns="file").assign(
        signal=[frame["ch2"].to_numpy() for frame in signals],
        excitation=[frame["ch1"].tolist() for frame in signals],
        interval_s=2.5e-7,
    )
    for data in (rows, rows.set_index(["coupon", "cycles"]), written):
        pd.testing.assert_frame_equal(lambent.feature_table(data, target="crack_mm"), written)
    found = lambent.feature_table(in_memory, target="crack_mm")
    pd.testing.assert_frame_equal(found.drop(columns="file"), written.drop(columns="file"))
    with pytest.raises(InputError, match=r"data frame, row 0: .* interval_s"):
        lambent.check(in_memory.drop(columns="interval_s"))
    with pytest.raises(InputError, match="row 0: signal must be one vector"):
        lambent.check(in_memory[:1].assign(signal=[[[1, 2], [3]]]))
    with pytest.raises(InputError, match="holds no recordings"):
        next(lambent.read_recordings(written))


@pytest.mark.parametrize(
    ("start_s", "trigger_s", "action"),
    [(-1e-5, 4e-5, ["corrected"]), (-1e-5, 3e-5, []), (3600, 3e-5, []), (1e-7, 3e-5, [])],
    ids=["more pretrigger", "another origin", "time of day", "under a sample"],
)
def test_a_windows_start_counts_only_if_it_counts_from_the_trigger(start_s, trigger_s, action):
    capture(ch1=BURST, ch2=WAVE)
    _, burst, wave = trace(crosstalk=0, trigger_s=trigger_s, seed=1).T
    capture("b.csv", start_s, ch1=burst, ch2=wave)
    rows = pd.DataFrame({"coupon": "A", "cycles": [0, 1], "file": ["a.csv", "b.csv"]})
    assert lambent.feature_table(rows)["cc_c1"][1] > 0.999
    assert lambent.check(rows).findings["action"].tolist() == action
