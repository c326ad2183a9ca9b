"""Judges whether a recording shows its coupon unchanged, damaged, or neither for sure.

A change is damage if it passes its limit by more than all harmless causes together could explain.
Otherwise the verdict is undecided if there is any doubt, and clear if there is none. No later
recording is used, and an alarm does not end because a path or a whole recording gives no reading,
or because a transducer is replaced.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from lambent.baselines.changes import Change
from lambent.baselines.history import Compared
from lambent.baselines.row import Role, Row
from lambent.baselines.transducers import changed_alike
from lambent.baselines.undamaged import Measure
from lambent.constants import STANDING
from lambent.detection import harmless_causes
from lambent.detection.cautions import Verdict
from lambent.detection.growth import Growth, Losses
from lambent.detection.harmless_causes import HarmlessCause
from lambent.detection.judgement import Judgement, lost_share
from lambent.detection.rise import Rise
from lambent.findings import Finding, FindingKind
from lambent.packing import copied
from lambent.schema import Channel, Entry, LeftOut
from lambent.signals.paths import paths_of

_OWN_BASELINE = Finding(
    FindingKind.OWN_BASELINE,
    "it is the coupon's first checkpoint and so its own baseline, but it may already be damaged",
)
_INCOMPLETE = Finding(FindingKind.INCOMPLETE, "the checkpoint does not have all its files yet")


@dataclass
class Series:
    """What the judge remembers of the recordings that share a condition and a load.

    `held` marks the paths whose alarm has outlasted their transducer. `first_level` is that of the
    series' first recording, while no baseline has its condition.
    """

    last: Judgement
    rise: Rise
    losses: Losses
    held: np.ndarray
    first_level: np.ndarray | None

    def restart(self, accepted: np.ndarray, replaced: np.ndarray) -> None:
        """Let these paths start again. Only on the accepted ones does an alarm end."""
        last = self.last
        self.held = ~accepted & (self.held | (replaced & last.alarming.any(axis=0)))
        self.rise.restart(accepted | replaced)
        self.last = replace(
            last, alarming=last.alarming & ~accepted, is_past=last.is_past & ~(accepted | replaced)
        )
        if accepted.any():
            self.first_level = None


@dataclass
class Judge:
    """A judge of one coupon's recordings in order, which remembers what the later ones need.

    Each verdict goes to `judgements`, from which its user may take it.
    """

    false_alarm_rate: float
    floor: float
    judgements: list[Judgement] = field(default_factory=list)
    channels: tuple[Channel, ...] = ()
    series: dict[str, Series] = field(default_factory=dict)
    last: Judgement | None = None
    marked_at: list[float] = field(default_factory=list)
    first_cycles: float = np.nan
    accepted_at: list[float] = field(default_factory=list)

    def is_damage(self, compared: Compared) -> bool:
        """Return whether a recording would be in alarm, and remember nothing of it."""
        trial = copied(replace(self, judgements=[]))
        trial.add(0, compared)
        return trial.judgements[-1].verdict == Verdict.DAMAGE

    def add(self, turn: int, recording: Compared | LeftOut) -> None:
        """Judge the next recording."""
        entry = recording.entry
        if isinstance(recording, LeftOut):
            judgement = self._unread(entry, "the recording is left out")
            judgement = replace(judgement, findings=(recording.finding,))
        else:
            judgement = self._of_recording(recording)
        accepted = [at for at in self.accepted_at if at != entry.cycles]
        self.judgements.append(
            replace(
                judgement,
                turn=turn,
                cycles=entry.cycles,
                file=entry.file,
                event=entry.event,
                since_cycles=accepted[-1] if accepted else self.first_cycles,
                is_since_accepted=bool(accepted),
            )
        )
        if entry.event.accepted and judgement.is_read:
            self.accepted_at.append(entry.cycles)

    def _unread(self, entry: Entry, detail: str) -> Judgement:
        """Return the judgement of a recording with no reading, which keeps a standing alarm.

        An alarm must not end because the wave has gone altogether.
        """
        paths = paths_of(self.channels)
        blank = Judgement.blank(self.channels, len(paths))
        if not (last := self.last) or last.verdict != Verdict.DAMAGE or last.event.accepted:
            last = blank
        return replace(
            last,
            doubts=(Finding(FindingKind.NO_READING, detail),),
            is_heard=blank.is_heard,
            row=None,
            series="",
            transducers=(),
            unheard=tuple(paths.names),
            has_drifted=False,
            growth=Growth(),
        )

    def _of_recording(self, compared: Compared) -> Judgement:
        observation, change = compared.since.observation, compared.since.change
        row = observation.row
        if compared.channels != self.channels:
            self.channels, self.series, self.last = compared.channels, {}, None
        if row.role in (Role.BASELINE, Role.REFERENCE):
            self.marked_at += [row.cycles] if row.marked else []
            self.first_cycles = float(np.fmin(self.first_cycles, row.cycles))
        if change is None:
            cause = next(
                (doubt.detail for doubt in observation.doubts if doubt.kind == row.fault), ""
            )
            judgement = self._unread(compared.entry, cause or "the recording cannot be used")
        else:
            series = self._series(compared, change)
            judgement = self._of_change(compared, change, series)
            series.last = self.last = replace(judgement, event=compared.entry.event)
            if (
                judgement.verdict == Verdict.DAMAGE
                or judgement.caution == FindingKind.FEW_BASELINES
            ):
                judgement = replace(judgement, residual=observation.residual)
        if any(doubt.kind == FindingKind.CHANGED_BASELINE for doubt in judgement.doubts):
            judgement = replace(
                judgement, alarming=np.zeros_like(judgement.alarming), residual=None
            )
        return replace(
            judgement,
            row=row,
            series=compared.series,
            findings=compared.findings,
            compared_with=tuple(observation.compared_with.tolist()),
            view=observation.view,
        )

    def _series(self, compared: Compared, change: Change) -> Series:
        """Return the recording's series, in which the paths of any event have started again."""
        count = len(change.level)
        if compared.series not in self.series:
            self.series[compared.series] = Series(
                Judgement.blank(self.channels, count),
                Rise.of(count),
                Losses.of(count),
                np.zeros(count, bool),
                None if compared.is_like_it else change.level,
            )
        series = self.series[compared.series]
        if compared.since.accepted.any() or compared.since.replaced.any():
            series.restart(compared.since.accepted, compared.since.replaced)
        return series

    def _of_change(self, compared: Compared, change: Change, series: Series) -> Judgement:
        """Return the judgement of a recording that gave a reading."""
        observation, paths, last = compared.since.observation, paths_of(self.channels), series.last
        row, is_heard = observation.row, np.isfinite(change.level)
        sizes, limits = change.sizes, change.limits(self.false_alarm_rate, self.floor)
        if row.is_undamaged:  # it is now a baseline itself
            sizes[Measure.SHAPE] = np.where(np.isnan(sizes[Measure.SHAPE]), np.nan, 0.0)
        drift = harmless_causes.temperature(change, limits)
        is_growing = series.rise.keeps_growing(-change.level)
        is_no_gain = is_growing | last.alarming[Measure.LOSS]
        causes = [drift, *_harmless_causes(compared, change, limits, series, is_no_gain)]
        room, thresholds = sum(harmless.room for harmless in causes), limits + drift.room
        suspects = changed_alike(sizes, sizes > thresholds, paths)
        alarming = sizes > limits + room + sum(suspects.values())
        alarming |= last.alarming & (sizes > STANDING * limits + room)
        alarming[Measure.LOSS] |= last.alarming[Measure.LOSS] & is_growing
        limits = np.where(last.is_past, STANDING * limits, limits)
        is_past = sizes > limits + drift.room
        faulty = sorted(change.faults, key=lambda name: -abs(change.faults[name]))
        transducers = tuple(dict.fromkeys([*faulty, *suspects])) if compared.is_whole else ()
        unheard = tuple(
            name for name, heard in zip(paths.names, is_heard, strict=True) if not heard
        )
        ruled_out = (sum(suspects.values()) > 0) | row.is_undamaged
        doubts = [*observation.doubts, *_array_doubts(transducers, unheard)]
        doubts += [] if compared.is_whole else [_INCOMPLETE]
        doubts += [_OWN_BASELINE] if self._is_own_baseline(row) else []
        doubts += harmless_causes.needed(causes, np.where(ruled_out, 0, sizes - limits))
        if row.is_undamaged and (sizes > thresholds)[[Measure.LOSS, Measure.GAIN]].any():
            doubts.append(Finding(FindingKind.ODD_BASELINE, "it is unlike the other baselines"))
        doubts += harmless_causes.blind_spots(change, limits, self.floor)
        if row.is_undamaged:
            alarming[:] = False
        # A path that was in alarm when it was last heard, or when it was replaced, stays so.
        standing = (~is_heard | series.held) & last.alarming.any(axis=0)
        sizes = np.where(standing, last.sizes, sizes)
        thresholds = np.where(standing, last.thresholds, thresholds)
        alarming = np.where(standing, last.alarming, alarming)
        severities = np.nan_to_num(sizes / thresholds, nan=-1)
        if alarming.any():
            severities = np.where(alarming, severities, 0.0)
        measure, path = map(int, np.unravel_index(severities.argmax(), severities.shape))
        totals = compared.since.totals
        series.losses.add(row.cycles, np.where(is_heard, lost_share(-totals[0]), np.nan))
        return Judgement(
            0,
            row.cycles,
            row.file,
            self.channels,
            tuple(doubts),
            sizes,
            thresholds,
            alarming,
            is_past,
            totals,
            is_heard,
            Measure(measure),
            path,
            transducers=transducers,
            unheard=unheard,
            has_drifted=change.has_drifted,
            has_sped_up=bool(change.slowing[path] < 0),
            peak_us=np.nan if standing[path] else float(observation.residual.peaks_us[path]),
            baselines=int(change.undamaged.levels.counts[path]),
            knows_scatter=bool(change.undamaged.knows_scatter[path]),
            growth=series.losses.growth(path),
        )

    def _is_own_baseline(self, row: Row) -> bool:
        """Return whether a recording serves as undamaged, though nothing says that it is."""
        return row.is_undamaged and not row.marked and row.cycles not in (0, *self.marked_at)


