"""What is known of one watched coupon: a row for every recording, and some whole judgements.

A long test keeps the judgements of evenly spaced recordings and of those that its story needs, so
that neither its cache nor its page grows without end.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lambent.constants import LEAST_SLOWING_SD, USUAL_LOSS_SD
from lambent.detection.cautions import Verdict, verdict_of
from lambent.detection.course import Course, course_of
from lambent.detection.judgement import Judgement
from lambent.detection.ledger import Ledger, finding_rows, row_of
from lambent.detection.trend import trends
from lambent.findings import Finding, FindingKind
from lambent.schema import Channel
from lambent.signals.paths import paths_of

MOST_JUDGEMENTS, TRACE_BYTES = 250, 2_200_000
_UNSEEN = (FindingKind.NO_READING, FindingKind.UNHEARD, FindingKind.INCOMPLETE)


@dataclass(frozen=True)
class Followed:
    """One watched coupon. Its `ledger`, `findings` and `kept` judgements are in turn."""

    name: str
    ledger: Ledger = field(default_factory=Ledger)
    findings: Ledger = field(default_factory=Ledger)
    kept: tuple[Judgement, ...] = ()

    def extended(self, judgements: Sequence[Judgement]) -> "Followed":
        return Followed(
            self.name,
            self.ledger.extended(list(map(row_of, judgements))),
            self.findings.extended(finding_rows(judgements)),
            (*self.kept, *judgements),
        )

    def before(self, turn: int) -> "Followed":
        """Return the coupon as it was before this turn."""
        kept = tuple(judgement for judgement in self.kept if judgement.turn < turn)
        return Followed(self.name, self.ledger.before(turn), self.findings.before(turn), kept)

    def thinned(self, turn: int) -> "Followed":
        """Return the coupon with no more judgements before this turn than a page could show.

        The baselines stay, since a later trace may be drawn over any of them.
        """
        if not len(self.ledger):
            return self
        needed = {
            *self.ledger["turn"][self.ledger["serves_as_baseline"]],
            *range(turn, len(self.ledger)),
        }
        return replace(self, kept=tuple(self._spaced(self.kept, turn, 1.0, needed)))

    def shown(self, share: float) -> list[Judgement]:
        """Return in the order of time the judgements that fit this share of a page."""
        count, needed = len(self.ledger), {self.latest.turn}
        for step in (1, 2):  # their baselines need room too, if they are many
            spaced = self._spaced(self.judgements, count, share / step, needed)
            baselines = {turn for one in spaced if one.view for turn in one.compared_with}
            if 10 * len(baselines - {one.turn for one in spaced if one.view}) < len(spaced):
                break
        return self._spaced(self.judgements, count, share / step, needed | baselines)

    def _spaced(
        self, judgements: Sequence[Judgement], count: int, share: float, needed: set[int]
    ) -> list[Judgement]:
        """Return the needed judgements, and evenly spaced ones of which fewer keep their traces.

        Each step is a power of two, so a longer test keeps none that a shorter one dropped.
        """
        size = next((one.view.traces.nbytes for one in self.kept if one.view), 1)
        step, traced_step = (
            2 ** math.ceil(math.log2(max(count / (share * room), 1)))
            for room in (MOST_JUDGEMENTS, min(MOST_JUDGEMENTS, TRACE_BYTES / size))
        )
        needed = needed | self._landmarks
        return [
            one if one.turn in needed or one.turn % traced_step == 0 else replace(one, view=None)
            for one in judgements
            if one.turn in needed or one.turn % step == 0
        ]

    @cached_property
    def _landmarks(self) -> set[int]:
        """The turns of the last verdicts, the events, the first alarm and the one before it."""
        turns, cycles, alarm = (self.ledger[name] for name in ("turn", "cycles", "alarm"))
        first = turns[alarm][:1]
        events = self.ledger["event"]
        firsts = turns[(events != "") & np.r_[True, np.diff(cycles) != 0]]
        dated = self.rows["cycles"] == np.fmax.reduce(self.rows["cycles"])
        worst = self.rows["turn"][[self.worst(dated)] if dated.any() else []]
        return {*firsts, *first, *(first - 1), *worst, turns[-1]}

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.kept[-1].channels

    @property
    def path_names(self) -> list[str]:
        return paths_of(self.channels).names

    @cached_property
    def rows(self) -> Ledger:
        """The ledger in the order of time.

        A recording that is left out has a row only if no other speaks for its checkpoint, and one
        that was excluded only if it is the last.
        """
        ledger = self.ledger
        cycles, is_listed = ledger["cycles"], ledger["is_listed"]
        is_alone = ~np.isin(cycles, cycles[is_listed])
        is_last = cycles > cycles[is_listed].max(initial=-1) if is_listed.any() else ~is_listed
        ledger = ledger.taken(is_listed | np.where(ledger["is_unreadable"], is_alone, is_last))
        # Without a cycle count, a baseline comes first and any other recording last.
        time = np.nan_to_num(ledger["cycles"], nan=np.inf)
        first = ledger["is_listed"].argmax()
        time[first] = -1 if np.isinf(time[first]) and ledger["is_listed"][first] else time[first]
        return ledger.taken(np.argsort(time, kind="stable"))

    @cached_property
    def judgements(self) -> list[Judgement]:
        """The judgements that are kept, in the order of time."""
        by_turn = {judgement.turn: judgement for judgement in self.kept}
        turns = self.rows["turn"]
        return [by_turn[turn] for turn in turns[np.isin(turns, list(by_turn))]]

    @cached_property
    def checkpoint_of(self) -> np.ndarray:
        """Each row's checkpoint, counted from 0. A recording with no cycle count is one itself."""
        return np.r_[0, np.cumsum(np.diff(self.rows["cycles"]) != 0)]

    def worst(self, rows: np.ndarray) -> int:
        """Return the place of the worst of the rows in this mask, and of equals the last."""
        keys = np.nan_to_num(self.rows["severity"]), self.rows["is_read"], self.rows["rank"]
        return int(np.flatnonzero(rows)[np.lexsort([key[rows] for key in keys])[-1]])

    @cached_property
    def latest_row(self) -> int:
        """The place of the row that speaks for the coupon.

        If only some recordings have a cycle count, the last of either kind may be the newest.
        """
        dated = self.checkpoint_of[np.isfinite(self.rows["cycles"])]
        return self.worst(np.isin(self.checkpoint_of, [self.checkpoint_of[-1], *dated[-1:]]))

    @cached_property
    def latest(self) -> Judgement:
        turn = self.rows["turn"][self.latest_row]
        return next(judgement for judgement in self.kept if judgement.turn == turn)

    @property
    def is_accepted(self) -> bool:
        """Whether its last checkpoint is accepted, so that no change up to there counts."""
        return self.latest.event.accepted and self.latest.is_read

    @property
    def doubts(self) -> tuple[Finding, ...]:
        """What keeps the coupon from being clear."""
        return tuple(
            doubt for doubt in self.latest.doubts if not self.is_accepted or doubt.kind in _UNSEEN
        )

    @property
    def verdict(self) -> Verdict:
        is_alarm = self.latest.verdict == Verdict.DAMAGE and not self.is_accepted
        return verdict_of(is_alarm, [doubt.kind for doubt in self.doubts])

    @property
    def is_marked(self) -> bool:
        """Whether the coupon is known to have been undamaged in its first recording."""
        return (
            not len(self.findings)
            or FindingKind.MISSING_BASELINE.value not in self.findings["kind"]
        )

    def course(
        self, limits: Mapping[str, float], columns: Mapping[str, np.ndarray], column: str | None
    ) -> Course:
        """Return the trend of the worst path's loss and slowing, and what became of the limits.

        `columns` has the manifest's values in turn. If `column` names one, the trend is its own.
        """
        rows = self.rows
        columns = {name: values[rows["turn"]] for name, values in columns.items()}
        if column:
            found = trends(rows["cycles"], (columns[column], None))
        else:
            found = np.full(len(rows), "", "U12")
            for series in np.unique(rows["series"]):
                own = (rows["series"] == series) & rows["is_read"] & ~rows["serves_as_baseline"]
                loss, slowing = (
                    pd.DataFrame(rows[name][own]).ffill().max(axis=1).to_numpy()
                    for name in ("losses", "slowings")
                )
                found[own] = trends(
                    rows["cycles"][own], (loss, USUAL_LOSS_SD), (slowing, LEAST_SLOWING_SD)
                )
        is_last = self.checkpoint_of == self.checkpoint_of[self.latest_row]
        totals = {"loss": rows["losses"], "slowing": rows["slowings"]}
        return course_of(found, is_last, limits, totals, columns)

    def table(self, course: Course, has_map: bool) -> pd.DataFrame:
        """Return the table of verdicts, in the order of time."""
        rows, names = self.rows, list(self.rows.columns)
        columns = {"coupon": self.name} | {
            name: rows[name] for name in names[: names.index("turn")]
        }
        columns |= {"trend": course.trends, "past_limit": course.past_limit}
        if has_map:
            columns |= {
                name: rows[name]
                for name in ("peak_x_mm", "peak_y_mm", "place_error_mm", "map_method")
            }
        if len(self.path_names) > 1:
            for kind, name in (
                ("index", "losses"),
                ("slowing", "slowings"),
                ("severity", "severities"),
            ):
                columns |= dict(
                    zip([f"{kind}_{path}" for path in self.path_names], rows[name].T, strict=True)
                )
        return pd.DataFrame(columns)

    def listed_order(self, files: Iterable[str]) -> np.ndarray:
        """Return the rows' places as their files are listed, and then those that are left out."""
        first = {file: place for place, file in reversed(list(enumerate(files)))}
        places = [first[file] for file in self.rows["file"].tolist()]
        return np.lexsort(
            [
                self.rows["turn"],
                np.where(self.rows["is_listed"], places, len(first) + max(first.values())),
            ]
        )
