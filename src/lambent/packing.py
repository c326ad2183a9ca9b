"""Turns measurements into bytes and back, with a checksum and with no pickle.

The bytes are a SHA-256 digest, one line of JSON, and the arrays that the JSON points to.
"""

import copy
import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import fields, is_dataclass, replace
from enum import Enum
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from lambent.schema import Entry, Recording

_DIGEST_BYTES = 32
Value = TypeVar("Value")


def pack(value: Any, fingerprint: str = "") -> bytes:
    """Return the value as bytes that can be unpacked only with the same `fingerprint`."""
    arrays = bytearray()
    # An array or a dataclass that occurs twice is stored once. Each is kept, to keep its id.
    places: dict[int, tuple[Any, list[Any]]] = {}
    numbers: dict[int, tuple[Any, int]] = {}

    def plain(item: Any) -> Any:
        if item is None or type(item) in (str, float, int, bool):
            return item
        if isinstance(item, np.ndarray):
            if id(item) not in places:
                places[id(item)] = item, [item.dtype.str, item.shape, len(arrays)]
                arrays.extend(item.tobytes() + bytes(-item.nbytes % 16))
            return {"array": places[id(item)][1]}
        if isinstance(item, Enum):
            return {type(item).__name__: [item.value]}
        if is_dataclass(item):
            if id(item) in numbers:
                return {"same": numbers[id(item)][1]}
            kept = _without_files(item)
            parts = [plain(getattr(kept, field.name)) for field in fields(kept)]
            numbers[id(item)] = item, len(numbers)
            return {type(item).__name__: parts}
        if isinstance(item, dict):
            return {"dict": [list(map(plain, item)), list(map(plain, item.values()))]}
        if isinstance(item, tuple):
            return {type(item).__name__: list(map(plain, item))}
        if isinstance(item, list):
            return list(map(plain, item))
        return item.item() if isinstance(item, np.generic) else item

    body = json.dumps(plain(value)).encode()
    body = b"".join([body, b" " * (-(len(body) + 1) % 16), b"\n", arrays])
    return _checksum(body, fingerprint) + body


def _without_files(item: Any) -> Any:
    """Return an entry or a recording without the places of its files, which have been read."""
    if isinstance(item, Entry):
        return replace(item, paths=(), traces=(), labels={}, rows=())
    return replace(item, files={}) if isinstance(item, Recording) else item


def copied(value: Value) -> Value:
    """Return a copy of a tracker's state that shares its arrays, tuples and frozen dataclasses.

    Trackers replace their arrays and never write to them, so the two can go separate ways.
    """
    item: Any = value
    if isinstance(value, list):
        item = list(map(copied, value))
    elif isinstance(value, dict):
        item = {key: copied(inner) for key, inner in value.items()}
    elif is_dataclass(value) and not item.__dataclass_params__.frozen:
        item = copy.copy(value)
        vars(item).update(
            {field.name: copied(getattr(value, field.name)) for field in fields(value)}
        )
    return cast(Value, item)


def unpack(content: bytes, types: Iterable[type], fingerprint: str = "") -> Any:
    """Return what was packed, building these types and no other.

    Raise `ValueError` if it is damaged or has another fingerprint.
    """
    by_name = {kind.__name__: kind for kind in types}
    body = memoryview(content)[_DIGEST_BYTES:]
    if _checksum(body, fingerprint) != content[:_DIGEST_BYTES]:
        raise ValueError("the checksum does not match")
    start = content.index(b"\n", _DIGEST_BYTES) + 1

    instances: list[Any] = []

    @cache
    def array(kind: str, shape: tuple[int, ...], offset: int) -> np.ndarray:
        return np.frombuffer(content, kind, math.prod(shape), start + offset).reshape(shape)

    def built(tagged: dict[str, Any]) -> Any:
        for name, parts in tagged.items():
            if name == "array":
                return array(parts[0], tuple(parts[1]), parts[2])
            if name == "same":
                return instances[parts]
            if name == "dict":
                return dict(zip(*parts, strict=True))
            item = tuple(parts) if name == "tuple" else by_name[name](*parts)
            if is_dataclass(item):
                instances.append(item)
            return item
        return {}

    return json.loads(content[_DIGEST_BYTES:start], object_hook=built)


def _checksum(body: bytes | memoryview, fingerprint: str) -> bytes:
    digest = hashlib.sha256(fingerprint.encode())
    digest.update(body)
    return digest.digest()
