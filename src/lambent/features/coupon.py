"""Measures one coupon's recordings against its baseline, a recording at a time."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from lambent.data.reading import Reading
from lambent.errors import InputError
from lambent.features.conform import conformed
from lambent.features.paper import Moments, correlation_coefficient, power_ratio
from lambent.features.quality import faults, spoilers
from lambent.features.references import References
from lambent.features.refined import INDICES
from lambent.schema import Channel, Entry, Finding, Kind, Recording

MEASURES = (Kind.POWER, Kind.CORRELATION, *INDICES)
_UNCHANGED = np.array([0.0, 0.0, 0.0, 1.0])[:, None]


@dataclass
class Measured:
    """A row of facts and a (measure, channel) array for each recording of a coupon."""

    channels: tuple[Channel, ...] = ()
    rows: list[dict[str, Any]] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def note(self, entry: Entry, kind: str, action: str, detail: str) -> None:
        self.findings.append(Finding(entry.coupon, entry.file, kind, action, detail))


def measure_coupon(
    entries: Sequence[Entry], reading: Reading, tick: Callable[[], Any] = lambda: None
) -> Measured:
    """Each recording is compared only with the baseline and with recordings before it."""

    def ticking() -> Iterator[Entry]:
        for entry in reading.baseline_first(entries):
            tick()
            yield entry

    measured = Measured()
    recordings = reading.recordings(ticking(), measured.findings.append)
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
            measured.findings.append(reading.given_up(recording.entry, error))
    if (stand_in := references.fallback.recording.entry) is not baseline.entry:
        detail = f"the baseline holds no wave, so the refined features compare with {stand_in.file}"
        measured.note(baseline.entry, "odd baseline", "corrected", detail)
    _judge_baseline(baseline.entry, measured)
    _note_last_left_out(entries, measured)
    return _in_listed_order(entries, measured)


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
        "nasa": entry.nasa,
        "simulated": recording.simulated,
        "sha256": recording.sha256,
        "signals": hashlib.sha256(signals).hexdigest()[:32],
    }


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
    if typical[Kind.ENERGY] > np.log(2) or typical[Kind.COHERENCE] < 0.5:
        detail = (
            f"the baseline is unlike the next recordings: their first arrival has "
            f"{np.exp(typical[Kind.ENERGY]):.1f} times its energy, and coherence "
            f"{typical[Kind.COHERENCE]:.2f}"
        )
        measured.note(baseline, "odd baseline", "flagged", detail)
