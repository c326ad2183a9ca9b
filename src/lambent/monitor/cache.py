"""Keeps what `watch` has measured, so that the next checkpoint costs only its own files.

It changes no result. A coupon is measured afresh if a file's content, its row in the manifest, the
config or Lambent differs, and every coupon is if the cache fails its checksum.
"""

import hashlib
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import lambent
from lambent.data.reading import Reading
from lambent.data.source import Source
from lambent.features.coupon import CouponHistory
from lambent.features.settings import SignalSettings
from lambent.files import atomic
from lambent.findings import FindingKind
from lambent.limits import MAX_BINARY_BYTES
from lambent.monitor.packing import pack, unpack
from lambent.schema import Entry, LeftOut

_SETTINGS = ("unreadable", "corrections", "encoding")


def cache_beside(out: Path | str) -> Path:
    return Path(f"{out}.lambent-cache")


class Cache:
    """`progress` has each coupon's, which is empty where nothing stored still holds."""

    def __init__(
        self, path: Path, source: Source, config: Mapping[str, Any], signal_settings: SignalSettings
    ) -> None:
        self._path, self._source, self._reading = path, source, Reading.of(config)
        self._maker = _digest([[config[key] for key in _SETTINGS], signal_settings, _code()])
        # Taken before any file is read, so that one that is still being written is read again.
        self._keys = {
            name: _keys(self._reading.baseline_first(own)) for name, own in source.coupons.items()
        }
        self.progress = {name: CouponHistory() for name in source.coupons}
        # Whatever is wrong with a cache, the files themselves give the answer.
        with suppress(Exception):
            self.progress |= self._restored()
        self._stored = self._count()

    def _count(self) -> int:
        return sum(own.count for own in self.progress.values())

    def _restored(self) -> dict[str, CouponHistory]:
        coupons = unpack(self._path.read_bytes(), self._maker) if self._path.is_file() else []
        return {
            name: progress
            for name, keys, progress in coupons
            if keys == self._keys.get(name, [])[: len(keys)]
            and self._still_left_out(name, progress)
        }

    def _still_left_out(self, name: str, progress: CouponHistory) -> bool:
        """A file may have failed for a passing cause, such as a network's, and is tried again."""
        failed = {
            own.entry.file
            for own in progress.left_out
            if own.finding.kind == FindingKind.UNREADABLE
        }
        return all(
            isinstance(self._reading.read(entry), LeftOut)
            for entry in self._source.coupons[name]
            if entry.file in failed
        )

    def save(self) -> None:
        """Write what is new, or raise `InputError`."""
        if self._count() == self._stored:
            return
        coupons = [(name, self._keys[name], own) for name, own in self.progress.items()]
        with atomic(self._path) as draft:
            draft.write_bytes(pack(coupons, self._maker))


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


def _code() -> str:
    package = Path(lambent.__file__).parent
    files = [*package.glob("*.py"), *package.glob("data/**/*.py"), *package.glob("features/*.py")]
    files += [Path(__file__), Path(__file__).with_name("packing.py")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()


def _keys(entries: Sequence[Entry]) -> list[str]:
    """A digest of each entry's listing and files. Labels and lives are not read, so may change."""

    @cache
    def content(path: Path) -> Any:
        with suppress(OSError):
            if path.is_file() and (size := path.stat().st_size) <= MAX_BINARY_BYTES:
                return path.name, size, zlib.crc32(path.read_bytes())
        return path.name

    def state(source: Any) -> Any:
        if isinstance(source, np.ndarray):
            return source.dtype, hashlib.sha256(source.tobytes()).hexdigest()
        return content(source) if isinstance(source, Path) else source

    def listing(entry: Entry) -> list[Any]:
        traces = [list(map(state, vars(trace).values())) for trace in entry.traces]
        facts = replace(entry, life=np.nan, runout=np.nan, stress=np.nan, labels={}, traces=())
        return [facts, traces or list(map(state, entry.paths))]

    return [_digest(listing(entry)) for entry in entries]
