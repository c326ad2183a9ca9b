"""What a file states about its signals is used, or else the file is refused by that statement."""

import struct
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat
from scope import trace

import lambent
from lambent.errors import InputError

MADE = Path(__file__).parents[1] / "instruments"
TIME, BURST, WAVE = trace().T
COUNTS = np.round(1000 * WAVE / np.abs(WAVE).max()).astype("i2")


def text_file(folder, head, *columns):
    rows = "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    (folder / "a.csv").write_text(head + rows)
    return folder / "a.csv"


def as_text(folder, stated, values):
    return text_file(folder, "".join(f"{key},{stated[key]}\n" for key in stated) + "wave\n", values)


def as_matlab(folder, stated, values):
    savemat(folder / "a.mat", {"scope": stated | {"wave": values}})
    return folder / "a.mat"


def as_hdf5(folder, stated, values):
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("run/wave", data=values).attrs.update(stated)
    return folder / "a.h5"


def as_tdms(folder, stated, values):
    with TdmsWriter(folder / "a.tdms") as writer:
        writer.write_segment([ChannelObject("run", "wave", values, stated)])
    return folder / "a.tdms"


containers = pytest.mark.parametrize("save", [as_text, as_matlab, as_hdf5, as_tdms])


@containers
@pytest.mark.parametrize(
    ("stated", "values", "volts", "start_s"),
    [
        ({"YUnits": "mV", "HOffset": -1e-5}, 1e3 * WAVE, WAVE, -1e-5),
        ({"YInc": 1e-4, "YOrg": 0.5, "XOrg": 2e-6}, COUNTS, 1e-4 * COUNTS + 0.5, 2e-6),
        ({"YInc": 1e-4, "YOrg": 0.5, "YUnits": "Volt"}, WAVE, WAVE, 0),
        ({"scale": 1, "offset": 0, "segments": 1, "delay": 0}, COUNTS, COUNTS, 0),
        ({"vertical_scale": 50, "vertical_units": "V"}, COUNTS // 5, COUNTS // 5, 0),
    ],
)
def test_a_stated_unit_scale_and_start_are_applied(tmp_path, save, stated, values, volts, start_s):
    found = lambent.read_signals(save(tmp_path, {"dt": 2.5e-7} | stated, values))
    np.testing.assert_allclose(*found.signals.values(), volts, atol=1e-12)
    assert (found.interval_s, found.start_s, found.notes) == (2.5e-7, start_s, ())


@containers
@pytest.mark.parametrize(
    ("stated", "values", "message"),
    [
        # As volts, these would span 40 divisions.
        ({"vertical_scale": 50, "vertical_units": "V"}, COUNTS, "states vertical_scale as 50"),
        ({"volts_per_count": 1e-4}, COUNTS, "states volts_per_count as 0.0001"),
        ({"YMULT": 1e-4, "YUNIT": "V"}, COUNTS, "states YMULT"),
        ({"offset": 128}, COUNTS, "states offset as 128"),
        ({"scale_factor": 0.5}, WAVE, "states scale_factor"),
        ({"pretrigger_samples": 100}, WAVE, "states pretrigger_samples"),
        ({"NumSegments": 3}, WAVE, "holds 3 segments"),
        ({"record_length": 600}, np.tile(WAVE, 4), "holds 4 segments"),
        ({"XUnits": "Hz"}, WAVE, "horizontal axis in Hz"),
        ({"YUnits": "dBV"}, WAVE, "a signal in dBV"),
        ({"dt": 1}, WAVE, "a placeholder of 1"),
    ],
)
def test_a_statement_that_is_not_applied_is_refused(tmp_path, save, stated, values, message):
    with pytest.raises(InputError, match=message):
        lambent.read_signals(save(tmp_path, {"dt": 2.5e-7} | stated, values))


def test_each_column_takes_its_own_unit_and_start(tmp_path):
    head = "VUnit,V,mV\nHResolution,2.5e-7,2.5e-7\nHOffset,-1e-5,3e-6\n"
    found = lambent.read_signals(text_file(tmp_path, head, [""] * 600, BURST, 1e3 * WAVE))
    np.testing.assert_allclose(list(found.signals.values()), [BURST, WAVE], atol=1e-12)
    assert found.starts_s == {"1": -1e-5, "2": 3e-6}


@pytest.mark.parametrize("head", ["time,wave\n", "", "Sample,wave\n"])
def test_times_that_start_again_are_several_captures(tmp_path, head):
    axis = np.arange(600) if "Sample" in head else TIME
    with pytest.raises(InputError, match="holds 3 segments"):
        lambent.read_signals(text_file(tmp_path, head, np.tile(axis, 3), np.tile(WAVE, 3)), 2.5e-7)


@pytest.mark.parametrize("between", ["\n", "wave\n"])
def test_captures_pasted_under_each_other_are_not_joined(tmp_path, between):
    capture = "".join(f"{value}\n" for value in WAVE)
    (tmp_path / "a.csv").write_text("wave\n" + between.join([capture] * 3))
    with pytest.raises(InputError, match="holds 3 segments"):
        lambent.read_signals(tmp_path / "a.csv", 2.5e-7)


@pytest.mark.parametrize("timed", [True, False])
def test_one_capture_written_in_several_parts_is_one_trace(tmp_path, timed):
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        for number, part in enumerate(np.split(WAVE, 3)):
            start = np.datetime64("2025-01-02T03:04:05") + np.timedelta64(50 * number * timed, "us")
            stated = {"wf_increment": 2.5e-7, "wf_samples": 200, "wf_start_time": start}
            writer.write_segment([ChannelObject("run", "wave", part, stated)])
    found = lambent.read_signals(tmp_path / "a.tdms")
    np.testing.assert_array_equal(found.signals["wave"], WAVE)
    assert len(found.notes) == (not timed)


def test_labviews_placeholder_gives_way_to_a_column_of_times_or_to_the_user(tmp_path):
    head = "LabVIEW Measurement\n***End_of_Header***\nDelta_X,1.000000,1.000000\nX_Value,{},wave\n"
    numbers = np.arange(600.0)
    found = lambent.read_signals(text_file(tmp_path, head.format("Time"), numbers, TIME, WAVE))
    assert (list(found.signals), found.interval_s) == (["wave"], pytest.approx(2.5e-7))
    path = text_file(tmp_path, head.format("burst"), numbers, BURST, WAVE)
    with pytest.raises(InputError, match="placeholder"):
        lambent.read_signals(path)
    assert lambent.read_signals(path, 2.5e-7).interval_s == 2.5e-7


@pytest.mark.parametrize("title", ["Frequency (Hz)", "Time (min)"])
def test_an_axis_in_another_unit_is_not_taken_for_seconds(tmp_path, title):
    with pytest.raises(InputError, match="horizontal axis in"):
        lambent.read_signals(text_file(tmp_path, f"{title},wave\n", 1e6 * TIME, WAVE))


@pytest.mark.parametrize("name", ["s", "ms", "pzt_s", "x", "n", "i"])
def test_a_wave_is_a_signal_though_its_name_could_be_an_axis(tmp_path, name):
    found = lambent.read_signals(text_file(tmp_path, f"a,{name}\n", BURST, WAVE), 2.5e-7)
    assert list(found.signals) == ["a", name]


@pytest.mark.parametrize(
    ("label", "values"), [("uV", 1e3 * WAVE), ("mv/100", WAVE), ("mv/100", 1e3 * WAVE)]
)
def test_hanteks_samples_are_in_volts_whichever_unit_the_model_writes(tmp_path, label, values):
    head = f"#timebase=40000000(ps)\n,#voltbase=500000({label})\n#size=600\n"
    found = lambent.read_signals(text_file(tmp_path, head, TIME, values))
    np.testing.assert_allclose(*found.signals.values(), WAVE, atol=1e-12)


def test_pandas_title_is_no_sample_but_a_first_zero_is(tmp_path):
    pd.DataFrame(WAVE).to_csv(tmp_path / "a.csv", index=False)
    found = lambent.read_signals(tmp_path / "a.csv", 2.5e-7)
    assert (found.samples, found.notes) == (600, ())
    np.savetxt(tmp_path / "a.csv", BURST, "%g")
    assert (BURST[0], lambent.read_signals(tmp_path / "a.csv", 2.5e-7).samples) == (0, 600)


@pytest.mark.parametrize("end", [200, 380, 590])
def test_a_shorter_column_is_read_whole(tmp_path, end):
    shorter = [*WAVE[:end], *[""] * (600 - end)]
    found = lambent.read_signals(text_file(tmp_path, "time,a,b,c\n", TIME, BURST, shorter, WAVE))
    assert list(map(len, found.signals.values())) == [600, end, 600]


def test_a_matrix_is_turned_by_its_times_or_its_smoothness_or_else_refused(tmp_path):
    rng = np.random.default_rng(0)
    waves = np.sin(0.3 * np.arange(100)[:, None] + rng.uniform(0, 6, 150))
    for variables in ({"t": TIME[:100], "y": waves.T}, {"fs": 4e6, "y": waves}):
        savemat(tmp_path / "a.mat", variables)
        found = lambent.read_signals(tmp_path / "a.mat")
        np.testing.assert_array_equal(list(found.signals.values()), waves.T)
    savemat(tmp_path / "a.mat", {"fs": 4e6, "y": rng.normal(size=(100, 150))})
    with pytest.raises(InputError, match="which side of y"):
        lambent.read_signals(tmp_path / "a.mat")


def test_a_structs_unit_is_not_its_siblings_and_a_matrix_has_the_unit_of_its_name(tmp_path):
    variables = {"a": {"data": 1e3 * WAVE, "units": "mV"}, "b": {"data": WAVE}}
    savemat(tmp_path / "a.mat", variables | {"c_mV": 1e3 * np.c_[WAVE, WAVE], "info": {"fs": 4e6}})
    signals = lambent.read_signals(tmp_path / "a.mat").signals
    np.testing.assert_allclose(list(signals.values()), 4 * [WAVE], atol=1e-12)


@pytest.mark.parametrize(
    "stated", [{"dt": [1e-7, 2e-7]}, {"units": np.array(["mV", "V"], object)}, {"scale": [1, 2]}]
)
def test_a_value_for_each_channel_is_not_taken_for_one(tmp_path, stated):
    savemat(tmp_path / "a.mat", {"dt": 1e-7, "data": np.c_[BURST, WAVE]} | stated)
    with pytest.raises(InputError, match=f"several values of {next(iter(stated))}"):
        lambent.read_signals(tmp_path / "a.mat")


@pytest.mark.parametrize("head", ["tInc=1e-7\nUnits,mV\n", "dt: 1e-7\nUnits: mV\n"])
def test_a_start_with_a_true_minus_and_a_unit_hold_whatever_states_the_interval(tmp_path, head):
    found = lambent.read_signals(text_file(tmp_path, f"{head}t0 = −1e-5\nCH1\n", 1e3 * WAVE))
    np.testing.assert_allclose(found.signals["CH1"], WAVE, atol=1e-12)
    assert found.start_s == -1e-5


def test_erased_rows_and_a_number_that_lost_its_exponent_are_refused(tmp_path):
    cells = [f"{value:.5e}\n" for value in WAVE]
    for text, message in (
        ("".join([*cells[:100], "\n" * 20, *cells[120:]]), "line 121: follows several empty rows"),
        ("".join(cells)[:-5], "line 600: ends in the middle of a number"),
    ):
        (tmp_path / "a.csv").write_text(text)
        with pytest.raises(InputError, match=message):
            lambent.read_signals(tmp_path / "a.csv", 1e-7)


@pytest.mark.parametrize(("unit", "value"), [("Fahrenheit", 68), ("ºF", 68), ("kelvin", 293.15)])
def test_a_manifests_temperature_and_frequency_in_other_spellings(unit, value):
    row = {"coupon": "A", "signal": [WAVE], "interval_s": 2.5e-7, "channel": "1-3 @ 62,5 kHz"}
    (recording,) = lambent.read_recordings(pd.DataFrame(row | {f"Temperature ({unit})": value}))
    assert recording.temperature_c == pytest.approx(20)
    assert recording.channels == (lambent.Channel(1, 3, 62.5),)


def isf(name, curve, **changes):
    stated = {"BYT_NR": 1, "BN_FMT": "RP", "BYT_OR": "LSB", "WFID": f'"{name}, #1; DC"'}
    stated |= {"NR_PT": 32, "XUNIT": '"s"', "XINCR": 1e-7, "XZERO": 0, "PT_OFF": 10}
    stated |= {"YMULT": 0.5, "YOFF": 128, "YZERO": 1} | changes
    head = ";".join(f"{key} {value}" for key, value in stated.items())
    return f":WFMOUTPRE:{head};:CURVE ".encode() + curve


def test_an_isf_file_with_several_curves_or_with_text_for_samples(tmp_path):
    counts = np.arange(200, 232)
    binary, text = b"#232" + counts.astype("u1").tobytes(), ",".join(map(str, counts)).encode()
    (tmp_path / "a.isf").write_bytes(isf("Ch1", binary) + b";" + isf("Ch3", text) + b"\r\n")
    found = lambent.read_signals(tmp_path / "a.isf")
    assert (list(found.signals), found.start_s) == (["CH1", "CH3"], pytest.approx(-1e-6))
    np.testing.assert_array_equal(list(found.signals.values()), 2 * [37 + np.arange(32) / 2])
    for content, message in (
        (2 * isf("Ch1", binary), "holds 2 segments"),
        (isf("Math", binary, XUNIT='"Hz"'), "axis in Hz"),
    ):
        (tmp_path / "a.isf").write_bytes(content)
        with pytest.raises(InputError, match=message):
            lambent.read_signals(tmp_path / "a.isf")


def test_a_lecroy_file_gives_only_its_valid_points_and_is_refused_if_sparsed(tmp_path):
    whole = lambent.read_signals(MADE / "lecroy-trc/t.trc")
    content = bytearray((MADE / "lecroy-trc/t.trc").read_bytes())
    struct.pack_into("<2i", content, content.index(b"WAVEDESC") + 124, 10, 499)
    (tmp_path / "a.trc").write_bytes(content)
    found = lambent.read_signals(tmp_path / "a.trc")
    np.testing.assert_array_equal(found.signals["CH1"], whole.signals["CH1"][10:500])
    assert found.start_s == pytest.approx(2e-6)
    struct.pack_into("<i", content, content.index(b"WAVEDESC") + 136, 4)
    (tmp_path / "a.trc").write_bytes(content)
    with pytest.raises(InputError, match="SPARSING_FACTOR"):
        lambent.read_signals(tmp_path / "a.trc")


def test_a_parquet_manifest_may_hold_arrays_or_list_files(tmp_path):
    rows = pd.DataFrame({"coupon": "A", "cycles": [0, 100]})
    arrays = rows.assign(signal=[WAVE, WAVE / 2], excitation=[BURST] * 2, interval_s=2.5e-7)
    arrays.to_parquet(tmp_path / "arrays.parquet")
    rows.assign(file=text_file(tmp_path, "t,a\n", TIME, WAVE).name).to_parquet(tmp_path / "f.pq")
    for name, factor in ("arrays.parquet", 0.5), ("f.pq", 1):
        last = list(lambent.read_recordings(tmp_path / name))[-1]
        np.testing.assert_allclose(last.received, [factor * WAVE], atol=1e-12)
