"""Judges whether a recording shows its coupon unchanged, damaged, or neither for sure.

A change is damage if it passes its limit by more than all harmless causes together could explain.
Otherwise the verdict is undecided if there is any doubt, and clear if there is none. No later
recording is used, and an alarm does not end because a path or a whole recording gives no reading.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lambent.baselines.changes import Change
from lambent.baselines.observation import Observation
from lambent.baselines.references import is_another_load
from lambent.baselines.row import Role, Row
from lambent.baselines.transducers import changed_alike
from lambent.baselines.undamaged import Measure
from lambent.constants import STANDING
from lambent.detection import harmless_causes
from lambent.detection.cautions import Verdict, verdict_of
from lambent.detection.growth import Growth, Losses, Rise
from lambent.detection.harmless_causes import HarmlessCause
from lambent.features.measured import Measured
from lambent.findings import Finding, FindingKind
from lambent.schema import LeftOut
from lambent.signals.paths import paths_of

# NASA's baselines were recorded with the coupon lying free.
_AS_THE_BASELINE = ("baseline", "traction free")
_OWN_BASELINE = Finding(
    FindingKind.OWN_BASELINE,
    "it is the coupon's first checkpoint and so its own baseline, but it may already be damaged",
)


@dataclass(frozen=True, eq=False)
class Judgement:
    """The verdict on one recording, with its grounds.

    Attributes
    ----------
    doubts : why it cannot be clear, the weightiest first.
    sizes, thresholds : each path's changes and what they may be, as (measure, path). The sizes
        are missing on a path that gave no reading, unless it keeps those of a standing alarm.
    alarming : which of those changes nothing but damage explains.
    is_past : which are past their thresholds, or were and have hardly fallen back.
    measure, path : the change that is furthest towards its threshold. In alarm it is one of those.
    is_read : False if the recording gave no reading, and has only those figures that a standing
        alarm had.
    place : its place among the coupon's rows, or None if it was left out.
    """

    cycles: float
    file: str
    place: int | None
    doubts: tuple[Finding, ...]
    sizes: np.ndarray
    thresholds: np.ndarray
    alarming: np.ndarray
    is_past: np.ndarray
    measure: Measure = Measure.LOSS
    path: int = 0
    is_read: bool = False
    transducers: tuple[str, ...] = ()
    unheard: tuple[str, ...] = ()
    has_drifted: bool = False
    baselines: int = 0
    knows_scatter: bool = False
    growth: Growth = field(default_factory=Growth)

    @cached_property
    def verdict(self) -> Verdict:
        return verdict_of(bool(self.alarming.any()), [doubt.kind for doubt in self.doubts])

    @property
    def severity(self) -> float:
        """The size of the leading change over its threshold."""
        return float((self.sizes / self.thresholds)[self.measure, self.path])

    @property
    def severities(self) -> np.ndarray:
        """Each path's greatest size of a change over its threshold."""
        return np.asarray(np.fmax.reduce(self.sizes / self.thresholds))

    @property
    def cause(self) -> str:
        """What changed the waves: damage, a transducer, the environment, or nothing."""
        if self.verdict == Verdict.DAMAGE:
            return "damage"
        if self.transducers:
            return f"transducer {self.transducers[0]}"
        drifted = self.has_drifted or any(doubt.kind == FindingKind.DRIFT for doubt in self.doubts)
        return "environment" if drifted else ""

    @property
    def caution(self) -> str:
        """The kind of the weightiest doubt. An alarm keeps only one that bears on its figures."""
        kinds = [doubt.kind for doubt in self.doubts]
        if self.verdict == Verdict.DAMAGE:
            kinds = [
                kind
                for kind in kinds
                if kind in (FindingKind.NO_READING, FindingKind.OTHER_CONDITION)
            ]
        return kinds[0].value if kinds else ""

    def doubting(self, doubts: Iterable[Finding]) -> "Judgement":
        """Return the judgement with those of these doubts whose kinds it does not have yet."""
        kinds = {doubt.kind for doubt in self.doubts}
        further = [doubt for doubt in doubts if doubt.kind not in kinds]
        return replace(self, doubts=(*self.doubts, *further))


def lost_share(loss: np.ndarray) -> np.ndarray:
    """Return the share of the amplitude that a loss of level takes."""
    return np.asarray(-np.expm1(-loss))


