"""Measures one coupon's recordings against its baseline, a recording at a time."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from lambent.errors import InputError
from lambent.features.paper import Moments, correlation_coefficient, power_ratio
from lambent.features.quality import conformed, faults, spoilers
from lambent.features.references import References
from lambent.features.refined import INDICES
from lambent.recordings.recording import Entry, Finding, Recording
from lambent.recordings.source import read_recording

MEASURES = ("pw", "cc", *INDICES)
_UNCHANGED = np.array([0.0, 0.0, 0.0, 1.0])[:, None]


@dataclass(frozen=True)
class Reading:
    """How to treat the files. `unreadable` is `stop`, `skip`, or `list` to go on and report."""

    unreadable: str = "stop"
    corrections: Sequence[dict[str, Any]] = ()


@dataclass
class Measured:
    """A row of facts and a (measure, channel) array for each recording of a coupon."""

    channels: tuple[str, ...] = ()
    rows: list[dict[str, Any]] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def note(self, entry: Entry, kind: str, action: str, detail: str) -> None:
        self.findings.append(Finding(entry.coupon, entry.file, kind, action, detail))


def matches(file: str, pattern: str) -> bool:
    """By its whole path or its name alone."""
    return any(
        name == pattern or fnmatchcase(name, pattern) for name in (file, PurePosixPath(file).name)
    )


def measure_coupon(
    entries: Sequence[Entry], reading: Reading, tick: Callable[[], Any] = lambda: None
) -> Measured:
    """Each recording is compared only with the baseline and with recordings before it."""
    _keep_freed_memory()
    measured = Measured()
    recordings = _recordings(entries, reading, measured, tick)
    baseline = next(recordings, None)
    if baseline is None:
        return measured
    if not baseline.entry.baseline and baseline.entry.cycles != 0:
        detail = "no baseline is marked or at cycle 0, so the coupon's first recording serves"
        measured.note(baseline.entry, "missing baseline", "flagged", detail)
    measured.channels = baseline.channels
    moments, references = Moments.of(baseline.received), References(baseline)
    for recording in chain([baseline], recordings):
        try:
            _measure(recording, baseline, moments, references, measured)
        except InputError as error:
            _unreadable(recording.entry, error, reading, measured)
    if (stand_in := references.fallback.recording.entry) is not baseline.entry:
        detail = f"the baseline holds no wave, so the refined features compare with {stand_in.file}"
        measured.note(baseline.entry, "odd baseline", "corrected", detail)
    _judge_baseline(baseline.entry, measured)
    _note_last_left_out(entries, measured)
    return _in_listed_order(entries, measured)


def _keep_freed_memory() -> None:
    """Once it has freed a block this large, glibc stops handing smaller ones back to the system.

    Otherwise each recording's arrays are paged in anew, which takes a tenth of the time.
    """
    np.empty(30 * 2**20, np.uint8)


def _measure(
    recording: Recording,
    baseline: Recording,
    baseline_moments: Moments,
    references: References,
    measured: Measured,
) -> None:
    """Add one recording's row, values and findings to `measured`."""
    entry = recording.entry
    recording, notes = conformed(recording, baseline)
    reference = references.reference_for(recording)
    comparison = reference.compare(recording)
    is_reference, indices = reference.recording.entry is entry, comparison.indices
    if is_reference:
        indices = np.where(np.isnan(indices) & ~comparison.dead.all(), np.nan, _UNCHANGED)
    moments = Moments.of(recording.received)
    pw = power_ratio(moments, baseline_moments)
    cc = correlation_coefficient(moments, baseline_moments)
    measured.values.append(np.vstack([pw, cc, indices]))
    inverted = references.polarity_of(reference).reversed_channels(comparison)
    # Against a reference that holds no wave, neither test means anything.
    spoiled = [] if reference.dead.all() else list(spoilers(recording, comparison, inverted))
    stand_in = references.fallback.recording.entry
    measured.rows.append(
        _facts(recording, moments, entry is baseline.entry, is_reference)
        | {
            "faulty": bool(spoiled),
            "frequency_khz": reference.frequency_khz,
            "reference_cycles": stand_in.cycles
            if stand_in.cycles > baseline.entry.cycles
            else np.nan,
        }
    )
    measured.findings += recording.findings
    for note in [*notes, *faults(recording, baseline, comparison), *spoiled]:
        measured.note(entry, *note)


