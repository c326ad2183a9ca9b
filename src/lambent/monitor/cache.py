"""Keeps what `watch` has measured, so that the next checkpoint costs only its own files.

The cache is a zip of NumPy arrays and one JSON text, with no pickle. It changes no result: a coupon
is measured afresh if a file that was read, its row in the manifest, the config or Lambent differs.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

import lambent
from lambent.data.reading import Reading
from lambent.data.source import Source
from lambent.features.coupon import Progress
from lambent.features.gauge import Gauge, Observation, Stretched
from lambent.features.measuring import Measuring
from lambent.features.views import View
from lambent.files import atomic
from lambent.schema import Channel, Entry, Finding, Recording

_SETTINGS = ("unreadable", "corrections", "encoding", "signals")
_ARRAYS = ("received", "excitation", "starts_s", "gain_db", "amplitude")
# What a reader or a correction may have settled of an entry, and a reference is chosen by.
_SETTLED = ("coupon", "file", "cycles", "condition", "load_kips", "temperature_c", "pristine")


def cache_beside(out: Path | str) -> Path:
    return Path(f"{out}.lambent-cache")


class Cache:
    """`progress` has each coupon's, which is empty where nothing stored still holds."""

    def __init__(
        self, path: Path, source: Source, config: Mapping[str, Any], measuring: Measuring
    ) -> None:
        self._path, self._measuring = path, measuring
        self._maker = _digest([[config[key] for key in _SETTINGS], _code()])
        order = Reading.of(config).baseline_first
        # Taken before any file is read, so that one that is still being written is read again.
        self._keys = {name: _keys(order(own)) for name, own in source.coupons.items()}
        self.progress = {name: Progress() for name in source.coupons}
        # Whatever is wrong with a cache, the files themselves give the answer.
        with suppress(Exception), np.load(path) as stored:
            self.progress |= self._restored(stored)
        self._stored = self._count()

    def _count(self) -> int:
        return sum(own.read for own in self.progress.values())

    def _restored(self, stored: Mapping[str, np.ndarray]) -> dict[str, Progress]:
        header = json.loads(stored["header"].tobytes())
        return {
            name: _progress(facts, _Arrays(stored, f"{place}."), self._measuring)
            for place, (name, facts) in enumerate(header["coupons"].items())
            if header["maker"] == self._maker
            and facts["keys"] == self._keys.get(name, [])[: len(facts["keys"])]
        }

    def save(self) -> None:
        if self._count() == self._stored:
            return
        coupons: dict[str, Any] = {}
        arrays: dict[str, np.ndarray] = {}
        measured = [(name, own, own.gauge) for name, own in self.progress.items() if own.gauge]
        for place, (name, progress, gauge) in enumerate(measured):
            coupons[name] = _facts(progress, gauge) | {"keys": self._keys[name]}
            arrays |= {f"{place}.{key}": own for key, own in _arrays(progress, gauge).items()}
        header = json.dumps({"maker": self._maker, "coupons": coupons}, default=np.generic.item)
        with atomic(self._path) as draft, draft.open("wb") as file:
            np.savez(
                file, allow_pickle=False, header=np.frombuffer(header.encode(), np.uint8), **arrays
            )


class _Arrays:
    """One coupon's share of the stored arrays."""

    def __init__(self, stored: Mapping[str, np.ndarray], prefix: str) -> None:
        self._stored, self._prefix = stored, prefix

    def __getitem__(self, name: str) -> Any:
        return self._stored.get(self._prefix + name)


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


def _code() -> str:
    package = Path(lambent.__file__).parent
    files = [package / "schema.py", Path(__file__)]
    files += [
        file for own in ("data", "features") for file in sorted((package / own).rglob("*.py"))
    ]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _keys(entries: Sequence[Entry]) -> list[str]:
    """A digest of each entry's listing and files. Labels and lives are not read, so may change."""

    def state(source: Any) -> Any:
        if isinstance(source, np.ndarray):
            return hashlib.sha256(source.tobytes()).hexdigest()
        if isinstance(source, Path):
            with suppress(OSError):
                return source.name, (found := source.stat()).st_size, found.st_mtime_ns
        return source

    def listing(entry: Entry) -> list[Any]:
        traces = [list(map(state, vars(trace).values())) for trace in entry.traces]
        facts = replace(entry, life=np.nan, labels={}, traces=())
        return [facts, traces or list(map(state, entry.paths))]

    return [_digest(listing(entry)) for entry in entries]


def _facts(progress: Progress, gauge: Gauge) -> dict[str, Any]:
    kept = [own.recording for own in gauge.references.kept]
    return {
        "channels": list(map(asdict, gauge.baseline.channels)),
        "rows": [own.row for own in progress.observations],
        "files": [own.view and own.view.files for own in progress.observations],
        "findings": [list(vars(own).values()) for own in progress.findings],
        "references": [
            {name: getattr(own.entry, name) for name in _SETTLED}
            | {"interval_s": own.interval_s, "baseline": own.entry.marked}
            for own in kept
        ],
    }


def _arrays(progress: Progress, gauge: Gauge) -> dict[str, np.ndarray]:
    views = [own.view for own in progress.observations if own.view]
    arrays = {
        "values": np.array([own.values for own in progress.observations]),
        "stretched": np.array([own.stretched for own in progress.observations]),
        "traces": np.array([own.traces for own in views]),
        "axes": np.array([own.axes for own in views]),
    }
    for place, reference in enumerate(gauge.references.kept):
        own = {f"{name}.{place}": getattr(reference.recording, name) for name in _ARRAYS}
        arrays |= {name: array for name, array in own.items() if array is not None}
    for place, polarity in gauge.polarities.items():
        arrays |= {f"last.{place}": polarity.last, f"reversed.{place}": polarity.reversed}
    return arrays


def _progress(facts: dict[str, Any], arrays: _Arrays, measuring: Measuring) -> Progress:
    """The references are shown to a new gauge in their order, which makes it what it was."""
    channels, kept = tuple(Channel(**own) for own in facts["channels"]), []
    for place, settled in enumerate(facts["references"]):
        interval_s = settled.pop("interval_s")
        signals = {name: arrays[f"{name}.{place}"] for name in _ARRAYS}
        entry = Entry(paths=(), **settled)
        kept.append(Recording(entry, channels, interval_s=interval_s, sha256="", **signals))
    gauge = Gauge(kept[0], measuring)
    for recording in kept:
        gauge.observe(recording)
    if len(gauge.references.kept) != len(kept):
        return Progress()
    for place, polarity in gauge.polarities.items():
        polarity.last, polarity.reversed = arrays[f"last.{place}"], arrays[f"reversed.{place}"]
    views = map(View, arrays["traces"], arrays["axes"], facts["files"])
    stretched = map(Stretched._make, arrays["stretched"])
    observations = list(map(Observation, facts["rows"], arrays["values"], stretched, views))
    findings = [Finding(*own) for own in facts["findings"]]
    return Progress(len(facts["keys"]), gauge, observations, findings)
