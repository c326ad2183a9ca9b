"""Compares recordings with the checkpoint of an event, in place of the baselines.

After `accepted` all paths start again, and after `replaced` those of one transducer. The baselines
still give the scatter and the drift with temperature. A path that the event's checkpoint does not
hear goes on as before.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from lambent.baselines.changes import Change, Follower
from lambent.baselines.measures import Measures
from lambent.baselines.observation import Observation, observe
from lambent.baselines.references import References
from lambent.baselines.row import Role
from lambent.findings import Finding, FindingKind
from lambent.packing import copied
from lambent.schema import Recording
from lambent.signals.conform import on_channels
from lambent.signals.paths import Paths, paths_of
from lambent.signals.settings import TracePart


@dataclass
class Restart:
    """The `paths` that start again at an event, with their references once one is recorded.

    `governed` marks the paths that it has taken over so far and not passed on.
    """

    cycles: float
    paths: np.ndarray
    is_accepted: bool
    references: References | None = None
    governed: np.ndarray | bool = False

    def observed(self, recording: Recording, main: Observation, first: References) -> Observation:
        """Return the observation against this restart. `main` is that against `first`."""
        is_new = self.references is None
        references = self.references or References(
            recording, replace(first.signal_settings, views=False, part=TracePart.ARRIVAL)
        )
        paths = paths_of(recording.channels)
        seen = observe(recording, references, 0, main.row, self.paths[paths.of_channel])
        baseline_set = references.numbered(seen.baseline_set)
        if seen.baseline and recording.cycles == references.baseline.cycles:
            baseline_set.add(seen.baseline)
        if is_new:
            baseline_set.inherit(first.numbered(main.baseline_set))
        self.references = references
        return seen


@dataclass(frozen=True)
class Since:
    """A recording's change since the events before it. The arrays have an entry for each path.

    `totals` has the level and the slowing since the baselines, each as it was last heard.
    `accepted` and `replaced` mark the paths that start again with this recording.
    """

    observation: Observation
    change: Change | None
    totals: np.ndarray
    accepted: np.ndarray
    replaced: np.ndarray


@dataclass
class Restarts:
    """A tracker of the events of one series of recordings, which share a condition and a load.

    `kept` has the totals that replaced paths had reached, and is missing on the others.
    """

    totals: np.ndarray
    kept: np.ndarray
    restarts: list[Restart] = field(default_factory=list)
    follower: Follower | None = None

    @classmethod
    def of(cls, paths: Paths, restarts: list[Restart]) -> "Restarts":
        return cls(np.zeros((2, len(paths))), np.full((2, len(paths)), np.nan), restarts)

    def since(
        self,
        recording: Recording,
        main: Observation,
        change: Change | None,
        first: References,
        follower: Follower,
    ) -> Since:
        """Return the next recording's change. `main` and `change` are those from the baselines."""
        started = np.zeros((2, self.totals.shape[1]), bool)
        now = _level_and_slowing(change, self.totals)
        if self.restarts and follower.learned:
            recording = on_channels(recording, first.baseline.channels)
            observation, started = self._merged(recording, main, first, follower)
            if any(np.any(restart.governed) for restart in self.restarts):
                self.follower = self.follower or copied(follower)
                self.follower.couplings.restart(started[0] | started[1])
                later = replace(main.row, role=Role.LATER)
                main, change = observation, self.follower.change(later, observation.measures)
                is_kept = started[1] | (started[0] & np.isfinite(self.kept[0]))
                self.kept = np.where(is_kept, self.totals, self.kept)
                further = self.kept + _level_and_slowing(change, self.totals)
                now = np.where(np.isfinite(self.kept), further, now)
        self.totals = np.where(np.isfinite(now), now, self.totals)
        return Since(main, change, self.totals, *started)

    def _merged(
        self, recording: Recording, main: Observation, first: References, follower: Follower
    ) -> tuple[Observation, np.ndarray]:
        """Return the observation with each path's measures from its latest restart.

        The second result marks the paths that start again here, as accepted and as replaced.
        """
        paths, cycles = paths_of(recording.channels), main.row.cycles
        measures, doubts, residual = np.array(main.measures), list(main.doubts), main.residual
        taken, started = np.zeros(len(paths), bool), np.zeros((2, len(paths)), bool)
        needed = []
        for restart in reversed(self.restarts):
            is_first = restart.references is None
            if is_first and main.row.fault not in ("", FindingKind.REVERSED):
                needed.append(restart)
                continue
            seen = restart.observed(recording, main, first)
            assert restart.references
            baseline_set = restart.references.numbered(seen.baseline_set)
            own = restart.paths & ~taken & (paths.mean(~baseline_set.reference.dead) > 0)
            # An accepted checkpoint keeps the verdict that led to the inspection.
            is_due = not restart.is_accepted or not (
                cycles == restart.cycles or (is_first and np.isnan(cycles))
            )
            if own.any():
                needed.append(restart)
            if not is_due or not own.any():
                continue
            started[0 if restart.is_accepted else 1] |= own & ~np.asarray(restart.governed)
            restart.governed, taken = own, taken | own
            anchored = _anchored(seen.measures, follower, baseline_set.recording, paths)
            measures = np.where(own[paths.of_channel], anchored, measures)
            doubts += [doubt for doubt in seen.doubts if doubt not in doubts]
            if cycles == restart.references.baseline.cycles or is_first:
                doubts.append(_STARTS_AGAIN)
            residual = seen.residual.only(own) if own.mean() > 0.5 else residual.only(~own)
        self.restarts = needed[::-1]
        merged = replace(
            main, measures=Measures._make(measures), doubts=tuple(doubts), residual=residual
        )
        return merged, started

    def own_channels(self, paths: Paths) -> np.ndarray:
        """Return which channels are still compared with the baselines alone."""
        restarted = np.any([np.zeros(len(paths), bool), *(one.paths for one in self.restarts)], 0)
        return np.asarray(~restarted[paths.of_channel])


_STARTS_AGAIN = Finding(
    FindingKind.RESTARTED, "some paths start again here, so a change on them would go unseen"
)


def _level_and_slowing(change: Change | None, like: np.ndarray) -> np.ndarray:
    return np.array([change.level, change.slowing]) if change else np.full_like(like, np.nan)


def _anchored(measures: Measures, follower: Follower, start: Recording, paths: Paths) -> Measures:
    """Return the measures since a restart, as if it had been undamaged at its own temperature."""
    undamaged = follower.undamaged
    level, whole, slowing = (
        trend.expected(start.temperature_c)[paths.of_channel]
        for trend in (undamaged.levels, undamaged.wholes, undamaged.slowings)
    )
    return measures._replace(
        level=measures.level + level,
        at_most=measures.at_most + level,
        whole=measures.whole + whole,
        slowing=measures.slowing + slowing,
    )
