"""Reads parts of an HDF5 file within the size limit, and nothing that lies in another file."""

from pathlib import Path
from typing import Any

import numpy as np

from lambent.errors import refusal
from lambent.limits import MAX_BINARY_BYTES, MIB

SIGNATURE = b"\x89HDF\r\n\x1a\n"
TOO_LARGE = f"unpacks to more than the limit of {MAX_BINARY_BYTES // MIB} MiB"
# Each array costs this much more, so that very many small ones meet the limit too.
_BYTES_AN_ARRAY = 4096


def members(group: Any) -> dict[str, Any]:
    """Return a group's members by name, without following soft or external links."""
    import h5py  # noqa: PLC0415 (NASA's own files do not need it)

    if not isinstance(group, h5py.Group):
        return {}
    return {
        name: group[name]
        for name in group
        if isinstance(group.get(name, getlink=True), h5py.HardLink)
    }


class Allowance:
    """A count of the bytes that may still be read from one file."""

    def __init__(self, path: Path) -> None:
        self._path, self._left = path, MAX_BINARY_BYTES

    def spend(self, size: int = 0) -> None:
        """Count one array of this many bytes, and refuse the file if it is over the limit."""
        self._left -= size + _BYTES_AN_ARRAY
        if self._left < 0:
            raise refusal(self._path, TOO_LARGE)

    def read(self, dataset: Any) -> np.ndarray:
        """Return a dataset's values, or an empty array if it has none inside this file."""
        if dataset.external or dataset.is_virtual or dataset.size is None:
            return np.empty(0)
        self.spend(dataset.size * dataset.dtype.itemsize)
        return np.asarray(dataset[()])
