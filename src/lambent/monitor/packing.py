"""Turns a coupon's measurements into bytes and back, with a checksum and with no pickle.

The bytes are a SHA-256 digest, one line of JSON, and the arrays that the JSON points to.
"""

import hashlib
import json
import math
from dataclasses import fields, is_dataclass, replace
from enum import Enum
from functools import cache
from typing import Any

import numpy as np

from lambent.features.coupon import CouponHistory
from lambent.features.echoes import Residual
from lambent.features.measured import Role, Row
from lambent.features.measures import Measures
from lambent.features.observation import Observation, Stretched
from lambent.features.polarity import Polarity
from lambent.features.references import Baseline, BaselineSet, References
from lambent.features.settings import SignalSettings, TracePart
from lambent.features.views import View
from lambent.features.whole_traces import PaperBaseline
from lambent.findings import Action, Finding, FindingKind
from lambent.schema import Channel, Entry, LeftOut, Mark, Recording

# Unpacking builds these types and no other.
_TYPES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        Action, Baseline, BaselineSet, Channel, CouponHistory, Entry, Finding, FindingKind, LeftOut,
        Mark, Measures, Observation, PaperBaseline, Polarity, Recording, References, Residual, Role,
        Row, SignalSettings, Stretched, TracePart, View,
    )
}  # fmt: skip
_DIGEST_BYTES = 32


def pack(value: Any, fingerprint: str) -> bytes:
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


def unpack(content: bytes, fingerprint: str) -> Any:
    """Return what was packed. Raise `ValueError` if it is damaged or has another fingerprint."""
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
            return tuple(parts) if name == "tuple" else _TYPES[name](*parts)
        return {}

    return json.loads(content[_DIGEST_BYTES:start], object_hook=built)


def _checksum(body: bytes | memoryview, fingerprint: str) -> bytes:
    digest = hashlib.sha256(fingerprint.encode())
    digest.update(body)
    return digest.digest()
