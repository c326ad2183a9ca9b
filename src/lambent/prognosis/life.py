"""Estimates the remaining life from a reading of D.

Damage is D = n/N, so the only unknown is the life N. Its prior is a Student-t on log N, fitted to
other coupons' lives, and an estimate of D is a noisy reading of n/N.

Beside a reading, the prior is widened to a log-normal that matters only while the reading can say
little, as in the first cycles.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr, stdtrit

from lambent.schema.states import REMAINING_COLUMNS, STATE_COLUMNS

LIFE_COLUMNS = [*STATE_COLUMNS, *REMAINING_COLUMNS, "life_bounded"]
_TAILS = 4.0  # degrees of freedom: a coupon unlike the others must stay possible
_LEAST_SPREAD = 0.3
# A reading has seen the cycle count already, so beside one the prior is a wide normal, which only
# keeps the life within reason while the reading can say little.
_WIDENING, _LEAST_WIDE_SPREAD = 2.0, 1.0
_LEAST_NOISE = 0.01
_SHARED_NOISE = 0.5
_MOST_READINGS = 200
_BATCH = 2000
_GRID = np.linspace(0, 1, 1200) ** 2
_HALVINGS = 30


def _prior(lives: np.ndarray) -> tuple[float, float]:
    """Return the centre and the scale of a new coupon's log life."""
    logs = np.log(lives)
    if len(logs) == 1:
        return float(logs[0]), 1.0
    return logs.mean(), max(logs.std(ddof=1) * np.sqrt(1 + 1 / len(logs)), _LEAST_SPREAD)


def life_from_cycles(cycles: np.ndarray, lives: np.ndarray, level: float) -> np.ndarray:
    """Return the quantile `level` of the life, given only survival to these cycles.

    It sees no signal, and so is the estimate that a model has to beat.
    """
    centre, scale = _prior(lives)
    surviving = stdtr(_TAILS, (centre - np.log(np.maximum(cycles, 1))) / scale)
    return np.exp(centre - scale * stdtrit(_TAILS, (1 - level) * surviving))


def chance_from_cycles(cycles: np.ndarray, life: np.ndarray, lives: np.ndarray) -> np.ndarray:
    """Return the chance of no longer a life than this, given only survival to these cycles."""
    centre, scale = _prior(lives)
    so_far, to_the_end = (
        stdtr(_TAILS, (centre - np.log(np.maximum(count, 1))) / scale) for count in (cycles, life)
    )
    return np.asarray(1 - to_the_end / so_far)


def pooled(
    cycles: np.ndarray, readings: np.ndarray, half_width: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return one reading of D and its half width at each checkpoint, from the single ones so far.

    Half of their noise is taken to be a bias that the coupon shares, and the rest to drift slowly,
    so many readings do not add up to certainty.
    """
    joined, noise = readings.copy(), np.clip(half_width, _LEAST_NOISE, 10.0)
    widths = noise.copy()
    for last in np.flatnonzero(cycles > 0):
        seen = slice(max(last + 1 - _MOST_READINGS, 0), last + 1)
        share = cycles[seen] / cycles[last]
        weight = share / noise[seen] ** 2
        weight /= weight @ share
        drift = np.exp(-np.abs(share[:, None] - share) / 0.25)
        correlation = _SHARED_NOISE + (1 - _SHARED_NOISE) * drift
        joined[last] = weight @ readings[seen]
        widths[last] = np.sqrt((weight * noise[seen]) @ correlation @ (weight * noise[seen]))
    return joined, widths


def life_states(
    cycles: np.ndarray,
    readings: np.ndarray,
    below: np.ndarray,
    above: np.ndarray,
    lives: np.ndarray,
    coverage: float,
    least_upper: np.ndarray | float = np.nan,
) -> pd.DataFrame:
    """Return one coupon's `LIFE_COLUMNS` at each checkpoint, from readings of D and their margins.

    The life is the posterior's mode, and its interval holds the lives that are nearly as likely.
    Where the readings cannot rule out an undamaged coupon, the life has no upper bound. The upper
    bound on D is at least `least_upper`, where that is given.
    """
    z = ndtri((1 + coverage) / 2)
    noise = np.maximum(np.c_[below, above] / z, _LEAST_NOISE)
    batches = np.array_split(np.arange(len(cycles)), len(cycles) // _BATCH + 1)
    life, shortest, longest = np.hstack(
        [_likely_lives(cycles[batch], readings[batch], noise[batch], lives, z) for batch in batches]
    )
    started = cycles > 0
    longest[~((readings > z * noise[:, 0]) & started)] = np.inf
    shortest = np.fmin(shortest, np.where(started, cycles / np.clip(least_upper, 1e-9, 1), np.nan))
    # Damage never falls, so a life may grow only as fast as the cycle count.
    for bound in (life, longest):
        with np.errstate(divide="ignore"):
            bound[started] = cycles[started] / np.maximum.accumulate(cycles / bound)[started]
    return life_table(cycles, life, np.minimum(shortest, life), longest)


def _likely_lives(
    cycles: np.ndarray, readings: np.ndarray, noise: np.ndarray, lives: np.ndarray, z: float
) -> np.ndarray:
    """Return the most likely life, and the shortest and longest within `z` standard errors."""
    centre, scale = _prior(lives)
    scale = np.hypot(_WIDENING * scale, _LEAST_WIDE_SPREAD)

    def doubt(log_life: np.ndarray) -> np.ndarray:
        misses = cycles[:, None] / np.exp(log_life) - readings[:, None]
        misses /= np.where(misses < 0, noise[:, :1], noise[:, 1:])
        return np.asarray(misses**2 + ((log_life - centre) / scale) ** 2)

    least = np.log(np.maximum(cycles, 1))[:, None]
    grid = least + (np.maximum(centre - least, 0) + 6 * scale) * _GRID
    on_grid, places = doubt(grid), np.arange(len(_GRID))

    def at(place: np.ndarray) -> np.ndarray:
        return np.take_along_axis(grid, place.clip(0, len(_GRID) - 1)[:, None], axis=1)

    # The grid only brackets each bound, or a last digit's rounding could move it by a whole step.
    best, most = at(on_grid.argmin(axis=1)), on_grid.min(axis=1, keepdims=True) + z**2
    is_likely = on_grid <= most
    first, last = is_likely.argmax(axis=1), places[-1] - is_likely[:, ::-1].argmax(axis=1)
    shortest = _bisected(lambda x: doubt(x) > most, at(first - 1), at(first))
    longest = _bisected(lambda x: doubt(x) <= most, at(last), at(last + 1))
    return np.exp(np.hstack([best, shortest, longest]).T)


def _bisected(
    is_below: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Return the point between each `low` and `high` at which `is_below` stops holding."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        below = is_below(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low


def life_table(
    cycles: np.ndarray, life: np.ndarray, shortest: np.ndarray, longest: np.ndarray
) -> pd.DataFrame:
    """Return the damage and the remaining cycles that follow from a life and its bounds."""
    spent = [cycles / bound for bound in (life, longest, shortest)]
    left = [np.maximum(bound - cycles, 0) for bound in (life, shortest, longest)]
    return pd.DataFrame(
        dict(zip(LIFE_COLUMNS, [*np.minimum(spent, 1), *left, np.isfinite(longest)], strict=True))
    )
