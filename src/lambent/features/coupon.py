"""Measures one coupon's recordings against its undamaged state, a recording at a time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from lambent.baselines.changes import Change, Follower
from lambent.baselines.frozen.indices import compensated
from lambent.baselines.history import Compared, History
from lambent.baselines.measures import padded
from lambent.baselines.observation import Observation
from lambent.baselines.transducers import Couplings
from lambent.errors import InputError
from lambent.features.measured import Measured, listed_order, with_left_out
from lambent.features.whole_traces import PaperBaseline
from lambent.findings import Finding, FindingKind
from lambent.schema import Entry, LeftOut, Recording
from lambent.signals.paths import Paths, paths_of

GiveUp = Callable[[Entry, InputError], LeftOut]


class Judge(Protocol):
    """What gives each recording its verdict, as it is measured."""

    def is_damage(self, compared: Compared) -> bool:
        """Return whether this would be in alarm, and remember nothing of it."""

    def add(self, turn: int, recording: Compared | LeftOut) -> None: ...


@dataclass
class Coupon:
    """A coupon's history so far, with the baseline of the paper's features."""

    history: History
    paper: PaperBaseline | None = None

    def add(
        self, recording: Recording | LeftOut, give_up: GiveUp, judge: Judge | None = None
    ) -> tuple[Compared, np.ndarray] | LeftOut:
        """Return the next recording's comparison and the paper's features, or why it is left out.

        `give_up` is called for a recording that does not fit the baseline.
        """
        turn = self.history.turn
        if isinstance(recording, Recording):
            try:
                paper = self.paper.grown_by(recording) if self.paper else PaperBaseline(recording)
                row, values = paper.measure(recording)
                compared = self.history.add(recording, row, judge.is_damage if judge else None)
            except InputError as error:
                if not self.paper:  # it is the config's window or band that does not fit
                    raise
                recording = give_up(recording.entry, error)
            else:
                self.paper = paper
                if judge:
                    judge.add(turn, compared)
                return compared, values
        self.history.pass_over(recording)
        if judge:
            judge.add(turn, recording)
        return recording


def measure_coupon(
    recordings: Iterable[Recording | LeftOut],
    listed: Sequence[Entry],
    give_up: GiveUp,
    history: History,
    judge: Judge | None = None,
) -> Measured:
    """Compare each recording with the baselines before it, and with no later one.

    The baseline comes first, and the others follow by cycles. The result is in the order of
    `listed`. `history` is an empty one, which is brought up to date.
    """
    coupon, followers = Coupon(history), dict[int, Follower]()
    rows, values, corrected, changes, findings, left_out = [], [], [], [], list[Finding](), []
    for recording in recordings:
        added = coupon.add(recording, give_up, judge)
        if isinstance(added, LeftOut):
            left_out.append(added)
            continue
        compared, paper = added
        observation, change, paths = (
            compared.observation,
            compared.change,
            paths_of(compared.channels),
        )
        row, indices = observation.row, observation.indices
        assert indices
        # The frozen features have their own level, and so their own drift and faults.
        follower = followers.setdefault(
            observation.baseline_set, Follower(Couplings.of(compared.channels))
        )
        if follower.couplings.channels != compared.channels:
            follower = followers[observation.baseline_set] = follower.on(compared.channels)
        of_indices = _correction(follower.change(row, indices.measures), paths)
        rescaled = FindingKind.RESCALED.value if change and change.is_rescaled else ""
        rows.append(replace(row, fault=row.fault or rescaled))
        values.append(np.vstack([paper, indices.values, _fitted(observation, 0.0)]))
        first = compensated(paper, indices, of_indices)
        corrected.append(np.vstack([first, _fitted(observation, _correction(change, paths))]))
        changes.append(change)
        findings += compared.findings
    rows, count = with_left_out(rows, left_out), len(history.channels)
    order = listed_order([row.file for row in rows], listed)
    return Measured(
        history.channels,
        [rows[place] for place in order],
        [padded(values[place], count) for place in order],
        [padded(corrected[place], count) for place in order],
        [*(skipped.finding for skipped in left_out), *findings],
        [changes[place] for place in order],
    )


def _correction(change: Change | None, paths: Paths) -> np.ndarray:
    """Return what temperature and transducers have added to each channel's level."""
    return change.correction[paths.of_channel] if change else np.zeros(len(paths.of_channel))


def _fitted(observation: Observation, correction: np.ndarray | float) -> np.ndarray:
    """Return the features `slowing`, `loss` and `residual`, without this change of level."""
    measures = observation.measures
    # A reference is fitted to nothing, and so leaves nothing.
    residual = np.where(
        np.isnan(measures.level),
        np.nan,
        np.nan_to_num(np.fmax(measures.residual, measures.of_envelope)),
    )
    return np.array([measures.slowing, -np.expm1(measures.level - correction), residual])
