"""Loads a MATLAB file's variables within the size limit: up to version 7 by SciPy, 7.3 by h5py.

Either way a struct is a dict, an array or a cell array of structs is a list of them, and numbers
are arrays without their dimensions of length 1.
"""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import deflate
import numpy as np
from scipy.io import loadmat

from lambent.data.formats.hdf5_nodes import SIGNATURE, TOO_LARGE, Allowance, members
from lambent.errors import refusal
from lambent.limits import MAX_BINARY_BYTES

_HEADER_BYTES = 128
_COMPRESSED = 15
_DEEPEST = 8

Struct = dict[str, Any]


def is_matlab(content: bytes) -> bool:
    """Return whether the bytes begin as a MATLAB file of any version does."""
    version_5 = content[124:128] in (b"\0\1IM", b"\1\0MI")
    return version_5 or content[512:520] == SIGNATURE or _is_version_4(content)


def _is_version_4(content: bytes) -> bool:
    """Return whether it begins with a matrix's type, shape and name. It has no signature."""
    for order, machine in ("<", 0), (">", 1000):
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", content[:20].ljust(20))
        is_named = length <= 64 and re.fullmatch(rb"[A-Za-z]\w*\0", content[20 : 20 + length])
        if is_named and imaginary < 2 and 0 <= kind - machine <= 52:
            return True
    return False


def load_variables(path: Path, content: bytes) -> Struct:
    """Return a MATLAB file's variables by name."""
    if content[512:520] == SIGNATURE:
        return _from_hdf5(path, content)
    if not _is_version_4(content):
        content = b"".join([content[:_HEADER_BYTES], *_unpacked(path, content)])
    variables = loadmat(io.BytesIO(content), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def structs(value: Any) -> list[Struct]:
    """Return the elements of a struct array, or a single struct as a list of one."""
    elements = [value] if isinstance(value, dict) else value if isinstance(value, list) else []
    return [element for element in elements if isinstance(element, dict)]


def number(fields: Struct, name: str) -> float:
    """Return a field's first value as a float, which cannot overflow, or NaN if it has none."""
    if isinstance(value := fields.get(name, ()), int | float):
        return float(value)
    values = np.ravel(value)
    return float(values[0]) if values.size and values[0] != "" else np.nan


def _unpacked(path: Path, content: bytes) -> Iterator[bytes | bytearray]:
    """Yield the bytes of each variable, decompressed.

    SciPy would unpack them too, but more slowly and with no limit on size.
    """
    tag = struct.Struct("<II" if content[126:128] == b"IM" else ">II")
    at, room = _HEADER_BYTES, MAX_BINARY_BYTES
    while at < len(content):
        kind, size = tag.unpack_from(content, at)
        end = at + tag.size + size
        if end > len(content):
            raise refusal(path, f"is cut short: {len(content):,} of {end:,} bytes")
        stream, unpacked = memoryview(content)[at + tag.size : end], tag.size + size
        if kind == _COMPRESSED:  # it begins with a tag of its own
            unpacked = tag.size + tag.unpack(zlib.decompressobj().decompress(stream[:4096], 8))[1]
        if (room := room - unpacked) < 0:
            raise refusal(path, TOO_LARGE)
        yield deflate.zlib_decompress(stream, unpacked) if kind == _COMPRESSED else content[at:end]
        at = end


def _from_hdf5(path: Path, content: bytes) -> Struct:
    """Return the variables of a version 7.3 file, which is HDF5."""
    import h5py  # noqa: PLC0415 (NASA's own files do not need it)

    allowance = Allowance(path)

    def is_field_of_array(node: Any) -> bool:
        """Return whether a node is a field of a struct array.

        Such a field stores references to its values. So does a cell array, which has a class.
        """
        refers = isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype)
        return bool(refers) and "MATLAB_class" not in node.attrs

    def value(node: Any, depth: int) -> Any:
        allowance.spend()
        if depth > _DEEPEST or node.attrs.get("MATLAB_empty", 0):
            return np.empty(0)
        if isinstance(node, h5py.Group):
            children = {name: item for name, item in members(node).items() if name[0] != "#"}
            fields = {name: value(item, depth + 1) for name, item in children.items()}
            arrayed = [name for name in children if is_field_of_array(children[name])]
            if not arrayed or depth == 0:
                return fields
            elements = zip(*(fields[name] for name in arrayed), strict=True)
            return [fields | dict(zip(arrayed, element, strict=True)) for element in elements]
        values = allowance.read(node)
        if h5py.check_ref_dtype(node.dtype):
            return [value(node.file[reference], depth + 1) for reference in values.ravel()]
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return "".join(map(chr, values.ravel()))
        return np.squeeze(values.T)

    with h5py.File(io.BytesIO(content)) as file:
        variables: Struct = value(file, 0)
    return variables
