import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.io import loadmat, savemat

from lambent.recordings.mat_channels import lift_channels
from lambent.recordings.matfile import read_coupon

TYPES = st.sampled_from(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"])


def saved(*columns):
    channels = np.empty((1, len(columns[0])), [(f"f{n}", object) for n in range(len(columns))])
    for channel, values in enumerate(zip(*columns, strict=True)):
        channels[0, channel] = values
    buffer = io.BytesIO()
    savemat(buffer, {"coupon": {"cycles": 7, "path_data": channels, "condition": "Loaded"}})
    return buffer.getvalue()


def assert_read_as_scipy_reads_it(content):
    _, channels = read_coupon("a.mat", content)
    expected = loadmat(io.BytesIO(content))["coupon"]["path_data"].item().ravel()
    assert tuple(channels) == expected.dtype.names
    for name, column in channels.items():
        for ours, theirs in zip(column, expected[name], strict=True):
            np.testing.assert_array_equal(np.ravel(ours), np.ravel(theirs))


@given(st.data(), st.integers(1, 4), st.lists(st.integers(1, 9), min_size=1, max_size=3))
def test_vectors_of_any_types_are_lifted(data, channels, lengths):
    columns = [[data.draw(arrays(TYPES, length)) for _ in range(channels)] for length in lengths]
    content = saved(*columns)
    assert len(lift_channels(content[128:])[1]) == len(lengths)
    assert_read_as_scipy_reads_it(content)
    fields, _ = read_coupon("a.mat", content)
    assert (fields["cycles"].item(), fields["condition"].item()) == (7, "Loaded")


@pytest.mark.parametrize(
    "odd",
    [
        np.ones(3),
        np.empty(0),
        np.ones((2, 2)),
        np.ones((1, 1, 4)),
        np.ones(4) * 1j,
        "text",
        np.arange(4),
    ],
    ids=["short", "empty", "matrix", "three dimensions", "complex", "text", "64-bit integers"],
)
def test_anything_else_is_left_to_scipy(odd):
    content = saved([np.ones(4), odd])
    assert lift_channels(content[128:]) == (content[128:], {})
    assert_read_as_scipy_reads_it(content)


@given(st.integers(0, 500), st.integers(0, 255))
def test_a_damaged_variable_raises_nothing_here(at, byte):
    variable = bytearray(saved([np.ones(4), np.ones(4)])[128:])
    variable[at % len(variable)] = byte
    _, columns = lift_channels(variable)
    assert [column.shape for column in columns.values()] in ([], [(2, 4)])


def test_the_real_recording_is_lifted(shared):
    content = next((shared / "nasa").rglob("*.mat")).read_bytes()
    assert read_coupon("a.mat", content)[1]["signal_sensor"].shape == (252, 2000)
    assert_read_as_scipy_reads_it(content)
