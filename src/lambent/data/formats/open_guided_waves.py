"""The HDF5 files of the Open Guided Waves data sets: every path at one frequency."""

import io
from typing import Any

import numpy as np

from lambent.data.formats.base import File, Format, Shot, Signals
from lambent.data.formats.hdf5 import SIGNATURE, Allowance, members
from lambent.errors import refusal
from lambent.schema import Channel


def read(file: File) -> Signals:
    import h5py  # noqa: PLC0415

    allowance = Allowance(file.path)
    with h5py.File(io.BytesIO(file.content)) as opened:

        def array(name: str, needed: bool = True) -> np.ndarray:
            node: Any = opened
            for part in name.split("/"):
                node = members(node).get(part)
            if node is None and needed:
                raise refusal(
                    file.path, f"is HDF5, but has no {name} as Open Guided Waves' files do"
                )
            return np.empty(0) if node is None else allowance.read(node)

        received = np.atleast_2d(array("pitchcatch/catch")).astype(float)
        pitch = np.atleast_2d(array("pitchcatch/pitch", needed=False)).astype(float)
        ends = array("command/pitchcatch/channels").reshape(-1, 2).astype(int).tolist()
        rate_hz = float(array("command/pitchcatch/sampling_frequency").item())
        burst_hz = array("command/pitchcatch/signal_frequency", needed=False)
    frequency_khz = float(burst_hz.item()) / 1e3 if burst_hz.size else None
    excitations = list(pitch) if pitch.shape == received.shape else [None] * len(received)
    shots = {
        f"{actuator}-{sensor}": Shot(Channel(actuator, sensor, frequency_khz), own, excitation)
        for (actuator, sensor), own, excitation in zip(ends, received, excitations, strict=True)
    }
    if len(shots) < len(ends):
        raise refusal(file.path, "lists one actuator and sensor twice")
    return Signals({name: shot.received for name, shot in shots.items()}, 1 / rate_hz, shots=shots)


FORMAT = Format("HDF5 file", lambda file: file.content.startswith(SIGNATURE), read)
