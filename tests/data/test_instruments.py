"""Files in instruments' layouts. Those in tests/instruments come with their right values."""

import io
import json
import struct
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat, wavfile
from scope import trace

import lambent
from lambent.errors import InputError

MADE = Path(__file__).parents[1] / "instruments"
EXPECTED = {path.parent.name: json.loads(path.read_bytes()) for path in MADE.glob("*/*.json")}
REFUSED = {
    "bad-first-row": "line 2: column 1 is '#VALUE!'",
    "time-unit-changes-by-row": r"line \d+: has no column of times",
    "git-lfs-pointer": "is a Git LFS pointer",
    "tdms-unknown-scale": "needs a scale of the type Reciprocal",
    **dict.fromkeys(
        ["infiniium-segments-h5", "lvm-times-restart", "tdms-several-writes"], "holds 3 segments"
    ),
    "values-only": "does not state the time between its samples. Give it as interval_s",
}
FILES = sorted(name for name, said in EXPECTED.items() if "volts" in said)
BINARY = [name for name in FILES if not EXPECTED[name]["file"].endswith((".csv", ".lvm"))]
SCALED = sorted(name for name, said in EXPECTED.items() if "signals" in said)
TIME, BURST, WAVE = trace().T


def file_of(name):
    return MADE / name / EXPECTED[name]["file"]


def assert_has(values, said):
    assert [*values[:3], values[-1]] == pytest.approx([*said["first"], said["last"]], abs=1e-9)


@pytest.mark.parametrize("name", sorted({*FILES} - {*REFUSED} | {"values-only"}))
def test_a_file_gives_its_signals_by_name_and_a_recording_its_excitation(name):
    said, stated = EXPECTED[name], 2e-7 if name == "values-only" else None
    found = lambent.read_signals(file_of(name), stated)
    assert list(found.signals) == said["channels"]
    assert (found.interval_s, found.start_s) == pytest.approx((2e-7, 0), abs=1e-14)
    for channel, values in found.signals.items():
        assert len(values) == said["samples"]
        assert_has(values, said["volts"][channel])

    row = {"coupon": ["A"], "file": [file_of(name)], "interval_s": [stated]}
    (recording,) = lambent.read_recordings(pd.DataFrame(row))
    received = [channel for channel in said["channels"] if channel != said["excitation"]]
    for values, channel in zip(recording.received, received, strict=True):
        assert_has(values, said["volts"][channel])
    assert (recording.excitation is None) == (said["excitation"] is None)
    if said["excitation"] in said["volts"]:
        assert_has(recording.excitation[-1], said["volts"][said["excitation"]])


@pytest.mark.parametrize("name", SCALED)
def test_a_file_gives_every_signal_in_volts_and_at_its_time(name):
    said = EXPECTED[name]
    found = lambent.read_signals(file_of(name), 4e-8 if "finding_naming" in said else None)
    sampling = said["interval_s"], said["start_s"]
    assert (found.interval_s, found.start_s) == pytest.approx(sampling, rel=1e-7, abs=1e-15)
    for values, signal in zip(found.signals.values(), said["signals"], strict=True):
        assert len(values) == signal["samples"]
        assert values[:3] == pytest.approx(signal["first"], abs=1e-8)
        assert np.sqrt(np.mean(values**2)) == pytest.approx(signal["rms"])


def test_an_interval_too_long_for_ultrasound_is_a_finding():
    row = {"coupon": ["A"], "file": [file_of("time-in-unstated-microseconds")]}
    (finding,) = next(lambent.read_recordings(pd.DataFrame(row))).findings
    assert (finding.kind, "0.04 s apart" in finding.detail) == ("unit", True)


def test_a_files_temperature_is_used_unless_the_manifest_gives_one():
    rows = {"coupon": ["A", "B"], "file": file_of("ogw-temperature"), "temperature": [None, 20]}
    found = [one.temperature_c for one in lambent.read_recordings(pd.DataFrame(rows))]
    assert found == pytest.approx([41.5, 20])


def test_records_of_unequal_length_are_no_recording():
    row = {"coupon": ["A"], "file": [file_of("mat-unequal-records")], "excitation": ["none"]}
    with pytest.raises(InputError, match=r"380 samples .* 400 samples .* one length"):
        next(lambent.read_recordings(pd.DataFrame(row)))