def _note_last_left_out(entries: Sequence[Entry], measured: Measured) -> None:
    """A recording that is left out still shows that the coupon lived that long."""
    left_out = {found.file for found in measured.findings if found.action in ("left out", "stops")}
    cycles = max((entry.cycles for entry in entries if entry.file in left_out), default=np.nan)
    for row in measured.rows:
        row["left_out_at"] = cycles


def _in_listed_order(entries: Sequence[Entry], measured: Measured) -> Measured:
    place = {entry.file: i for i, entry in reversed(list(enumerate(entries)))}
    order = sorted(range(len(measured.rows)), key=lambda i: place[measured.rows[i]["file"]])
    rows, values = [measured.rows[i] for i in order], [measured.values[i] for i in order]
    return replace(measured, rows=rows, values=values)


def _facts(
    recording: Recording, traces: Moments, baseline: bool, reference: bool
) -> dict[str, Any]:
    entry = recording.entry
    signals = traces.power.tobytes() + traces.centred[0].tobytes()
    return {
        "coupon": entry.coupon,
        "cycles": entry.cycles,
        "file": entry.file,
        "condition": entry.condition,
        "load": np.nan if entry.load_kips is None else entry.load_kips,
        "states_load": entry.load_kips is not None,
        "layup": entry.layup,
        "life": entry.life,
        "label": next(iter(entry.labels.values()), np.nan),
        "baseline": baseline,
        "marked": entry.marked,
        "reference": baseline or reference,
        "excited": recording.excitation is not None,
        "simulated": recording.simulated,
        "sha256": recording.sha256,
        "signals": hashlib.sha256(signals).hexdigest()[:32],
    }


def _recordings(
    entries: Sequence[Entry], reading: Reading, measured: Measured, tick: Callable[[], Any]
) -> Iterator[Recording]:
    """The baseline first, then the others by cycles, corrected as the config says."""

    def corrections(entry: Entry) -> dict[str, Any]:
        found = [c for c in reading.corrections if matches(entry.file, c["file"])]
        return {key: value for correction in found for key, value in correction.items()}

    def turn(entry: Entry) -> tuple[bool, float]:
        cycles = corrections(entry).get("cycles", entry.cycles)
        return not entry.baseline, float(np.nan_to_num(cycles, nan=np.inf))

    for entry in sorted(entries, key=turn):
        tick()
        correction = corrections(entry)
        reason = correction.get("reason", "the config says so")
        if correction.get("exclude"):
            measured.note(entry, "config", "left out", reason)
            continue
        try:
            recording = read_recording(entry)
        except InputError as error:
            _unreadable(entry, error, reading, measured)
            continue
        changes = {key: correction[key] for key in ("cycles", "condition") if key in correction}
        if changes:
            said = ", ".join(f"{key} set to {value}" for key, value in changes.items())
            measured.note(entry, "config", "corrected", f"{said}: {reason}")
            pristine = recording.entry.pristine and "cycles" not in changes
            recording = replace(
                recording, entry=replace(recording.entry, pristine=pristine, **changes)
            )
        yield recording


def _unreadable(entry: Entry, error: InputError, reading: Reading, measured: Measured) -> None:
    if reading.unreadable == "stop":
        raise InputError(
            f"{error}. To go on without it, set unreadable: skip in the config."
        ) from error
    cause = str(error).removeprefix(str(entry.paths[0])).lstrip(":, ")
    measured.note(
        entry, "unreadable", "left out" if reading.unreadable == "skip" else "stops", cause
    )


def _judge_baseline(baseline: Entry, measured: Measured) -> None:
    """Damage dims a wave gradually; it does not double its energy or change its shape at once."""
    later = [i for i, row in enumerate(measured.rows) if row["cycles"] > baseline.cycles]
    if not later:
        return
    following = [
        i for i in later if measured.rows[i]["cycles"] == measured.rows[later[0]]["cycles"]
    ]
    values = np.hstack([measured.values[i] for i in following])
    values = values[:, np.isfinite(values).all(axis=0)]
    if not values.size:
        return
    typical = dict(zip(MEASURES, np.median(values, axis=1), strict=True))
    if typical["energy"] > np.log(2) or typical["coherence"] < 0.5:
        detail = (
            f"the baseline is unlike the next recordings: their first arrival has "
            f"{np.exp(typical['energy']):.1f} times its energy, and coherence "
            f"{typical['coherence']:.2f}"
        )
        measured.note(baseline, "odd baseline", "flagged", detail)
