"""Turns measurements into bytes and back, with a checksum and with no pickle.

The bytes are a SHA-256 digest, one line of JSON, and the arrays that the JSON points to.
"""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import fields, is_dataclass, replace
from enum import Enum
from functools import cache
from typing import Any

import numpy as np

from lambent.schema import Entry, Recording

_DIGEST_BYTES = 32


def pack(value: Any, fingerprint: str = "") -> bytes:
    """Return the value as bytes that can be unpacked only with the same `fingerprint`."""
    arrays = bytearray()
    places: dict[int, list[Any]] = {}

    def plain(item: Any) -> Any:
        if isinstance(item, Entry):  # its files have been read
            item = replace(item, paths=(), traces=(), labels={})
        elif isinstance(item, Recording):
            item = replace(item, files={})
        if isinstance(item, np.ndarray):
            if id(item) not in places:
                places[id(item)] = [item.dtype.str, item.shape, len(arrays)]
                arrays.extend(item.tobytes() + bytes(-item.nbytes % 16))
            return {"array": places[id(item)]}
        if isinstance(item, Enum):
            return {type(item).__name__: [item.value]}
        if is_dataclass(item):
            return {
                type(item).__name__: [plain(getattr(item, field.name)) for field in fields(item)]
            }
        if isinstance(item, tuple):
            return {type(item).__name__: list(map(plain, item))}
        if isinstance(item, list):
            return list(map(plain, item))
        return item.item() if isinstance(item, np.generic) else item

    body = json.dumps(plain(value)).encode()
    body = b"".join([body, b" " * (-(len(body) + 1) % 16), b"\n", arrays])
    return _checksum(body, fingerprint) + body


def unpack(content: bytes, types: Iterable[type], fingerprint: str = "") -> Any:
    """Return what was packed, building these types and no other.

    Raise `ValueError` if it is damaged or has another fingerprint.
    """
    by_name = {kind.__name__: kind for kind in types}
    body = memoryview(content)[_DIGEST_BYTES:]
    if _checksum(body, fingerprint) != content[:_DIGEST_BYTES]:
        raise ValueError("the checksum does not match")
    start = content.index(b"\n", _DIGEST_BYTES) + 1

    @cache
    def array(kind: str, shape: tuple[int, ...], offset: int) -> np.ndarray:
        return np.frombuffer(content, kind, math.prod(shape), start + offset).reshape(shape)

    def built(tagged: dict[str, Any]) -> Any:
        for name, parts in tagged.items():
            if name == "array":
                return array(parts[0], tuple(parts[1]), parts[2])
            return tuple(parts) if name == "tuple" else by_name[name](*parts)
        return {}

    return json.loads(content[_DIGEST_BYTES:start], object_hook=built)


def _checksum(body: bytes | memoryview, fingerprint: str) -> bytes:
    digest = hashlib.sha256(fingerprint.encode())
    digest.update(body)
    return digest.digest()
