"""Keeps what `watch` has measured and judged, so that the next checkpoint costs only its own files.

It changes no result. The last checkpoint is measured again if it has changed, as while its files
land. A coupon is measured afresh if an earlier file or row differs, and every coupon is if the
config or Lambent differs, or if the cache fails its checksum.
"""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import lambent
from lambent.baselines.changes import Follower
from lambent.baselines.history import History
from lambent.baselines.measures import Measures
from lambent.baselines.references import Baseline, BaselineSet, References
from lambent.baselines.restarts import Restart, Restarts
from lambent.baselines.row import Role, Row
from lambent.baselines.transducers import Couplings
from lambent.baselines.undamaged import Measure
from lambent.detection.damage_map import DamageMap
from lambent.detection.followed import Followed
from lambent.detection.growth import Growth, Losses
from lambent.detection.judgement import Judgement
from lambent.detection.ledger import Ledger
from lambent.detection.packets import Packets
from lambent.detection.rise import Rise
from lambent.detection.verdicts import Judge, Series
from lambent.fatigue.left_out import LeftOutStresses
from lambent.features.coupon import Coupon
from lambent.features.whole_traces import PaperBaseline
from lambent.files import atomic
from lambent.findings import Action, Finding, FindingKind
from lambent.packing import pack, unpack
from lambent.schema import Channel, Entry, Event, Mark, Recording
from lambent.signals.polarity import Polarity
from lambent.signals.settings import SignalSettings, TracePart
from lambent.signals.variations import Variations
from lambent.signals.views import View
from lambent.storage.fingerprints import Fingerprints

_SETTINGS = (
    "corrections",
    "encoding",
    "signals",
    "geometry",
    "nasa_geometry",
    "ply",
    "layups",
    "nasa_layups",
)
# These say nothing of the waves, or are known by the files' content.
_UNREAD = ("paths", "traces", "life", "runout", "stress", "labels", "rows")


@dataclass
class State:
    """All that the next recording of a coupon needs of those before it."""

    coupon: Coupon
    judge: Judge

    @property
    def turn(self) -> int:
        return self.coupon.history.turn


@dataclass(frozen=True)
class Stored:
    """A coupon as it was last followed.

    Attributes
    ----------
    digests : those of its entries, in turn.
    states : its state before its last checkpoint, and after it.
    failed : the turns of the entries that could not be read whole.
    packets : those of its first baseline.
    """

    digests: np.ndarray
    followed: Followed
    states: list[State] = field(default_factory=list)
    failed: list[int] = field(default_factory=list)
    packets: Packets | None = None


_TYPES = (
    Action, Baseline, BaselineSet, Channel, Coupon, Couplings, DamageMap, Entry, Event, Finding,
    FindingKind, Followed, Follower, Growth, History, Judge, Judgement, Ledger, LeftOutStresses,
    Losses, Mark, Measure, Measures, Packets,
    PaperBaseline, Polarity, Recording, References, Restart,
    Restarts, Rise, Role, Row, Series, SignalSettings, State, Stored, TracePart, Variations, View,
)  # fmt: skip


def cache_beside(out: Path | str) -> Path:
    """Return the path of the cache that belongs to an output table."""
    return Path(f"{out}.lambent-cache")


class Cache:
    """The stored `coupons` by their names. With no path, it lasts as long as the process."""

    def __init__(self, path: Path | None, config: Mapping[str, Any]) -> None:
        thresholds = [config["watch"][key] for key in ("false_alarm_rate", "floor")]
        self._path, self._known_files = path, dict[str, str]()
        self._fingerprint = repr([[config[key] for key in _SETTINGS], thresholds, _code_digest()])
        self.coupons: dict[str, Stored] = {}
        # Whatever is wrong with a cache, the files themselves give the answer.
        with suppress(Exception):
            if path and path.is_file():
                self.coupons, self._known_files = unpack(
                    path.read_bytes(), _TYPES, self._fingerprint
                )
        self._saved = dict(self.coupons), self._known_files

    def digests(self, coupons: Mapping[str, Sequence[Entry]], chosen: str) -> dict[str, np.ndarray]:
        """Return a digest of each entry's rows in the manifest, its files and what is `chosen`.

        They precede any reading, so that a file still being written is read again later.
        """
        paths = list(
            {
                path: None
                for entries in coupons.values()
                for entry in entries
                for path in entry.paths
            }
        )
        fingerprints = Fingerprints(self._known_files)
        contents = dict(zip(paths, fingerprints.each(paths), strict=True))
        self._known_files = fingerprints.used

        def state(source: Any) -> Any:
            if isinstance(source, np.ndarray):
                return source.dtype, hashlib.sha256(source.tobytes()).hexdigest()
            return (source.name, contents[source]) if isinstance(source, Path) else source

        def digest(entry: Entry) -> str:
            facts = [value for name, value in vars(entry).items() if name not in _UNREAD]
            traces = [list(map(state, vars(trace).values())) for trace in entry.traces]
            listing = [facts, chosen, traces or list(map(state, entry.paths))]
            return hashlib.sha256(repr(listing).encode()).hexdigest()[:24]

        return {
            name: np.array(list(map(digest, entries)), "S24") for name, entries in coupons.items()
        }

    def save(self) -> None:
        """Write the cache if anything in it is new. Raise `InputError` if that fails."""
        coupons, known_files = self._saved
        is_same = all(coupons.get(name) is stored for name, stored in self.coupons.items())
        if not self._path or (is_same and known_files == self._known_files):
            return
        with atomic(self._path) as draft:
            draft.write_bytes(pack([self.coupons, self._known_files], self._fingerprint))
        self._saved = dict(self.coupons), self._known_files


@cache
def _code_digest() -> str:
    """Return a digest of the source code that reads, measures, judges and packs recordings."""
    package = Path(lambent.__file__).parent
    files = [*package.glob("*.py"), Path(__file__)]
    for name in (
        "schema",
        "fatigue",
        "laminate",
        "data",
        "signals",
        "baselines",
        "features",
        "detection",
    ):
        files += (package / name).rglob("*.py")
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()
