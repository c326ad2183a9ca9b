import io
from pathlib import PurePath

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import lambent
from lambent import Channel
from lambent.commands.measuring import dataset_of
from lambent.data.conditions import condition_of, settle_condition
from lambent.data.named import opened
from lambent.data.nasa import is_recording, list_folder, read_mat
from lambent.errors import InputError
from lambent.features.paper import Moments
from lambent.simulation.archive import write_archive

SIGNAL = np.sin(np.arange(200, dtype=np.float32))
CHANNEL = {
    "actuator": np.uint8(5),
    "sensor": np.uint8(9),
    "frequency": np.uint8(150),
    "signal_sensor": SIGNAL,
}


def mat_bytes(compress=True):
    buffer = io.BytesIO()
    struct = {"cycles": np.uint8(200), "load": 4.0, "condition": "Loaded", "path_data": CHANNEL}
    savemat(buffer, {"coupon": struct}, do_compression=compress)
    return buffer.getvalue()


def read(path):
    return read_mat(list_folder(path)[0])


def test_the_real_recording_has_the_known_powers(shared):
    recording = read(shared / "nasa")
    assert recording.received.shape == (252, 2000)
    assert (recording.channels[26], recording.channels[147]) == (
        Channel(5, 9, 150),
        Channel(1, 10, 350),
    )
    assert Moments.of(recording.received).power[[26, 147]] == pytest.approx(
        [276762.18, 119567.71], abs=0.005
    )
    assert recording.interval_s == pytest.approx(1 / 12e6)
    assert (recording.entry.condition, recording.entry.load_kips) == ("loaded", 1.997)


@pytest.mark.parametrize("elements", [1, 2])
def test_version_7_3_reads_like_version_5(tmp_path, elements):
    path = tmp_path / "L1S11_200_1_1.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["coupon/cycles"], file["coupon/load"] = [[200.0]], np.zeros(2, np.uint64)
        file["coupon/load"].attrs["MATLAB_empty"] = 1
        file["coupon/condition"] = np.array([[ord(letter)] for letter in "Loaded"], np.uint16)
        file["coupon/condition"].attrs["MATLAB_class"] = np.bytes_("char")
        for name, value in CHANNEL.items():
            stored = [
                file.create_dataset(f"#refs#/{name}{n}", data=np.atleast_2d(value + n))
                for n in range(elements)
            ]
            references = np.array([[item.ref] for item in stored], h5py.ref_dtype)
            file[f"coupon/path_data/{name}"] = references if elements > 1 else stored[0][()]
    (tmp_path / "L1S11_200_1_2.mat").write_bytes(mat_bytes())
    new, old = read(path), read(tmp_path / "L1S11_200_1_2.mat")
    assert len(new.channels) == elements
    assert new.channels[:1] == old.channels == (Channel(5, 9, 150),)
    assert (new.entry.cycles, new.entry.condition) == (200, "loaded")
    np.testing.assert_array_equal(new.received[0], SIGNAL)
    np.testing.assert_array_equal(old.received[0], SIGNAL)


@pytest.mark.parametrize("version", [5, 7.3])
@pytest.mark.parametrize("as_cells", [False, True])
def test_path_data_may_be_cells_and_may_hold_structs_that_are_not_used(tmp_path, version, as_cells):
    path = tmp_path / "L1S11_200_1_1.mat"
    paths = [CHANNEL | {"sensor": sensor, "settings": {"range": 3}} for sensor in (9, 10)]
    paths = paths if as_cells else paths[:1]
    if version == 5:
        savemat(path, {"coupon": {"path_data": np.array(paths, object) if as_cells else paths[0]}})
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            homes = ["#refs#/a", "#refs#/b"] if as_cells else ["coupon/path_data"]
            for home, fields in zip(homes, paths, strict=True):
                file[f"{home}/settings/range"] = [[3.0]]
                for name in CHANNEL:
                    file[f"{home}/{name}"] = np.atleast_2d(fields[name])
            if as_cells:
                cells = np.array([[file[home].ref] for home in homes], h5py.ref_dtype)
                file["coupon/path_data"] = cells
                file["coupon/path_data"].attrs["MATLAB_class"] = np.bytes_("cell")
    assert [channel.sensor for channel in read(path).channels] == [9, 10][: len(paths)]
    np.testing.assert_array_equal(read(path).received, [SIGNAL] * len(paths))
    np.testing.assert_array_equal(lambent.read_signals(path).signals["150 kHz, 5 to 9"], SIGNAL)


