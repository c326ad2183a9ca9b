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
from lambent.features.measures import Measures
from lambent.features.observation import Observation, Role, Row, Stretched
from lambent.features.polarity import Polarity
from lambent.features.references import Baseline, BaselineSet, References
from lambent.features.settings import SignalSettings, TracePart
from lambent.features.views import View
from lambent.findings import Action, Finding, FindingKind
from lambent.schema import Channel, Entry, LeftOut, Mark, Recording

# Unpacking builds these types and no other.
_TYPES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        Action, Baseline, BaselineSet, Channel, CouponHistory, Entry, Finding, FindingKind, LeftOut,
        Mark, Measures, Observation, Polarity, Recording, References, Residual, Role, Row,
        SignalSettings, Stretched, TracePart, View,
    )
}  # fmt: skip
_DIGEST_BYTES = 32


def pack(value: Any, maker: str) -> bytes:
    """Return the value as bytes that only the same `maker` can unpack."""
    arrays = bytearray()
    places: dict[int, list[Any]] = {}

    def plain(own: Any) -> Any:
        if isinstance(own, Entry):  # its files have been read
            own = replace(own, paths=(), traces=(), labels={})
        elif isinstance(own, Recording):
            own = replace(own, files={})
        if isinstance(own, np.ndarray):
            if id(own) not in places:
                places[id(own)] = [own.dtype.str, own.shape, len(arrays)]
                arrays.extend(own.tobytes() + bytes(-own.nbytes % 16))
            return {"array": places[id(own)]}
        if isinstance(own, Enum):
            return {type(own).__name__: [own.value]}
        if is_dataclass(own):
            return {type(own).__name__: [plain(getattr(own, one.name)) for one in fields(own)]}
        if isinstance(own, tuple):
            return {type(own).__name__: list(map(plain, own))}
        if isinstance(own, list):
            return list(map(plain, own))
        return own.item() if isinstance(own, np.generic) else own

    body = json.dumps(plain(value)).encode()
    body = b"".join([body, b" " * (-(len(body) + 1) % 16), b"\n", arrays])
    return _checksum(body, maker) + body


def unpack(content: bytes, maker: str) -> Any:
    """Return what was packed, or raise `ValueError` if it is damaged or is another maker's."""
    body = memoryview(content)[_DIGEST_BYTES:]
    if _checksum(body, maker) != content[:_DIGEST_BYTES]:
        raise ValueError("the checksum does not match")
    start = content.index(b"\n", _DIGEST_BYTES) + 1

    @cache
    def array(kind: str, shape: tuple[int, ...], offset: int) -> np.ndarray:
        return np.frombuffer(content, kind, math.prod(shape), start + offset).reshape(shape)

    def built(one: dict[str, Any]) -> Any:
        for name, parts in one.items():
            if name == "array":
                return array(parts[0], tuple(parts[1]), parts[2])
            return tuple(parts) if name == "tuple" else _TYPES[name](*parts)
        return {}

    return json.loads(content[_DIGEST_BYTES:start], object_hook=built)


def _checksum(body: bytes | memoryview, maker: str) -> bytes:
    digest = hashlib.sha256(maker.encode())
    digest.update(body)
    return digest.digest()