def _harmless_causes(
    compared: Compared, change: Change, limits: np.ndarray, series: Series, is_no_gain: np.ndarray
) -> Iterator[HarmlessCause]:
    paths = paths_of(compared.channels)
    if series.first_level is not None:
        yield harmless_causes.condition(series.first_level)
    is_excited = compared.observation.row.excited and compared.reference.excited
    yield from harmless_causes.receiver(change, paths, is_excited)
    yield harmless_causes.clipping(change)
    yield from harmless_causes.baselines(change, limits, paths)
    yield harmless_causes.scaling(change, paths, is_no_gain)


def _array_doubts(transducers: tuple[str, ...], unheard: tuple[str, ...]) -> list[Finding]:
    """Return the doubts that suspect transducers and unheard paths raise."""
    doubts = [
        Finding(
            FindingKind.TRANSDUCER,
            f"all paths of transducer {name} have changed, as a weak bond or damage right at it "
            "would make them",
        )
        for name in transducers
    ]
    if unheard:
        more = f" and {len(unheard) - 6} more" if len(unheard) > 6 else ""
        doubts.append(
            Finding(
                FindingKind.UNHEARD,
                f"there is no reading on {', '.join(unheard[:6])}{more}, so damage there would "
                "go unseen",
            )
        )
    return doubts
