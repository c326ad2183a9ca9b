"""Reads HDF5 files: those of Open Guided Waves, and oscilloscopes' arrays with attributes."""

import io
import re
from pathlib import Path
from typing import Any

from lambent.data.formats import open_guided_waves
from lambent.data.formats.arrays import signals_among
from lambent.data.formats.base import File, Format, Signals
from lambent.data.formats.hdf5_nodes import SIGNATURE, Allowance, members
from lambent.schema import Channel

_DEEPEST = 8


def read(file: File) -> Signals:
    """Read an Open Guided Waves file, or else the signals among an HDF5 file's datasets."""
    import h5py  # noqa: PLC0415

    allowance = Allowance(file.path)

    def contents(node: Any, depth: int) -> dict[str, Any]:
        allowance.spend()
        if isinstance(node, h5py.Dataset):
            values = allowance.read(node)
            return {**node.attrs, "" if values.size > 1 else Path(node.name).name: values}
        children = members(node) if depth < _DEEPEST else {}
        # Keysight puts each channel's one dataset, "Channel 1Data", in a group of its name.
        named = {re.sub(rf"^{re.escape(Path(node.name).name)} ?Data$", "", name): child
                 for name, child in children.items()} if depth else children  # fmt: skip
        return {**node.attrs, **{name: contents(child, depth + 1) for name, child in named.items()}}

    with h5py.File(io.BytesIO(file.content)) as opened:
        if "pitchcatch" in opened:
            return open_guided_waves.read(file.path, opened)
        variables = contents(opened, 0)
    if isinstance(variables.get("Waveforms"), dict):
        variables |= variables.pop("Waveforms")
    return signals_among(file.path, variables, "/")


def stated_channel(path: Path) -> Channel | None:
    """Return what all of a file's channels share, without reading their signals."""
    import h5py  # noqa: PLC0415

    with h5py.File(path) as opened:
        frequency_khz = open_guided_waves.frequency_khz(path, opened)
    return Channel(frequency_khz=frequency_khz) if frequency_khz else None


FORMAT = Format("HDF5 file", lambda file: file.content.startswith(SIGNATURE), read, stated_channel)
