"""Forecasts the cycles until a coupon's target reaches a limit.

The training coupons give a mean curve of growth, on which each state is an age. A coupon's recent
ages against its cycles show where it is and how fast it ages. How far back to look, how far to
lean to the usual rate, and the interval all come from forecasting each training coupon from the
others. Levels are labels turned so that they grow.

A forecast assumes that the loading goes on as it has.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.special import stdtrit

from lambent.prognosis.fleet import Fleet

_LEVELS = 400
# As shares of the mean curve's time to the limit: how long a state is remembered, and over what
# span of cycles the usual rate counts as one more observation.
_MEMORIES, _LEANS = (0.05, 0.1, 0.2, 0.4, np.inf), (0.03, 0.1, 0.3, 1.0)
_RATES = (0.2, 5.0)
_MOST_STATES = 200
# The sizes to try for the part of an error that does not grow with the forecast.
_FLOORS = np.geomspace(0.02, 5, 15)


@dataclass(frozen=True)
class Forecaster:
    """A mean curve of growth, with the settings that turn a coupon's states into a forecast.

    `ages` is the curve's cycles at each of the `levels`, from the onset of growth. A forecast of r
    cycles errs by `error`·√(r² + `floor`²). `slowness` has each training coupon's log time over the
    mean curve's.
    """

    levels: np.ndarray
    ages: np.ndarray
    limit: float
    memory: float = np.inf
    lean: float = 1.0
    error: float = np.nan
    floor: float = 0.0
    slowness: tuple[float, ...] = ()

    def age(self, levels: np.ndarray | float) -> np.ndarray:
        """Return the cycles that the mean curve takes to reach these levels."""
        return np.asarray(np.interp(levels, self.levels, self.ages))

    def remaining(self, cycles: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Return the cycles from each checkpoint to the limit, which are negative once past it."""
        ages, span = self.age(states), float(self.age(self.limit))
        back = np.arange(len(cycles))[:, None] - np.arange(min(len(cycles), _MOST_STATES))
        ago, seen = (cycles[:, None] - cycles[back.clip(0)]) / span, ages[back.clip(0)] / span
        weights = np.where(back >= 0, np.exp(-ago / self.memory), 0.0)
        mean_ago, mean_age = (
            np.average(values, 1, weights, keepdims=True) for values in (ago, seen)
        )
        spread, grown = ((weights * (ago - mean_ago) * values).sum(1) for values in (ago, -seen))
        rate = np.clip((grown + self.lean**2) / (spread + self.lean**2), *_RATES)
        return np.asarray(span * ((1 - mean_age[:, 0]) / rate - mean_ago[:, 0]))

    def bounds(self, remaining: np.ndarray, coverage: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and the upper bound of each forecast."""
        t = stdtrit(len(self.slowness) - 1, (1 + coverage) / 2)
        margin = t * self.error * np.hypot(remaining, self.floor)
        return remaining - margin, remaining + margin

    def least_remaining(self, highest: np.ndarray, coverage: float) -> np.ndarray:
        """Return a lower bound on the cycles left to a coupon that has shown no growth yet.

        It is the time that a fast training coupon would take from the level `highest`, if it began
        to grow now.
        """
        count = len(self.slowness)
        spread = np.std(self.slowness, ddof=1) * np.sqrt(1 + 1 / count)
        fast = np.exp(np.mean(self.slowness) - stdtrit(count - 1, (1 + coverage) / 2) * spread)
        return np.asarray(fast * (self.age(self.limit) - self.age(highest)))


def learn_forecaster(
    fleet: Fleet, states: np.ndarray, grows: np.ndarray, limit: float
) -> Forecaster | None:
    """Return a forecaster, or None unless two coupons were seen to grow on the way to the limit.

    `states` are the held-out ones at the fleet's checkpoints, and `grows` says which show growth.
    """
    levels = np.linspace(fleet.labels.min(), fleet.labels.max(), _LEVELS)
    table = pd.DataFrame(
        {"cycles": fleet.cycles, "y": fleet.labels, "state": states, "grows": grows}
    )
    coupons = [group for _, group in table.groupby(fleet.coupon)]
    reached = np.array([_times_at(levels, history) for history in coupons])
    steps = np.diff(reached)
    ages = _mean_ages(steps)
    cases, slowness = [], []
    for place, coupon_rows in enumerate(coupons):
        # A coupon that stopped short of the limit is forecast to the level that it reached.
        goal = min(limit, levels[np.isfinite(reached[place])].max(initial=levels[0]))
        covered = np.isfinite(steps[place]) & (levels[:-1] < limit)
        others = _mean_ages(np.delete(steps, place, axis=0))
        if not covered.any() or not np.interp(goal, levels, others) > 0:
            continue
        slowness.append(np.log(steps[place][covered].sum() / np.diff(ages)[covered].sum()))
        known = np.isfinite(reached[place])
        left = (
            np.interp(goal, levels[known], reached[place][known]) - coupon_rows["cycles"].to_numpy()
        )
        if (scored := coupon_rows["grows"].to_numpy() & (left >= 0)).any():
            cases.append((coupon_rows, others, goal, scored, left[scored]))
    if len(cases) < 2:
        return None

    def forecasts(memory: float, lean: float) -> list[np.ndarray]:
        return [
            Forecaster(levels, others, goal, memory, lean).remaining(
                history["cycles"].to_numpy(), history["state"].to_numpy()
            )[scored]
            for history, others, goal, scored, _ in cases
        ]

    truth = np.concatenate([case[-1] for case in cases])
    weights = np.concatenate([np.full(len(case[-1]), 1 / len(case[-1])) for case in cases])
    tried = {setting: np.concatenate(forecasts(*setting)) for setting in product(_MEMORIES, _LEANS)}
    best = min(tried, key=lambda setting: weights @ np.abs(tried[setting] - truth))
    error, floor = _error_model(tried[best], truth, weights, float(np.interp(limit, levels, ages)))
    return Forecaster(levels, ages, limit, *best, error, floor, tuple(slowness))


def _times_at(levels: np.ndarray, coupon: pd.DataFrame) -> np.ndarray:
    """Return when a coupon passed each level, or NaN for one outside its labels."""
    rising = pd.Series(coupon["cycles"].to_numpy()).groupby(isotonic_regression(coupon["y"]).x)
    times = rising.mean()
    times.iloc[0] = rising.last().iloc[0]  # growth begins when it leaves its first level
    return np.interp(levels, times.index, times, left=np.nan, right=np.nan)


def _mean_ages(steps: np.ndarray) -> np.ndarray:
    """Add up the mean time of each step between levels, over the coupons that took that step."""
    means = pd.DataFrame(steps).mean().interpolate(limit_direction="both").fillna(0)
    return np.r_[0, means.cumsum()]


def _error_model(
    forecasts: np.ndarray, truth: np.ndarray, weights: np.ndarray, span: float
) -> tuple[float, float]:
    """Return the most likely `error` and `floor` of a forecaster."""
    scales = np.hypot(forecasts, span * _FLOORS[:, None])
    errors = np.sqrt(np.average(((forecasts - truth) / scales) ** 2, 1, weights)) + 1e-9
    best = np.argmin(np.log(errors) + np.average(np.log(scales), 1, weights))
    return float(errors[best]), float(span * _FLOORS[best])
