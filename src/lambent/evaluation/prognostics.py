"""Replays held-out coupons, and scores the remaining life that each was given along the way.

The metrics are those of Saxena et al., "Metrics for Offline Evaluation of Prognostic
Performance" (2010), on the median estimate. Each takes cycle counts before the end, the
remaining cycles estimated at each, and the true life.
"""

import numpy as np
import pandas as pd

from lambent.evaluation.life import LIFE_COLUMNS, life_from_cycles, track

ALPHA = 0.2
LAMBDAS = (0.25, 0.5, 0.75)
CYCLES_ONLY = "cycles_only"
_KEYS = ["feature_set", "seed", "method", "coupon"]


def alpha_lambda(cycles: np.ndarray, remaining: np.ndarray, life: float, at: float) -> float:
    """1 if the first estimate from λ = `at` of the life on is within α of the true remainder."""
    later = np.flatnonzero(cycles >= at * life)
    if not len(later):
        return np.nan
    true = life - cycles[later[0]]
    return float(abs(remaining[later[0]] - true) <= ALPHA * true)


def prognostic_horizon(cycles: np.ndarray, remaining: np.ndarray, life: float) -> float:
    """The cycles left when the estimate first comes within α·life of the truth; 0 if never."""
    within = np.abs(cycles + remaining - life) <= ALPHA * life
    return float(life - cycles[within.argmax()]) if within.any() else 0.0


def relative_accuracy(cycles: np.ndarray, remaining: np.ndarray, life: float) -> np.ndarray:
    """RA = 1 − |r* − r|/r*, with r* the true remainder."""
    return 1 - np.abs(life - cycles - remaining) / (life - cycles)


def replay(
    predictions: pd.DataFrame, lives: pd.Series, model: str, coverage: float
) -> pd.DataFrame:
    """Track each held-out coupon. The prior knows only its fold's training coupons."""
    held_out = predictions[(predictions["protocol"] == "coupon") & (predictions["model"] == model)]
    lives = lives[lives > 0]
    tables = []
    for (feature_set, seed, _), fold in held_out.groupby(
        ["feature_set", "seed", "fold"], sort=False
    ):
        others = lives.drop(fold["coupon"].unique(), errors="ignore").to_numpy()
        for coupon, rows in fold.dropna(subset="cycles").groupby("coupon"):
            if coupon not in lives.index or not len(others):
                continue
            tracked = track(rows, others, coverage)
            baseline = _from_cycles_alone(tracked, others, coverage)
            facts = {
                "feature_set": feature_set,
                "seed": seed,
                "coupon": coupon,
                "life": lives[coupon],
            }
            tables += [
                tracked.assign(method=model, **facts),
                baseline.assign(method=CYCLES_ONLY, **facts),
            ]
    columns = [*_KEYS, "life", "cycles", *LIFE_COLUMNS]
    return (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )


def _from_cycles_alone(tracked: pd.DataFrame, lives: np.ndarray, coverage: float) -> pd.DataFrame:
    """The same checkpoints, judged only by how long other coupons lived."""
    now = tracked["cycles"].to_numpy(float)
    low, median, high = np.array([life_from_cycles(n, lives, coverage) for n in now]).T
    return tracked.assign(
        damage=now / median,
        damage_lower=now / high,
        damage_upper=now / low,
        remaining_cycles=median - now,
        remaining_lower=low - now,
        remaining_upper=high - now,
        life_bounded=False,
    )


def life_scores(replayed: pd.DataFrame) -> pd.DataFrame:
    """A row for each coupon and method. The horizon is a share of the life."""
    rows = []
    for key, steps in replayed[replayed["cycles"] < replayed["life"]].groupby(_KEYS):
        life = float(steps["life"].iloc[0])
        history = (steps["cycles"].to_numpy(float), steps["remaining_cycles"].to_numpy(float), life)
        inside = (life - steps["cycles"]).between(
            steps["remaining_lower"], steps["remaining_upper"]
        )
        scores = [alpha_lambda(*history, at) for at in LAMBDAS]
        scores += [prognostic_horizon(*history) / life, relative_accuracy(*history).mean()]
        rows.append([*key, *scores, inside.mean(), steps["life_bounded"].mean()])
    names = [f"alpha_lambda_{round(100 * at)}" for at in LAMBDAS]
    return pd.DataFrame(
        rows, columns=[*_KEYS, *names, "horizon", "relative_accuracy", "coverage", "bounded"]
    )
