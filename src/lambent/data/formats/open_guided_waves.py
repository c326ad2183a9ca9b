"""The HDF5 files of the Open Guided Waves data sets: every path at one frequency."""

import io
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lambent.data.formats.base import File, Format, Shot, Signals
from lambent.data.formats.hdf5 import SIGNATURE, Allowance, members
from lambent.errors import refusal
from lambent.schema import Channel


def _array(path: Path, opened: Any, name: str, needed: bool = True) -> np.ndarray:
    node = opened
    for part in name.split("/"):
        node = members(node).get(part)
    if node is None and needed:
        raise refusal(path, f"is HDF5, but has no {name} as Open Guided Waves' files do")
    return np.empty(0) if node is None else Allowance(path).read(node)


def _frequency_khz(path: Path, opened: Any) -> float | None:
    burst_hz = _array(path, opened, "command/pitchcatch/signal_frequency", needed=False)
    return float(burst_hz.item()) / 1e3 if burst_hz.size else None


def stated_channel(path: Path) -> Channel | None:
    """What all of a file's channels share, without reading their signals."""
    import h5py  # noqa: PLC0415

    with h5py.File(path) as opened:
        frequency_khz = _frequency_khz(path, opened)
    return Channel(frequency_khz=frequency_khz) if frequency_khz else None


def read(file: File) -> Signals:
    import h5py  # noqa: PLC0415

    with h5py.File(io.BytesIO(file.content)) as opened:
        array = partial(_array, file.path, opened)
        received = np.atleast_2d(array("pitchcatch/catch")).astype(float)
        pitch = np.atleast_2d(array("pitchcatch/pitch", needed=False)).astype(float)
        ends = array("command/pitchcatch/channels").reshape(-1, 2).astype(int).tolist()
        rate_hz = float(array("command/pitchcatch/sampling_frequency").item())
        frequency_khz = _frequency_khz(file.path, opened)
    excitations = list(pitch) if pitch.shape == received.shape else [None] * len(received)
    shots = {
        f"{actuator}-{sensor}": Shot(Channel(actuator, sensor, frequency_khz), own, excitation)
        for (actuator, sensor), own, excitation in zip(ends, received, excitations, strict=True)
    }
    if len(shots) < len(ends):
        raise refusal(file.path, "lists one actuator and sensor twice")
    return Signals({name: shot.received for name, shot in shots.items()}, 1 / rate_hz, shots=shots)


FORMAT = Format("HDF5 file", lambda file: file.content.startswith(SIGNATURE), read, stated_channel)
