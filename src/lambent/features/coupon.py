"""Measures one coupon's recordings against its baseline, a recording at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lambent.data.reading import Reading
from lambent.errors import InputError
from lambent.features.compensation import Change, Family, compensated
from lambent.features.gauge import MEASURES, Gauge, Observation
from lambent.features.measuring import Measuring
from lambent.features.paths import Paths
from lambent.features.views import View
from lambent.schema import Channel, Entry, Finding, Kind


@dataclass
class Measured:
    """A row of facts and a (measure, channel) array for each recording of a coupon.

    `values` is as measured, and `compensated` is freed of temperature and of faulty transducers.
    The `views` are of the `shown` channels, one a path. A run's files keep neither them nor the
    `changes`.
    """

    channels: tuple[Channel, ...] = ()
    rows: list[dict[str, Any]] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)
    compensated: list[np.ndarray] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    views: list[View | None] = field(default_factory=list)
    shown: tuple[Channel, ...] = ()

    def note(self, entry: Entry, kind: str, action: str, detail: str) -> None:
        self.findings.append(Finding(entry.coupon, entry.file, kind, action, detail))


@dataclass
class Progress:
    """What a coupon's first `read` entries have given, in the order in which they are measured."""

    read: int = 0
    gauge: Gauge | None = None
    observations: list[Observation] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def measure_coupon(
    entries: Sequence[Entry],
    reading: Reading,
    measuring: Measuring | None = None,
    tick: Callable[[], Any] = lambda: None,
    progress: Progress | None = None,
) -> Measured:
    """Each recording is compared only with the baseline and with recordings before it.

    It goes on from `progress`, and brings that up to date.
    """
    done = progress or Progress()

    def unread() -> Iterator[Entry]:
        for entry in reading.baseline_first(entries)[done.read :]:
            tick()
            done.read += 1
            yield entry

    for recording in reading.recordings(unread(), done.findings.append):
        if done.gauge is None:
            done.gauge = Gauge(recording, measuring or Measuring())
            if not (first := recording.entry).marked and first.cycles != 0:
                detail = "no usable baseline is marked or at cycle 0, so the first recording serves"
                done.findings.append(
                    Finding(first.coupon, first.file, "missing baseline", "flagged", detail)
                )
        try:
            observation, findings = done.gauge.observe(recording)
        except InputError as error:
            done.findings.append(reading.given_up(recording.entry, error))
        else:
            done.observations.append(observation)
            done.findings += findings
    if done.gauge is None:
        return Measured(findings=list(done.findings))
    measured, baseline = _compensated(done, done.gauge), done.gauge.baseline.entry
    if (stand_in := done.gauge.references.fallback.recording.entry) is not baseline:
        detail = f"the baseline holds no wave, so the refined features compare with {stand_in.file}"
        measured.note(baseline, "odd baseline", "corrected", detail)
    _judge_baseline(baseline, measured)
    _note_last_left_out(entries, measured)
    return _in_listed_order(entries, measured)


def _compensated(done: Progress, gauge: Gauge) -> Measured:
    channels = gauge.baseline.channels
    shown, paths = tuple(channels[place] for place in gauge.shown), Paths(channels)
    measured = Measured(channels, findings=list(done.findings), shown=shown)
    families: dict[int, Family] = defaultdict(lambda: Family(paths))
    for observation in done.observations:
        row = observation.row
        change = families[row["family"]].change(observation)
        measured.rows.append(dict(row))
        measured.values.append(observation.values)
        measured.compensated.append(compensated(observation, change, paths))
        measured.changes.append(change)
        measured.views.append(observation.view)
        measured.findings += [Finding(row["coupon"], row["file"], *own) for own in change.notes()]
    return measured


def _note_last_left_out(entries: Sequence[Entry], measured: Measured) -> None:
    """A recording that is left out still shows that the coupon lived that long."""
    left_out = {found.file for found in measured.findings if found.action in ("left out", "stops")}
    cycles = max((entry.cycles for entry in entries if entry.file in left_out), default=np.nan)
    for row in measured.rows:
        row["left_out_at"] = cycles


def _in_listed_order(entries: Sequence[Entry], measured: Measured) -> Measured:
    place = {entry.file: i for i, entry in reversed(list(enumerate(entries)))}
    order = sorted(range(len(measured.rows)), key=lambda i: place[measured.rows[i]["file"]])
    for name in ("rows", "values", "compensated", "changes", "views"):
        setattr(measured, name, [getattr(measured, name)[i] for i in order])
    return measured


def _judge_baseline(baseline: Entry, measured: Measured) -> None:
    """Damage dims a wave gradually; it does not double its energy or change its shape at once."""
    later = [i for i, row in enumerate(measured.rows) if row["cycles"] > baseline.cycles]
    if not later:
        return
    following = [
        i for i in later if measured.rows[i]["cycles"] == measured.rows[later[0]]["cycles"]
    ]
    values = np.hstack([measured.compensated[i] for i in following])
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
