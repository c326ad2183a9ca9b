"""Estimates a coupon's state at each checkpoint, from its recordings so far.

The state is the blend of the index and the learned reading, and never moves back. Its interval
comes from the error model. The upper side also widens where the index reads more damage than the
state, and takes in a single reading whose whole interval lies above the state. A caution then
removes the bounds that it leaves no ground for.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lambent.constants import CLOCK_POWER, OPENING, OUTLIVING_POWER
from lambent.detection.cautions import cautioned
from lambent.findings import FindingKind
from lambent.prognosis.error_model import ErrorModel
from lambent.prognosis.history import Steps, is_usable
from lambent.prognosis.life import life_from_cycles, life_states, pooled
from lambent.prognosis.noise import is_unchanged
from lambent.prognosis.readers import DamageEstimators, blended
from lambent.schema.states import STATE_COLUMNS

# An estimate this far up the labels' range cannot be told from one above it.
TOP = 0.9
_CHECKPOINT = ["coupon", "cycles"]
# Some units fail with no warning, which a few training coupons seldom show. So for D only this
# share of the misses that an interval is allowed may be on the side of more damage.
LIFE_MISSES_ON_TOP = 0.1


@dataclass(frozen=True)
class HeldOut:
    """The state at each of the fleet's checkpoints, as it was estimated without that coupon."""

    states: np.ndarray