@given(st.integers(0, 2000), st.integers(0, 255), st.booleans())
def test_a_damaged_file_is_refused_by_name_or_reads_unchanged(tmp_path, at, byte, cut):
    content = bytearray(mat_bytes())
    at %= len(content)
    content[at:] = b"" if cut else bytes([byte]) + content[at + 1 :]
    (path := tmp_path / "L1S11_200_1_1.mat").write_bytes(content)
    try:
        np.testing.assert_array_equal(read(path).received[0], SIGNAL)
    except InputError as error:
        assert path.name in str(error)


@pytest.mark.parametrize(
    ("text", "condition"),
    [
        ("Loaeded", "loaded"), ("Clamaped", "clamped"), ("Clmaped", "clamped"),
        ("Traction  Free", "traction free"), ("Traction Free ", "traction free"),
        ("unloaded", None), ("", None),
    ],
)  # fmt: skip
def test_misspelt_conditions(text, condition):
    assert condition_of(text, 0.75) == condition


@pytest.mark.parametrize(
    ("named", "written", "load_kips", "settled"),
    [
        ("loaded", "traction free", 0.0, "traction free"),
        ("clamped", "loaded", -0.001, "clamped"),
        ("loaded", "clamped", 4.5, "loaded"),
        ("traction free", None, np.nan, "traction free"),
    ],
)
def test_the_stored_load_settles_a_contradiction(named, written, load_kips, settled):
    assert settle_condition(named, written, load_kips) == settled


@pytest.mark.parametrize("version", [5, 7.3])
def test_the_stored_stiffness_loss_is_a_target_and_a_later_zero_is_unknown(
    tmp_path, config, version
):
    for name, loss in {"0_0": 0, "0_1_1": 0, "10_1_1": 0.05, "20_1_1": 0, "30_1_1": None}.items():
        path = tmp_path / f"L1S11_{name}.mat"
        gauge = {} if loss is None else {"straingage_data": {"stiffness_degradation": loss}}
        if version == 5:
            savemat(path, {"coupon": {"path_data": CHANNEL, **gauge}})
            continue
        with h5py.File(path, "w", userblock_size=512) as file:
            for group, fields in {"path_data": CHANNEL, **gauge}.items():
                for field, value in fields.items():
                    file[f"coupon/{group}/{field}"] = np.atleast_2d(value)
    expected = {"stiffness_loss": [0, 0, 0.05, np.nan, np.nan], "D": [0, 0, 1 / 3, 2 / 3, 1]}
    for target, labels in expected.items():
        with opened(tmp_path, target, config) as source:
            np.testing.assert_allclose(dataset_of(source, target, config).rows["target"], labels)


def test_only_pzt_recordings_are_listed():
    wanted = [
        "L1_S11_F/PZT-data/L1S11_0_0.mat",
        "L3_S13_F/PZTdata/odd name.mat",
        "L1S11_10_2_1.mat",
    ]
    others = [
        "StrainData/L1S11_10_1.mat",
        "PZT-data/._L1S11_0_0.mat",
        "__MACOSX/PZT-data/L1S11_0_0.mat",
    ]
    assert [name for name in wanted + others if is_recording(PurePath(name))] == wanted


@pytest.mark.slow
def test_every_quirk_of_the_archive_is_read_and_listed(tmp_path, config):
    write_archive(tmp_path / "nasa.zip", samples=256, recordings=7)
    with opened(tmp_path / "nasa.zip", "D", config) as source:
        dataset = dataset_of(source, "D", config)
    rows, paper, findings = (
        dataset.rows,
        dataset.features["paper"].rename(columns=str),
        dataset.findings,
    )
    assert paper.shape == (84, 530)
    assert not np.isinf(paper).any(axis=None)
    baselines = rows[paper["condition_0"] == 1].set_index("coupon")["cycles"]
    assert baselines[baselines == 1].index.tolist() == ["L2S11", "L2S17", "L2S20"]
    assert len(baselines) == 12
    assert rows["condition"][rows["file"].str.endswith("L1S11_227000_1_9.mat")].tolist() == [
        "traction free"
    ]
    # L2S17 stores its channels backwards: matched by position, they would not correlate.
    assert paper[(rows["coupon"] == "L2S17") & (rows["cycles"] == 1)]["cc_c1"].min() > 0.5
    found = findings.groupby("kind")["coupon"].agg(set).to_dict()
    assert found["gain"] == found["order"] == {"L2S11"}
    assert found["dead channel"] >= {"L1S19", "L2S18", "L2S20"}
    assert found["duplicate"] == {"L2S20", "L3S18", "L3S20"}
    assert found["label"] == {"L1S18"}
    assert found["load"] == {"L1S18", "L2S17", "L2S18", "L2S20", "L3S18", "L3S20"}
    assert len(found["name"]) == 7
    assert "left out" not in set(findings["action"])
