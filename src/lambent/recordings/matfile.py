"""Reads the struct `coupon` from a MATLAB file of version 5 to 7.3, within the size limit."""

import io
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import deflate
import numpy as np
from scipy.io import loadmat

from lambent.errors import InputError, refusal
from lambent.limits import MAX_CHANNELS, MAX_MAT_BYTES, MIB
from lambent.recordings.mat_channels import Buffer, lift_channels

_HEADER_BYTES = 128
_COMPRESSED = 15
_GAUGE = "straingage_data"
_TOO_LARGE = f"unpacks to more than the limit of {MAX_MAT_BYTES // MIB} MiB"

Fields = dict[str, np.ndarray]
# A field of `path_data`: an array of (channel, value), or a list over channels.
Column = np.ndarray | list[np.ndarray]
Channels = Mapping[str, Column]


def read_coupon(path: Path, content: bytes) -> tuple[Fields, Channels]:
    """Return the struct's own fields, with its strain gauge's, and those of `path_data`."""
    try:
        if content[512:520] == b"\x89HDF\r\n\x1a\n":
            return _read_hdf5(path, content)
        if content[126:128] not in (b"IM", b"MI"):
            raise refusal(path, "is not a MATLAB file of version 5 or later")
        return _read_v5(path, content)
    except InputError:
        raise
    except Exception as error:  # SciPy and h5py raise a dozen kinds on damaged bytes
        raise refusal(path, f"is damaged or cut short ({type(error).__name__}: {error})") from error


def _variables(path: Path, content: bytes) -> Iterator[Buffer]:
    """Unpack each variable here: SciPy sets no limit on its size, and takes twice as long."""
    order = "<" if content[126:128] == b"IM" else ">"
    at, room = _HEADER_BYTES, MAX_MAT_BYTES
    while at < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if at + 8 + size > len(content):
            raise refusal(path, f"is cut short: {len(content):,} of {at + 8 + size:,} bytes")
        if kind == _COMPRESSED:
            stream = memoryview(content)[at + 8 : at + 8 + size]
            tag = zlib.decompressobj().decompress(stream[:4096], 8)
            unpacked = 8 + struct.unpack(f"{order}II", tag)[1]
        else:
            unpacked = 8 + size
        if (room := room - unpacked) < 0:
            raise refusal(path, _TOO_LARGE)
        if kind == _COMPRESSED:
            yield deflate.zlib_decompress(stream, unpacked)
        else:
            yield content[at : at + unpacked]
        at += 8 + size


def _read_v5(path: Path, content: bytes) -> tuple[Fields, Channels]:
    parts: list[Buffer] = [content[:_HEADER_BYTES]]
    lifted: Channels = {}
    for variable in _variables(path, content):
        if not lifted:
            variable, lifted = lift_channels(variable)
        parts.append(variable)
    coupon = loadmat(io.BytesIO(b"".join(parts)), variable_names=["coupon"]).get("coupon")
    if coupon is None or coupon.size != 1 or "path_data" not in (coupon.dtype.names or ()):
        raise refusal(path, "holds no struct 'coupon' with a field 'path_data'")
    fields = {name: coupon[name].item() for name in coupon.dtype.names}
    channels = fields.pop("path_data").ravel()
    if (gauge := fields.get(_GAUGE)) is not None and gauge.size:
        fields |= {f"{_GAUGE}.{name}": gauge[name].item(0) for name in gauge.dtype.names or ()}
    if lifted:
        return fields, lifted
    _check_channels(path, len(channels))
    if channels.dtype == object:  # a cell array of structs
        channels = np.concatenate([cell.ravel() for cell in channels])
    return fields, {name: channels[name].tolist() for name in channels.dtype.names or ()}


def _check_channels(path: Path, count: int) -> None:
    if not 0 < count <= MAX_CHANNELS:
        raise refusal(path, f"has {count:,} channels; a recording has 1 to {MAX_CHANNELS:,}")


def _read_hdf5(path: Path, content: bytes) -> tuple[Fields, Channels]:
    import h5py  # noqa: PLC0415 (NASA's own files do not need it)

    room = MAX_MAT_BYTES

    def members(group: Any) -> dict[str, Any]:
        links = {name: group.get(name, getlink=True) for name in group}
        return {
            name: group[name] for name, link in links.items() if isinstance(link, h5py.HardLink)
        }

    def value(dataset: Any) -> np.ndarray:
        nonlocal room
        if dataset.attrs.get("MATLAB_empty", 0) or dataset.external or dataset.is_virtual:
            return np.empty(0)
        if (room := room - dataset.size * dataset.dtype.itemsize) < 0:
            raise refusal(path, _TOO_LARGE)
        if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, dataset[()].ravel()))])
        return np.asarray(dataset[()])

    with h5py.File(io.BytesIO(content)) as file:
        coupon = members(file).get("coupon")
        found = members(coupon) if isinstance(coupon, h5py.Group) else {}
        if not isinstance(found.get("path_data"), h5py.Group):
            raise refusal(path, "holds no struct 'coupon' with a field 'path_data'")
        channels = {}
        for name, dataset in members(found["path_data"]).items():
            # A struct array stores references to its elements' values; a single struct, the values.
            if h5py.check_ref_dtype(dataset.dtype):
                _check_channels(path, dataset.size)
                channels[name] = [value(file[reference]) for reference in dataset[()].ravel()]
            else:
                channels[name] = [value(dataset)]
        own = {name: value(item) for name, item in found.items() if isinstance(item, h5py.Dataset)}
        if isinstance(found.get(_GAUGE), h5py.Group):
            own |= {
                f"{_GAUGE}.{name}": value(item)
                for name, item in members(found[_GAUGE]).items()
                if isinstance(item, h5py.Dataset) and not h5py.check_ref_dtype(item.dtype)
            }
    return own, channels
