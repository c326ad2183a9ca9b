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
from lambent.baselines.frozen.indices import FirstIndices, Stretched
from lambent.baselines.measures import Measures
from lambent.baselines.observation import Observation
from lambent.baselines.references import Baseline, BaselineSet, References
from lambent.baselines.row import Role, Row
from lambent.data.reading import Reading
from lambent.data.source import Source
from lambent.fatigue.left_out import LeftOutStresses
from lambent.features.coupon import CouponHistory
from lambent.features.whole_traces import PaperBaseline
from lambent.files import atomic
from lambent.findings import Action, Finding, FindingKind
from lambent.limits import MAX_BINARY_BYTES
from lambent.packing import pack, unpack
from lambent.schema import Channel, Entry, LeftOut, Mark, Recording
from lambent.signals.polarity import Polarity
from lambent.signals.residual import Residual
from lambent.signals.settings import SignalSettings, TracePart
from lambent.signals.views import View

_SETTINGS = ("unreadable", "corrections", "encoding")
_TYPES = (
    Action, Baseline, BaselineSet, Channel, CouponHistory, Entry, Finding, FindingKind,
    FirstIndices, LeftOut, LeftOutStresses, Mark, Measures, Observation, PaperBaseline, Polarity,
    Recording, References, Residual, Role, Row, SignalSettings, Stretched, TracePart, View,
)  # fmt: skip


def cache_beside(out: Path | str) -> Path:
    """Return the path of the cache that belongs to an output table."""
    return Path(f"{out}.lambent-cache")


class Cache:
    """The stored measurements of a source's coupons.

    `histories` has each coupon's history, which is empty where nothing stored is still valid.
    """

    def __init__(
        self,
        path: Path,
        source: Source,
        config: Mapping[str, Any],
        signal_settings: SignalSettings,
        channels: Sequence[Channel] = (),
    ) -> None:
        self._path, self._source, self._reading = path, source, Reading.of(config)
        self._fingerprint = _digest(
            [[config[key] for key in _SETTINGS], signal_settings, channels, _code_digest()]
        )
        # The digests precede any reading, so that a file still being written is read again later.
        self._entry_digests = {
            name: _entry_digests(self._reading.baseline_first(entries))
            for name, entries in source.coupons.items()
        }
        self.histories = {name: CouponHistory() for name in source.coupons}
        # Whatever is wrong with a cache, the files themselves give the answer.
        with suppress(Exception):
            self.histories |= self._restored()
        self._stored_count = self._count()

    def _count(self) -> int:
        return sum(history.count for history in self.histories.values())

    def _restored(self) -> dict[str, CouponHistory]:
        """Return the stored histories whose recordings have not changed."""
        coupons = (
            unpack(self._path.read_bytes(), _TYPES, self._fingerprint)
            if self._path.is_file()
            else []
        )
        return {
            name: history
            for name, digests, history in coupons
            if digests == self._entry_digests.get(name, [])[: len(digests)]
            and self._still_left_out(name, history)
        }

    def _still_left_out(self, name: str, history: CouponHistory) -> bool:
        """Return whether every file that could not be read before is still left out.

        A file may have failed for a passing cause, such as a network fault, so it is tried again.
        """
        failed = {
            left_out.entry.file
            for left_out in history.left_out
            if left_out.finding.kind == FindingKind.UNREADABLE
        }
        return all(
            isinstance(self._reading.read(entry), LeftOut)
            for entry in self._source.coupons[name]
            if entry.file in failed
        )

    def save(self) -> None:
        """Write the cache if anything new was measured. Raise `InputError` if that fails."""
        if self._count() == self._stored_count:
            return
        coupons = [
            (name, self._entry_digests[name], history) for name, history in self.histories.items()
        ]
        with atomic(self._path) as draft:
            draft.write_bytes(pack(coupons, self._fingerprint))


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


def _code_digest() -> str:
    """Return a digest of the source code that reads, measures and packs recordings."""
    package = Path(lambent.__file__).parent
    files = [*package.glob("*.py"), Path(__file__)]
    for name in ("schema", "fatigue", "data", "signals", "baselines", "features"):
        files += (package / name).rglob("*.py")
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()


def _entry_digests(entries: Sequence[Entry]) -> list[str]:
    """Return a digest of each entry's row in the manifest and of its files.

    Labels and lives are not read, so they may change.
    """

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
