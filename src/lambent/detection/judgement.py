"""The verdict on one recording, with its grounds and all that a page shows of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lambent.baselines.row import Row
from lambent.baselines.undamaged import Measure
from lambent.detection.cautions import Verdict, verdict_of
from lambent.detection.damage_map import DamageMap
from lambent.detection.growth import Growth
from lambent.findings import Finding, FindingKind
from lambent.schema import Channel, Event
from lambent.signals.residual import Residual
from lambent.signals.views import View


@dataclass(frozen=True, eq=False)
class Judgement:
    """The verdict on one recording, with its grounds.

    Attributes
    ----------
    turn : its place in the order in which the coupon's recordings are measured.
    doubts : why it cannot be clear, the weightiest first.
    sizes, thresholds : each path's changes and what they may be, as (measure, path). They count
        from `since_cycles`. The sizes are missing on a path that gave no reading, unless it keeps
        those of a standing alarm.
    alarming : which of those changes nothing but damage explains.
    is_past : which are past their thresholds, or were and have hardly fallen back.
    totals : each path's level and slowing since the baselines, as they were last heard.
    is_heard : the paths that gave a reading. With none, it has only a standing alarm's figures.
    measure, path : the change that is furthest towards its threshold. In alarm it is one of those.
    row : its facts, or None if it was left out.
    is_since_accepted : whether `since_cycles` is an accepted checkpoint, and not the baselines.
    has_sped_up, peak_us : of the leading path, and when most of its residual lies.
    compared_with : for each path the turn of the baseline that its trace is drawn over.
    residual : what its map is made from. It is dropped once that is made.
    """

    turn: int
    cycles: float
    file: str
    channels: tuple[Channel, ...]
    doubts: tuple[Finding, ...]
    sizes: np.ndarray
    thresholds: np.ndarray
    alarming: np.ndarray
    is_past: np.ndarray
    totals: np.ndarray
    is_heard: np.ndarray
    measure: Measure = Measure.LOSS
    path: int = 0
    row: Row | None = None
    series: str = ""
    event: Event = field(default_factory=Event)
    since_cycles: float = np.nan
    is_since_accepted: bool = False
    findings: tuple[Finding, ...] = ()
    transducers: tuple[str, ...] = ()
    unheard: tuple[str, ...] = ()
    has_drifted: bool = False
    has_sped_up: bool = False
    peak_us: float = np.nan
    baselines: int = 0
    knows_scatter: bool = False
    growth: Growth = field(default_factory=Growth)
    compared_with: tuple[int, ...] = ()
    view: View | None = None
    residual: Residual | None = None
    map: DamageMap | None = None

    @classmethod
    def blank(cls, channels: tuple[Channel, ...], paths: int) -> "Judgement":
        """Return a judgement with no figures."""
        nothing = np.full((len(Measure), paths or 1), np.nan)
        none = nothing > 0
        return cls(0, np.nan, "", channels, (), nothing, nothing, none, none, nothing[:2], none[0])

    @property
    def is_read(self) -> bool:
        return bool(self.is_heard.any())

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
