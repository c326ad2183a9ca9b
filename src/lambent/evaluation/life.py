"""Smoothed damage and remaining life from a coupon's recordings so far.

Damage is D = n/N, so the only unknown is the life N. Its prior comes from other coupons' lives.
Each checkpoint's estimate of D is a noisy reading of n/N, and the noise is mostly one bias that
the whole coupon shares, so many readings do not add up to certainty.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

LIFE_COLUMNS = [
    "damage", "damage_lower", "damage_upper",
    "remaining_cycles", "remaining_lower", "remaining_upper", "life_bounded",
]  # fmt: skip
_SHARED_NOISE = 0.5
_TAILS = 4.0  # degrees of freedom: a coupon unlike the others must stay possible
_LEAST_SPREAD = 0.3
_MOST_READINGS = 200


def _lives(cycles: float, other_lives: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A grid of lives that a coupon alive at `cycles` can have, and their log prior."""
    logs = np.log(other_lives)
    spread = (
        max(logs.std(ddof=1) * np.sqrt(1 + 1 / len(logs)), _LEAST_SPREAD) if len(logs) > 1 else 1.0
    )
    low = max(np.log(max(cycles, 1.0)), logs.mean() - 8 * spread)
    high = max(low, logs.mean()) + 8 * spread
    edges = low + (high - low) * np.linspace(0, 1, 1201) ** 2
    grid = (edges[1:] + edges[:-1]) / 2
    density = -(_TAILS + 1) / 2 * np.log1p(((grid - logs.mean()) / spread) ** 2 / _TAILS)
    return np.exp(grid), density + np.log(np.diff(edges))


def _quantiles(lives: np.ndarray, log_weight: np.ndarray, coverage: float) -> np.ndarray:
    weight = np.exp(log_weight - log_weight.max())
    levels = [(1 - coverage) / 2, 0.5, (1 + coverage) / 2]
    return np.interp(levels, (np.cumsum(weight) - weight / 2) / weight.sum(), lives)


def life_from_cycles(cycles: float, other_lives: np.ndarray, coverage: float) -> np.ndarray:
    """The baseline that sees no signal: lower, median and upper life, given survival so far."""
    return _quantiles(*_lives(cycles, other_lives), coverage)


def _rate(cycles: np.ndarray, damage: np.ndarray, noise: np.ndarray) -> tuple[float, float]:
    """1/N and its standard error, from the mean of the readings weighed by what each can tell."""
    weight = cycles / noise**2
    weight /= weight @ cycles
    # The unshared part of the noise drifts slowly over the life, rather than from day to day.
    apart = np.abs(cycles[:, None] - cycles) / cycles[-1]
    correlation = _SHARED_NOISE + (1 - _SHARED_NOISE) * np.exp(-apart / 0.25)
    return float(weight @ damage), float(np.sqrt((weight * noise) @ correlation @ (weight * noise)))


def track(estimates: pd.DataFrame, other_lives: np.ndarray, coverage: float) -> pd.DataFrame:
    """A row a checkpoint, each from the `cycles`, `prediction`, `lower` and `upper` up to it.

    Where the readings cannot rule out that the coupon is undamaged, `life_bounded` is false, the
    upper bound is infinite, and the estimate rests on the other coupons' lives.
    """
    z = ndtri((1 + coverage) / 2)
    readings = estimates.groupby("cycles")[["prediction", "lower", "upper"]].mean()
    cycles, damage = readings.index.to_numpy(float), readings["prediction"].to_numpy()
    noise = np.clip((readings["upper"] - readings["lower"]).to_numpy() / (2 * z), 0.01, 10.0)
    rows = []
    for last, now in enumerate(cycles):
        lives, log_weight = _lives(now, other_lives)
        bounded = False
        if now > 0:
            seen = slice(max(last + 1 - _MOST_READINGS, 0), last + 1)
            rate, error = _rate(cycles[seen], damage[seen], noise[seen])
            log_weight = log_weight - (_TAILS + 1) / 2 * np.log1p(
                ((1 / lives - rate) / error) ** 2 / _TAILS
            )
            bounded = rate > z * error
        low, median, high = _quantiles(lives, log_weight, coverage)
        upper = high - now if bounded else np.inf
        rows.append(
            (now / median, now / high * bounded, now / low, median - now, low - now, upper, bounded)
        )
    table = pd.DataFrame(rows, readings.index, LIFE_COLUMNS)
    table["damage"] = table["damage"].cummax()
    table["damage_upper"] = table[["damage", "damage_upper"]].max(axis=1)
    return table.reset_index()