@pytest.mark.parametrize("name", ["t.parquet", "t.zip", "t.csv", "L1S11_0_0.mat"])
def test_a_git_lfs_pointer_is_named_whatever_it_stands_for(tmp_path, name):
    (tmp_path / name).write_bytes(file_of("git-lfs-pointer").read_bytes())
    with pytest.raises(InputError, match="Git LFS pointer"):
        list(lambent.read_recordings(tmp_path / name))


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_that_cannot_be_read_right_is_refused(name):
    with pytest.raises(InputError, match=f"{name}.*{REFUSED[name]}"):
        lambent.read_signals(file_of(name))


def test_counts_are_scaled_so_that_a_changed_screen_is_no_loss():
    assert set(lambent.watch(MADE / "gwinstek-counts/manifest.csv")["verdict"]) == {"clear"}


def written_rows(path, header, row):
    path.write_text(header + "".join(map(row.format, TIME, BURST, WAVE)), "utf-8")
    return path


@pytest.mark.parametrize("header", ["Time,\nModel,ABC\n", "Model,ABC\nTime,,\nLabel,\n"])
def test_an_empty_entry_of_a_preamble_is_no_title(tmp_path, header):
    found = lambent.read_signals(written_rows(tmp_path / "t.csv", header, "{0:.4e},{2:.5f}\n"))
    np.testing.assert_allclose(*found.signals.values(), WAVE, atol=1e-5)


def test_a_channel_wholly_over_range_spoils_no_other_and_is_never_clear(tmp_path):
    header = "time,drive,sensor\n"
    sound = written_rows(tmp_path / "a.csv", header, "{0:.4e},{1:.5f},{2:.5f}\n")
    over = written_rows(tmp_path / "b.csv", header, "{0:.4e},{1:.5f},9.9e37\n")
    found = lambent.read_signals(over)
    np.testing.assert_allclose(found.signals["drive"], BURST, atol=1e-5)
    last = lambent.watch(pd.DataFrame({"coupon": "A", "cycles": [0, 1], "file": [sound, over]}))
    assert (found.clipped, "clipped" in last["findings"][1]) == (("sensor",), True)
    assert last["verdict"][1] == "undecided"


def test_two_titles_make_padded_counts_two_signals_and_a_unit_does_not(tmp_path):
    counts = np.round(1000 + 400 * np.c_[BURST / BURST.max(), WAVE]).astype(int)
    rows = "".join(f"{drive:04},{sensor:04}\n" for drive, sensor in counts)
    (tmp_path / "t.csv").write_text(f"drive,sensor\n{rows}")
    found = lambent.read_signals(tmp_path / "t.csv", 2e-7).signals
    np.testing.assert_array_equal([found["drive"], found["sensor"]], counts.T)
    (tmp_path / "t.csv").write_text(f"Voltage, V\n{rows}")
    assert len(lambent.read_signals(tmp_path / "t.csv", 2e-7).signals) == 1


def refined(name, manifest="manifest.csv"):
    table = lambent.feature_table(MADE / name / manifest, "refined")
    return table, set(lambent.check(MADE / name / manifest).findings["kind"])


def test_a_channel_that_names_a_column_reads_that_column():
    table, kinds = refined("channel-names-a-column")
    assert table["energy_p1"].tolist() == pytest.approx([0, -0.167, -0.325], abs=0.002)
    assert (table["energy_p2"].abs().max() < 0.005, kinds) == (True, set())


def test_a_changed_time_base_is_read_from_the_header():
    table, kinds = refined("rigol-timebase-changed")
    control, _ = refined("rigol-timebase-changed", "control.csv")
    pd.testing.assert_frame_equal(table.drop(columns="file"), control.drop(columns="file"))
    assert kinds == {"sampling"}


@pytest.mark.parametrize(
    ("name", "kind"),
    [("window-start-changed", "sampling"), ("pico-over-range-at-start", "clipped")],
)
def test_one_wave_stays_one_wave_wherever_its_samples_begin(name, kind):
    table, kinds = refined(name)
    assert table[["delay_p1", "energy_p1"]].abs().max(axis=None) < 0.005
    assert (table["coherence_p1"].min() > 0.999, kinds) == (True, {kind})


def test_coupons_that_differ_only_in_case_get_a_finding():
    (detail,) = lambent.check(file_of("coupon-letter-case")).findings["detail"]
    assert detail.startswith("'ALPHA' and 'Alpha' differ only in case")


