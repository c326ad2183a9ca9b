"""Replays held-out coupons, and scores the remaining life that each was given along the way.

The metrics are those of Saxena et al., "Metrics for Offline Evaluation of Prognostic
Performance" (2010), on the median estimate. Each takes cycle counts before the end, the
remaining cycles estimated at each, and the true life.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lambent.miner import in_equivalent_cycles, is_proportional, with_miner_sum
from lambent.prognosis.life import (
    LIFE_COLUMNS,
    REMAINING_COLUMNS,
    life_from_cycles,
    life_states,
    life_table,
    pooled,
)
from lambent.prognosis.runouts import completed_lives

ALPHA = 0.2
LAMBDAS = (0.25, 0.5, 0.75)
MONITOR, ADAPTIVE, CYCLES_ONLY = "monitor", "maxent_adaptive", "cycles_only"
METHODS = (MONITOR, ADAPTIVE, CYCLES_ONLY)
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


def replay(predictions: pd.DataFrame, rows: pd.DataFrame, coverage: float) -> pd.DataFrame:
    """Return each held-out coupon's life along its test, by each of the `METHODS` that has one.

    A prior knows only its fold's training coupons. A coupon that ran in blocks counts equivalent
    cycles at its last stress. There are no rows unless D is a share of life.
    """
    held_out = predictions[predictions["protocol"] == "coupon"].dropna(subset="cycles")
    tables = []
    for (feature_set, seed, _), fold in held_out[held_out["model"].isin(METHODS)].groupby(
        ["feature_set", "seed", "fold"], sort=False
    ):
        curve = fold["curve"].iloc[0]
        spent = in_equivalent_cycles(with_miner_sum(rows, curve), curve)
        ends = spent[spent["life"] > 0].groupby("coupon")[["life", "runout"]].first()
        others = ends.drop(fold["coupon"].unique(), errors="ignore")
        if others["runout"].all() or not is_proportional(spent):
            continue
        lives = completed_lives(others["life"].to_numpy(), others["runout"].to_numpy())
        for coupon, own in fold[fold["coupon"].isin(ends.index)].groupby("coupon"):
            weight = curve.weight(own["stress"][own["cycles"].idxmax()]) if curve else 1
            own["cycles"] = spent["cycles"][own["row"]].to_numpy() / weight
            own[own.columns.intersection(REMAINING_COLUMNS)] /= weight
            facts = {"feature_set": feature_set, "seed": seed, "coupon": coupon}
            tables += [
                table.assign(method=method, life=ends["life"][coupon] / weight, **facts)
                for method, table in _by_each_method(own, lives / weight, coverage)
            ]
    columns = [*_KEYS, "life", "cycles", *LIFE_COLUMNS]
    return (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )


def _by_each_method(
    rows: pd.DataFrame, lives: np.ndarray, coverage: float
) -> Iterator[tuple[str, pd.DataFrame]]:
    """`rows` are one coupon's predictions by all models."""
    cycles = np.unique(rows["cycles"].to_numpy(float))
    if len(own := rows[rows["model"] == MONITOR]):
        states = own.groupby("cycles")[LIFE_COLUMNS].first().reset_index()
        yield MONITOR, states.astype({"cycles": float, "life_bounded": bool})
    if len(own := rows[rows["model"] == ADAPTIVE]):
        readings, lower, upper = (
            own.groupby("cycles")[["prediction", "lower", "upper"]].mean().to_numpy().T
        )
        joined, width = pooled(cycles, readings, (upper - lower) / 2)
        yield (
            ADAPTIVE,
            life_states(cycles, joined, width, width, lives, coverage).assign(cycles=cycles),
        )
    levels = (0.5, (1 - coverage) / 2, (1 + coverage) / 2)
    blind = life_table(cycles, *(life_from_cycles(cycles, lives, level) for level in levels))
    yield CYCLES_ONLY, blind.assign(cycles=cycles, life_bounded=False)


def leading_method(table: pd.DataFrame) -> str:
    """The first of the `METHODS` that a table has."""
    return next(method for method in METHODS if method in set(table["method"]))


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
