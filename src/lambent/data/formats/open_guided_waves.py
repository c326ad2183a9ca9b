"""Reads the HDF5 files of the Open Guided Waves data sets: every path at one frequency."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lambent.data.formats.base import Shot, Signals
from lambent.data.formats.hdf5_nodes import Allowance, members
from lambent.errors import refusal
from lambent.schema import Channel


def _array(path: Path, opened: Any, name: str, needed: bool = True) -> np.ndarray:
    """Read the dataset with this name. One that is absent and not `needed` is an empty array."""
    node = opened
    for part in name.split("/"):
        node = members(node).get(part)
    if node is None and needed:
        raise refusal(path, f"is HDF5, but has no {name} as Open Guided Waves' files do")
    return np.empty(0) if node is None else Allowance(path).read(node)


def frequency_khz(path: Path, opened: Any) -> float | None:
    """Return the frequency of the file's excitation, or None if it does not state it."""
    burst_hz = _array(path, opened, "command/pitchcatch/signal_frequency", needed=False)
    return float(burst_hz.item()) / 1e3 if burst_hz.size else None


def _temperature_c(path: Path, opened: Any) -> float:
    """Return the mean of the thermometers on the plate, or else the chamber's temperature."""
    for name in ("Temperature/values", "CTC/Temperature"):
        values = _array(path, opened, name, needed=False).astype(float)
        if np.isfinite(values).any():
            return float(values[np.isfinite(values)].mean())
    return np.nan


def read(path: Path, opened: Any) -> Signals:
    """Read the trace and the excitation of every path, and the temperature."""
    array = partial(_array, path, opened)
    received = np.atleast_2d(array("pitchcatch/catch")).astype(float)
    pitch = np.atleast_2d(array("pitchcatch/pitch", needed=False)).astype(float)
    ends = array("command/pitchcatch/channels").reshape(-1, 2).astype(int).tolist()
    rate_hz = float(array("command/pitchcatch/sampling_frequency").item())
    khz = frequency_khz(path, opened)
    excitations = list(pitch) if pitch.shape == received.shape else [None] * len(received)
    shots = {
        f"{actuator}-{sensor}": Shot(Channel(actuator, sensor, khz), trace, excitation)
        for (actuator, sensor), trace, excitation in zip(ends, received, excitations, strict=True)
    }
    if len(shots) < len(ends):
        raise refusal(path, "lists one actuator and sensor twice")
    signals = {name: shot.received for name, shot in shots.items()}
    return Signals(signals, 1 / rate_hz, shots=shots, temperature_c=_temperature_c(path, opened))