@pytest.mark.parametrize("name", BINARY)
def test_a_format_is_known_by_its_content_and_a_cut_file_is_refused(name, tmp_path):
    content = file_of(name).read_bytes()
    (tmp_path / "whole.csv").write_bytes(content)
    assert list(lambent.read_signals(tmp_path / "whole.csv").signals) == EXPECTED[name]["channels"]
    with pytest.raises(InputError, match=r"not a table\. List signal files in a manifest"):
        lambent.check(tmp_path / "whole.csv")
    (tmp_path / "cut.dat").write_bytes(content[: len(content) * 9 // 10 // 8 * 8])
    with pytest.raises(InputError, match=r"cut\.dat.*cut short"):
        lambent.read_signals(tmp_path / "cut.dat")


@given(st.sampled_from(FILES + SCALED), st.integers(0, 900), st.binary(min_size=1, max_size=4))
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, name, at, noise):
    content = file_of(name).read_bytes()
    (tmp_path / "damaged").write_bytes(content[:at] + noise + content[at + len(noise) :])
    try:
        assert lambent.read_signals(tmp_path / "damaged", 2e-7).signals
    except InputError as error:
        assert "damaged" in str(error.path)


@pytest.mark.parametrize(
    ("file", "names", "samples", "interval_s", "start_s"),
    [
        ("DS1074Z-A.csv", ["CH1", "CH2", "CH3"], 1200, 2e-5, -2e-3),
        ("DS1102E-D.csv", ["CH1", "CH2"], 600, 2e-6, -6e-4),
        ("DS1102E-D.wfm", ["CH1", "CH2"], 8192, 4e-7, -1.6384e-3),
        ("DS2072A-1.csv", ["CH1", "CH2"], 1400, 5e-6, -3.5e-3),
        ("agilent_1.bin", ["1"], 2000, 5e-7, -5.0006e-4),
        ("analog_waveform.wfm", ["CH1"], 50_000, 4e-11, -1e-6),
        ("big_endian.tdms", ["Amplitude sweep", "Phase sweep"], 3500, 1e-3, 0),
        ("lecroy_4.trc", ["CH2"], 502, 1e-9, -1.20745e-7),
        ("long_single_header_multi_ch.lvm", ["F", "m_1", "m_2"], 16_384, 9.77e-4, 0),
        ("pitch-catch/test01.mat", ["a0", "s0"], 4000, 1 / 48e6, 0),
        ("rs_rtp_01.Wfm.csv", ["CH1"], 4000, 1e-6, 0),
    ],
)
def test_real_instruments_files(shared, file, names, samples, interval_s, start_s):
    stated = interval_s if file.startswith("rs") else None
    found = lambent.read_signals(shared / "instruments/real" / file, stated)
    assert {name: len(signal) for name, signal in found.signals.items()} == dict.fromkeys(
        names, samples
    )
    assert list(found.signals) == names
    assert (found.interval_s, found.start_s) == pytest.approx((interval_s, start_s), 1e-4, 0)


def test_a_real_scopes_own_file_and_its_export_hold_the_same_levels(shared):
    native, exported = (
        lambent.read_signals(shared / f"instruments/real/DS1102E-D.{kind}").signals
        for kind in ("wfm", "csv")
    )
    for name in exported:
        levels = [np.quantile(found[name], [0.1, 0.9]) for found in (native, exported)]
        np.testing.assert_allclose(*levels, atol=0.21)


@pytest.mark.parametrize(
    ("variables", "names", "start_s"),
    [
        ({"t": TIME + 1e-5, "burst": BURST, "wave": WAVE, "spectrum": np.ones(2049)}, None, 1e-5),
        ({"Fs": 4e6, "burst": BURST, "wave": WAVE[:, None], "note": "text"}, None, 0),
        ({"Tinterval": 2.5e-7, "Tstart": -1e-5, "A": BURST, "B": WAVE}, ["A", "B"], -1e-5),
        ({"t": 1e6 * TIME, "fs": 4e6, "burst": BURST, "wave": WAVE}, None, 0),
        ({"data": trace()}, ["data 2", "data 3"], 0),
        ({"s": {"dt": 2.5e-7, "data": trace().T[1:]}}, ["s.data 1", "s.data 2"], 0),
    ],
)
def test_matlab_arrays_with_their_times_or_their_rate(tmp_path, variables, names, start_s):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    found = lambent.read_signals(tmp_path / "a.mat")
    assert list(found.signals) == (names or ["burst", "wave"])
    np.testing.assert_array_equal(list(found.signals.values()), [BURST, WAVE])
    assert (found.interval_s, found.start_s) == pytest.approx((2.5e-7, start_s), 1e-9, 0)


def test_a_pitch_catch_file_with_several_paths_names_them(tmp_path):
    definitions = np.zeros((1, 2), [(name, "f8") for name in ("actuator", "sensor", "frequency1")])
    definitions[0] = [(1, 4, 2e5), (1, 3, 2e5)]
    setup = {"sampling_rate": 4e6, "number_pretrigger": 8, "signal_definition": definitions}
    signals = {"a0": BURST, "s0": WAVE, "a1": 2 * BURST, "s1": 3 * WAVE}
    savemat(tmp_path / "a.mat", {"setup": setup, **signals})
    (found,) = lambent.read_recordings(
        pd.DataFrame({"coupon": ["A"], "file": [tmp_path / "a.mat"]})
    )
    assert found.channels == (lambent.Channel(1, 3, 200), lambent.Channel(1, 4, 200))
    np.testing.assert_array_equal(found.received, [3 * WAVE, WAVE])
    np.testing.assert_array_equal(found.excitation, [2 * BURST, BURST])
    assert found.start_s == -2e-6


def test_an_array_of_samples_alone_or_with_their_numbers_needs_its_interval(tmp_path):
    for array in (WAVE, np.c_[np.arange(600), WAVE]):
        np.save(tmp_path / "a.npy", array)
        with pytest.raises(InputError, match="interval_s"):
            lambent.read_signals(tmp_path / "a.npy")
        found = lambent.read_signals(tmp_path / "a.npy", 1e-7)
        assert (found.interval_s, [*found.signals["1"]]) == (1e-7, [*WAVE])


def test_a_pickle_in_an_array_file_is_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([print] * 20, object))
    with pytest.raises(InputError, match="allow_pickle"):
        lambent.read_signals(tmp_path / "a.npy")