@dataclass(frozen=True)
class Prognosis:
    """The fitted estimators of a coupon's state, with their shares and their error model.

    `sign` is 1 for a target that grows with damage and -1 for one that falls. `readers` holds the
    estimators and `spread` the error model. `errors` is the RMSE of the index and of the learned
    reading on held-out coupons. `common_start` has the value at which all training coupons'
    features start, for the features that have one. For a share of life, `rates_share` is that of
    the rates within the learned reading, and `error_over_clock` is the state's error over that
    from the cycle count alone.
    """

    sign: int
    readers: DamageEstimators
    learned_share: float
    errors: np.ndarray
    spread: ErrorModel
    common_start: np.ndarray
    held_out: HeldOut | None = None
    rates_share: float | None = None
    error_over_clock: float | None = None

    @property
    def gives_life(self) -> bool:
        """Whether the target is the share of life spent, so that a remaining life follows."""
        return bool(len(self.readers.fleet.lives))

    def states(self, rows: pd.DataFrame, features: pd.DataFrame, coverage: float) -> pd.DataFrame:
        """Return the state at each row's checkpoint, with its `damage_index` and `caution`.

        `rows` has `coupon`, `cycles`, the history's facts, and each recording's `prediction`,
        `lower`, `upper` and `out_of_range`.
        """
        rows = rows.assign(
            cycles=rows["cycles"].astype(float),
            reference=rows["reference"] | self._at_start(features),
        )
        readings = self._single_readings(rows, features).join(
            self._readings(rows, features, coverage)
        )
        states = {
            name: self._state_of(coupon_rows, readings.loc[name], coverage)
            for name, coupon_rows in rows.groupby("coupon")
        }
        by_checkpoint = pd.concat(states, names=_CHECKPOINT)
        return by_checkpoint.reindex(pd.MultiIndex.from_frame(rows[_CHECKPOINT])).set_axis(
            rows.index
        )

    def _at_start(self, features: pd.DataFrame) -> np.ndarray:
        """Return the rows whose features show that they were measured against themselves."""
        fixed = np.isfinite(self.common_start)
        same = features.to_numpy(float)[:, fixed] == self.common_start[fixed]
        return same.all(axis=1) & fixed.any()

    def _single_readings(self, rows: pd.DataFrame, features: pd.DataFrame) -> pd.DataFrame:
        """Return for every checkpoint the mean of what its usable recordings say alone."""
        single = pd.DataFrame(
            {
                "single": self.sign * rows["prediction"],
                "single_width": (rows["upper"] - rows["lower"]) / 2,
                "far": rows["out_of_range"].astype(float),
                "no_index": self.readers.index.is_missing(features).astype(float),
            }
        )
        single[~is_usable(rows, features)] = np.nan
        return single.groupby([rows[key] for key in _CHECKPOINT]).mean()

    def _readings(
        self, rows: pd.DataFrame, features: pd.DataFrame, coverage: float
    ) -> pd.DataFrame:
        """Return the estimate and its margins at each checkpoint with a usable recording."""
        steps, index, fleet = Steps.of(rows, features), self.readers.index, self.readers.fleet
        (_, unseen), scatter = fleet.unseen(steps.reference_cycles), self.readers.scatter
        facts = {
            "damage_index": index.values(steps),
            "beyond": index.beyond(steps),
            "unseen": unseen,
            "unchanged": False if scatter is None else is_unchanged(steps, scatter),
        }
        checkpoints = steps.by_checkpoint(pd.DataFrame(facts)).mean()
        read = self.readers.read(steps)
        estimate = blended(read, self.learned_share, self.rates_share)
        on_top = LIFE_MISSES_ON_TOP if self.gives_life else 0.5
        below, above = (
            self.spread.margin(
                estimate.to_numpy(), read["novelty"].to_numpy(), side * (1 - coverage)
            )
            for side in (1 - on_top, on_top)
        )
        # A coupon that ages far faster than the others looks young to all but the index.
        dissent = 2 * (read["index"] - estimate).clip(lower=0)
        return checkpoints.assign(
            estimate=estimate,
            below=np.hypot(
                np.hypot(below, self._may_outlive(estimate, coverage)), checkpoints["unseen"]
            ),
            above=np.hypot(np.hypot(above, dissent), checkpoints["unseen"]),
        )

    def _may_outlive(self, estimate: pd.Series, coverage: float) -> np.ndarray | float:
        """Return how much less of its life a coupon may have spent, for having lived so long.

        No training coupon shows what a longer-lived one looks like. So as it outlives them, the
        interval opens towards the one that its survival alone would give. It is open from
        the start if the recordings add little to the cycle count.
        """
        if self.error_over_clock is None:
            return 0.0
        lives = self.readers.fleet.lives
        cycles = estimate.index.get_level_values("cycles").to_numpy(float)
        longest = life_from_cycles(cycles, lives, 1 - (1 - LIFE_MISSES_ON_TOP) * (1 - coverage))
        outlived = np.minimum(cycles / lives.max(), 1) ** OUTLIVING_POWER
        weight = OPENING * np.maximum(self.error_over_clock**CLOCK_POWER, outlived)
        return np.asarray(weight * np.maximum(estimate.to_numpy() - cycles / longest, 0))

    def _state_of(
        self, rows: pd.DataFrame, readings: pd.DataFrame, coverage: float
    ) -> pd.DataFrame:
        """Return one coupon's states. `readings` has a row for each checkpoint, in order."""
        fleet, cycles = self.readers.fleet, readings.index.to_numpy(float)
        start = self._late_start_caution(rows)
        if start == FindingKind.SHORT_HISTORY:
            readings = self._without_history(readings)
        estimate = readings["estimate"].ffill().fillna(fleet.start).cummax().to_numpy()
        below, above = readings[["below", "above"]].ffill().fillna(0).to_numpy().T
        alarming = self._alarming(readings, estimate)
        if self.gives_life:
            state = life_states(cycles, estimate, below, above, fleet.lives, coverage, alarming)
        else:
            # The state never falls, so noise or one outlier lifts it for good. While the features
            # are as they began, the bound is too.
            least, is_still = estimate - below, readings["unchanged"].ffill() == 1
            reached = np.maximum.accumulate(np.where(is_still, least[0], least))
            lower = np.maximum(np.where(is_still, least[0], reached), fleet.floor)
            upper = np.fmax(estimate + above, alarming)
            state = pd.DataFrame(np.c_[estimate, lower, upper], columns=STATE_COLUMNS)
        if start == FindingKind.LATE_BASELINE:
            # The recordings cannot see the earlier damage, so the typical coupon's stands in.
            typical, _ = fleet.typical(cycles)
            state["damage"] = np.maximum.accumulate(np.maximum(state["damage"], typical))
        grounds = {
            FindingKind.LATE_BASELINE: start == FindingKind.LATE_BASELINE,
            FindingKind.OWN_BASELINE: (cycles == cycles[0]) & self._is_own_late_baseline(rows),
            FindingKind.NO_READING: self._unread(readings),
            FindingKind.BEYOND_TRAINING: self._beyond(readings, estimate),
            FindingKind.SHORT_HISTORY: start == FindingKind.SHORT_HISTORY,
        }
        state = state.set_axis(readings.index).assign(damage_index=readings["damage_index"])
        return cautioned(self._in_target_direction(state), grounds, falls=self.sign < 0)

    def _late_start_caution(self, rows: pd.DataFrame) -> str:
        """Return the caution for a coupon first recorded when most were damaged, if any."""
        first = rows["cycles"].min()
        if rows["marked"].any() or not self.readers.fleet.mostly_damaged(first):
            return ""
        stands_in = rows["reference"][rows["cycles"] == first].any()
        return FindingKind.LATE_BASELINE if stands_in else FindingKind.SHORT_HISTORY

    def _is_own_late_baseline(self, rows: pd.DataFrame) -> bool:
        """Return whether the first checkpoint is its own baseline, and could be damaged."""
        first = rows[rows["cycles"] == rows["cycles"].min()]
        stands_in = first["reference"].any() and not first["marked"].any()
        return bool(stands_in) and self.readers.fleet.any_damaged(first["cycles"].iloc[0])

    def _alarming(self, readings: pd.DataFrame, estimate: np.ndarray) -> np.ndarray:
        """Return the single reading's upper bound, where all its interval is above the estimate."""
        single, width = readings["single"], readings["single_width"]
        return (single + width).where(single - width > estimate).to_numpy()

    def _unread(self, readings: pd.DataFrame) -> np.ndarray:
        """Return the checkpoints with nothing new to read. The learned model can bridge one gap."""
        no_index = readings["no_index"] == 1
        if self.learned_share > 0.5:
            no_index &= no_index.shift(fill_value=True)
        return (readings["estimate"].isna() | no_index).to_numpy()

    def _without_history(self, readings: pd.DataFrame) -> pd.DataFrame:
        """Return the readings with estimates that come from the single readings alone.

        They serve for a table that starts late, and so shows no change since its start.
        """
        known = readings.dropna(subset="single")
        estimate, width = known["single"].to_numpy(), known["single_width"].to_numpy()
        if self.gives_life:
            estimate, width = pooled(known.index.to_numpy(float), estimate, width)
        known = known.assign(
            estimate=estimate,
            below=width,
            above=width,
            damage_index=np.nan,
            beyond=0.0,
            unchanged=0.0,
        )
        return known.reindex(readings.index)

    def _beyond(self, readings: pd.DataFrame, estimate: np.ndarray) -> np.ndarray:
        """Return where the damage may exceed every training label, or may have done before."""
        fleet = self.readers.fleet
        height = fleet.height(estimate)
        by_index = (readings["beyond"] > 0.5) & (height > 0.5)
        by_distance = (readings["far"] > 0.5) & (height > TOP)
        return (by_index | by_distance).cummax().to_numpy() & (not fleet.reaches_failure)

    def _in_target_direction(self, state: pd.DataFrame) -> pd.DataFrame:
        """Return a growing state turned back to the target's direction."""
        if self.sign > 0:
            return state
        return state.assign(
            damage=-state["damage"],
            damage_lower=-state["damage_upper"],
            damage_upper=-state["damage_lower"],
        )