def judge(coupon: Measured, false_alarm_rate: float, floor: float) -> list[Judgement]:
    """Return a judgement for each recording and each checkpoint that has none, in order of time."""
    # Without a cycle count, a baseline comes first and any other recording last.
    due = [
        (-1.0 if np.isnan(row.cycles) and coupon.places[place] == 0 else row.cycles, place)
        for place, row in enumerate(coupon.rows)
    ]
    due += [
        (skipped.entry.cycles, len(coupon.rows) + n)
        for n, skipped in enumerate(coupon.left_out)
        if _leaves_a_gap(skipped, coupon)
    ]
    coupon_judge = _CouponJudge(coupon, false_alarm_rate, floor)
    return [
        coupon_judge.of_recording(place)
        if place < len(coupon.rows)
        else coupon_judge.of_left_out(coupon.left_out[place - len(coupon.rows)])
        for _, place in sorted(due, key=lambda item: (np.nan_to_num(item[0], nan=np.inf), item[1]))
    ]


def _leaves_a_gap(left_out: LeftOut, coupon: Measured) -> bool:
    """Return whether no recording speaks for the checkpoint of one that is left out.

    One that was excluded counts only if it is the last.
    """
    cycles = left_out.entry.cycles
    if left_out.finding.kind == FindingKind.UNREADABLE:
        return all(row.cycles != cycles for row in coupon.rows)
    return all(row.cycles < cycles for row in coupon.rows)


def _condition(row: Row) -> str:
    return "" if row.condition in _AS_THE_BASELINE else row.condition or ""