@pytest.mark.parametrize(("kind", "samples"), [("i2", [-16384, 0, 8192]), ("u1", [64, 128, 160])])
def test_a_wav_of_whole_numbers_gives_shares_of_its_full_scale(tmp_path, kind, samples):
    wavfile.write(tmp_path / "a.wav", 1000, np.array(samples, kind))
    assert lambent.read_signals(tmp_path / "a.wav").signals["1"].tolist() == [-0.5, 0, 0.25]


def test_a_tdms_files_slow_channel_is_left_out_with_a_note(tmp_path):
    fast = {"wf_increment": 2.5e-7, "wf_start_offset": -1e-5, "unit_string": "mV"}
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment(
            [
                ChannelObject("Slow", "Heat", np.full(900, 21.0), {"wf_increment": 1.0}),
                ChannelObject("Back", "PZT", 1e3 * WAVE, fast),
                ChannelObject("Front", "PZT", -1e3 * WAVE, fast),
            ]
        )
    found = lambent.read_signals(tmp_path / "a.tdms")
    assert (list(found.signals), found.start_s) == (["Back/PZT", "Front/PZT"], -1e-5)
    np.testing.assert_allclose(found.signals["Back/PZT"], WAVE)
    assert "Heat" in found.notes[0].detail


def test_several_captures_in_one_file_are_not_taken_for_one(tmp_path):
    binary = bytearray(file_of("lecroy-trc").read_bytes())
    struct.pack_into("<i", binary, binary.index(b"WAVEDESC") + 144, 3)
    text = file_of("lecroy-text").read_bytes().replace(b"Segments,1", b"Segments,3")
    for content in (binary, text, 3 * file_of("lvm-one-time-column").read_bytes()):
        (tmp_path / "a").write_bytes(content)
        with pytest.raises(InputError, match="holds 3 segments"):
            lambent.read_signals(tmp_path / "a")


def test_an_hdf5_file_is_refused_for_what_it_lacks_or_would_unpack_to(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["pitchcatch"] = h5py.ExternalLink(str(file_of("open-guided-waves-h5")), "pitchcatch")
    with pytest.raises(InputError, match="has no pitchcatch/catch"):
        lambent.read_signals(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("pitchcatch/catch", (4000, 2_000_000), "f8", compression="gzip")
    with pytest.raises(InputError, match="more than the limit of 256 MiB"):
        lambent.read_signals(tmp_path / "a.h5")


def test_one_sample_over_the_limit_is_refused_in_any_format(tmp_path):
    buffer = io.BytesIO()
    np.save(buffer, np.zeros(2_000_001, np.int8))
    for content in (buffer.getvalue(), b"0.5\n" * 2_000_001, b"0.5\n" * 2_000_000 + b"1x\n"):
        (tmp_path / "a").write_bytes(content)
        with pytest.raises(InputError, match="the limit of 2,000,000 samples"):
            lambent.read_signals(tmp_path / "a", 1e-6)
