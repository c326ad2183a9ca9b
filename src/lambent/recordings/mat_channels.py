"""Lifts `coupon.path_data` out of a MAT v5 variable a field at a time, not a value at a time.

SciPy builds 2,000 small arrays for one recording, which takes as long as its features do. This
shortcut takes only the usual case, in which each field is a real vector of one length in every
channel, and leaves all else to SciPy. The layout is that of MathWorks' "MAT-File Format".
"""

import math
import struct
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lambent.limits import MAX_CHANNELS, MAX_RECORDING_VALUES

_TAG = struct.Struct("<II")
_MATRIX, _STRUCT_CLASS, _REAL_CLASSES, _COMPLEX = 14, 2, range(6, 14), 0x800
_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<f4", 9: "<f8"}
_MOST_FIELDS = 64
# Which 32-bit word holds what, at the head of a numeric matrix with two dimensions and no name.
_WORDS = {
    "kind": 0, "size": 1, "flags": 4, "dims_size": 7, "rows": 8, "columns": 9,
    "name_size": 11, "type": 12, "bytes": 13,
}  # fmt: skip
_HEAD = np.dtype(
    {
        "names": list(_WORDS),
        "formats": ["<u4"] * len(_WORDS),
        "offsets": [4 * word for word in _WORDS.values()],
    }
)

Buffer = bytes | bytearray


class _UnusualError(Exception):
    pass


@dataclass(frozen=True)
class _Struct:
    """`starts` is (element, field): where each value's matrix begins."""

    name: str
    fields: list[str]
    starts: np.ndarray
    end: int


def lift_channels(variable: Buffer) -> tuple[Buffer, dict[str, np.ndarray]]:
    """The variable with `path_data` emptied, and each of its fields as (channel, value).

    Where the shortcut does not apply, the variable comes back whole, with no fields.
    """
    try:
        coupon = _struct_at(variable, 0)
        if coupon.name != "coupon" or len(coupon.starts) != 1:
            raise _UnusualError
        start = int(coupon.starts[0, coupon.fields.index("path_data")])
        channels = _struct_at(variable, start)
        columns = {
            name: _column(variable, starts)
            for name, starts in zip(channels.fields, channels.starts.T, strict=True)
        }
    except (_UnusualError, ValueError, LookupError, struct.error):
        return variable, {}
    rest = variable[8:start] + _TAG.pack(_MATRIX, 0) + variable[channels.end :]
    return _TAG.pack(_MATRIX, len(rest)) + rest, columns


def _content_at(data: Buffer, at: int) -> tuple[bytes, int]:
    """An element's content, and where the next begins. Up to four bytes may sit inside the tag."""
    kind, size = _TAG.unpack_from(data, at)
    if small := kind >> 16:
        return bytes(data[at + 4 : at + 4 + small]), at + 8
    return bytes(data[at + 8 : at + 8 + size]), at + 8 + size + -size % 8


def _struct_at(data: Buffer, start: int) -> _Struct:
    kind, size = _TAG.unpack_from(data, start)
    flags, at = _content_at(data, start + 8)
    if kind != _MATRIX or flags[0] != _STRUCT_CLASS:
        raise _UnusualError
    dimensions, at = _content_at(data, at)
    name, at = _content_at(data, at)
    name_width, at = _content_at(data, at)
    names, at = _content_at(data, at)
    shape, width = np.frombuffer(dimensions, "<i4").tolist(), int.from_bytes(name_width, "little")
    is_vector = len(shape) == 2 and min(shape) == 1
    if not is_vector or max(shape) > MAX_CHANNELS or not 0 < len(names) <= _MOST_FIELDS * width:
        raise _UnusualError
    fields = [names[i : i + width].split(b"\0")[0].decode() for i in range(0, len(names), width)]
    starts = []
    for _ in range(math.prod(shape) * len(fields)):
        starts.append(at)
        at += 8 + _TAG.unpack_from(data, at)[1]
    if at != start + 8 + size or len(set(fields)) < len(fields):
        raise _UnusualError
    return _Struct(name.decode(), fields, np.reshape(starts, (-1, len(fields))), at)


def _gathered(data: Buffer, starts: np.ndarray, size: int) -> np.ndarray:
    return sliding_window_view(np.frombuffer(data, np.uint8), size)[starts]


def _column(data: Buffer, starts: np.ndarray) -> np.ndarray:
    head = _gathered(data, starts, _HEAD.itemsize).view(_HEAD)[:, 0]
    small = head["type"] >> 16
    types, sizes = head["type"] & 0xFFFF, np.where(small, small, head["bytes"]).astype(int)
    offsets = np.where(small, _HEAD.itemsize - 4, _HEAD.itemsize)
    length = int(head["rows"][0]) * int(head["columns"][0])
    usual = (
        (head["kind"] == _MATRIX)
        & np.isin(head["flags"] & (0xFF | _COMPLEX), _REAL_CLASSES)
        & (head["dims_size"] == 8)
        & (np.minimum(head["rows"], head["columns"]) == 1)
        & (np.maximum(head["rows"], head["columns"]) == length)
        & (head["name_size"] == 0)
        & (offsets + sizes + -(offsets + sizes) % 8 == 8 + head["size"].astype(int))
    )
    if not usual.all() or length * len(starts) > MAX_RECORDING_VALUES:
        raise _UnusualError
    # MATLAB stores each value in the smallest type that holds it, so a field may have several.
    kinds = {code: np.dtype(_TYPES[code]) for code in np.unique(types).tolist()}
    column = np.empty((len(starts), length), np.result_type(np.float32, *kinds.values()))
    for code, kind in kinds.items():
        own = types == code
        if (sizes[own] != length * kind.itemsize).any():
            raise _UnusualError
        values = _gathered(data, (starts + offsets)[own], length * kind.itemsize).view(kind)
        if own.all():
            return values.astype(column.dtype, copy=False)
        column[own] = values
    return column