class _CouponJudge:
    """A judge of one coupon's recordings in order, which remembers what the later ones need."""

    def __init__(self, coupon: Measured, rate: float, floor: float) -> None:
        self._coupon, self._rate, self._floor = coupon, rate, floor
        self._paths = paths_of(coupon.channels)
        self._references = {
            observation.baseline_set: observation.row
            for observation in coupon.observations
            if observation.row.role in (Role.BASELINE, Role.REFERENCE)
        }
        nothing = np.full((len(Measure), len(self._paths) or 1), np.nan)
        self._last = self._blank = Judgement(
            np.nan, "", None, (), nothing, nothing, nothing > 0, nothing > 0
        )
        self._last_of_set: dict[int, Judgement] = {}
        self._first_levels: dict[tuple[int, str], np.ndarray] = {}
        self._other_loads: set[float | None] = set()
        self._rises: dict[tuple[int, str], Rise] = defaultdict(lambda: Rise(len(self._paths)))
        self._losses: dict[tuple[int, str], Losses] = defaultdict(
            lambda: Losses(len(coupon.rows), len(self._paths))
        )

    def of_left_out(self, left_out: LeftOut) -> Judgement:
        """Return the judgement of a recording that is left out."""
        return self._unread(
            left_out.entry.cycles, left_out.entry.file, None, "the recording is left out"
        )

    def _unread(self, cycles: float, file: str, place: int | None, detail: str) -> Judgement:
        """Return the judgement of a recording with no reading, which keeps a standing alarm.

        An alarm must not end because the wave has gone altogether.
        """
        return replace(
            self._last if self._last.verdict == Verdict.DAMAGE else self._blank,
            cycles=cycles,
            file=file,
            place=place,
            doubts=(Finding(FindingKind.NO_READING, detail),),
            is_read=False,
            transducers=(),
            unheard=tuple(self._paths.names),
            has_drifted=False,
            growth=Growth(),
        )

    def of_recording(self, place: int) -> Judgement:
        """Return the judgement of the recording at this place among the coupon's rows."""
        observation, change = self._coupon.observations[place], self._coupon.changes[place]
        row = observation.row
        if change is None:
            cause = next(
                (doubt.detail for doubt in observation.doubts if doubt.kind == row.fault), ""
            )
            return self._unread(
                row.cycles, row.file, place, cause or "the recording cannot be used"
            )
        sizes, limits = change.sizes, change.limits(self._rate, self._floor)
        last = self._last_of_set.get(observation.baseline_set)
        if row.is_undamaged:  # it is now a baseline itself
            sizes[Measure.SHAPE] = np.where(np.isnan(sizes[Measure.SHAPE]), np.nan, 0.0)
        drift = harmless_causes.temperature(change, limits)
        causes = [drift, *self._harmless_causes(observation, change, limits)]
        room, thresholds = sum(harmless.room for harmless in causes), limits + drift.room
        suspects = changed_alike(sizes, sizes > thresholds, self._paths)
        alarming = sizes > limits + room + sum(suspects.values())
        if last:
            alarming |= last.alarming & (sizes > STANDING * limits + room)
            limits = np.where(last.is_past, STANDING * limits, limits)
        is_past = sizes > limits + drift.room
        transducers = (
            *sorted(change.faults, key=lambda name: -abs(change.faults[name])),
            *(name for name in suspects if name not in change.faults),
        )
        # A path that only a later baseline brought was not yet expected.
        expected = len(observation.compared_with)
        unheard = tuple(
            np.compress(np.isnan(change.level[:expected]), self._paths.names[:expected])
        )
        ruled_out = (sum(suspects.values()) > 0) | row.is_undamaged
        doubts = [*observation.doubts, *_array_doubts(transducers, unheard)]
        if self._is_own_baseline(row):
            doubts.append(_OWN_BASELINE)
        doubts += harmless_causes.needed(causes, np.where(ruled_out, 0, sizes - limits))
        if row.is_undamaged and (sizes > thresholds)[[Measure.LOSS, Measure.GAIN]].any():
            doubts.append(Finding(FindingKind.ODD_BASELINE, "it is unlike the other baselines"))
        doubts += harmless_causes.blind_spots(change, limits, self._floor)
        if row.is_undamaged:
            alarming[:] = False
        if last:
            # A path that was in alarm when it was last heard stays so.
            standing = np.isnan(change.level) & last.alarming.any(axis=0)
            sizes = np.where(standing, last.sizes, sizes)
            thresholds = np.where(standing, last.thresholds, thresholds)
            alarming = np.where(standing, last.alarming, alarming)
        severities = np.nan_to_num(sizes / thresholds, nan=-1)
        if alarming.any():
            severities = np.where(alarming, severities, 0.0)
        measure, path = map(int, np.unravel_index(severities.argmax(), severities.shape))
        levels = change.undamaged.levels
        losses = self._losses[self._series(observation)]
        losses.add(row.cycles, lost_share(-change.level))
        self._last = self._last_of_set[observation.baseline_set] = Judgement(
            row.cycles,
            row.file,
            place,
            tuple(doubts),
            sizes,
            thresholds,
            alarming,
            is_past,
            Measure(measure),
            path,
            is_read=True,
            transducers=transducers,
            unheard=unheard,
            has_drifted=change.has_drifted,
            baselines=int(levels.counts[path]),
            knows_scatter=bool(change.undamaged.knows_scatter[path]),
            growth=losses.growth(path),
        )
        return self._last

    def _is_own_baseline(self, row: Row) -> bool:
        """Return whether a recording serves as undamaged, though nothing says that it is."""
        marked_at = [
            reference.cycles for reference in self._references.values() if reference.marked
        ]
        return row.is_undamaged and not row.marked and row.cycles not in (0, *marked_at)

    def _harmless_causes(
        self, observation: Observation, change: Change, limits: np.ndarray
    ) -> Iterator[HarmlessCause]:
        row, reference = observation.row, self._references[observation.baseline_set]
        series = self._series(observation)
        if series[1] != _condition(reference):
            yield harmless_causes.condition(self._first_levels.setdefault(series, change.level))
        yield from harmless_causes.receiver(change, self._paths, row.excited and reference.excited)
        yield harmless_causes.clipping(change)
        yield from harmless_causes.baselines(change, limits, self._paths)
        is_growing = self._rises[series].keeps_growing(np.fmax(-change.level, 0))
        yield harmless_causes.scaling(change, self._paths, is_growing)

    def _series(self, observation: Observation) -> tuple[int, str]:
        """Return what a recording shares with those that it can be followed from."""
        row, reference = observation.row, self._references[observation.baseline_set]
        if not is_another_load(reference.load, row.load):
            return observation.baseline_set, _condition(row)
        known = (load for load in self._other_loads if not is_another_load(load, row.load))
        self._other_loads.add(load := next(known, row.load))
        return observation.baseline_set, f"{_condition(row)} at {load}"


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
