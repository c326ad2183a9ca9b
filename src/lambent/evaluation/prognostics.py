"""Replays held-out coupons, and scores the remaining life that each was given along the way.

The metrics are those of Saxena et al., "Metrics for Offline Evaluation of Prognostic
Performance" (2010), on the median estimate. Each takes cycle counts before the end, the
remaining cycles estimated at each, and the true life.

Each coupon is replayed under the protocol nearest to real use that holds out coupons. The methods
read D as follows:

- `monitor` gives the coupon's state, and the life that follows from it.
- A plugin of whole coupons gives its estimate so far, unless it gives the remaining cycles itself.
- Any other model's single readings so far are pooled. Half of their noise is taken to be shared by
  the whole coupon and the rest to drift slowly, so many readings do not add up to certainty.
- `cycles_only` reads nothing. Its life is the median of a Student-t on log N, fitted to the
  training coupons' lives and cut off below the cycles survived.

A model with no interval is taken to err as it does on the other held-out coupons, and gets no
coverage.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lambent.evaluation.protocols import nearest_first, protocol_named
from lambent.fatigue.miner import in_equivalent_cycles, is_proportional, with_miner_sum
from lambent.prognosis.life import (
    LIFE_COLUMNS,
    life_from_cycles,
    life_states,
    life_table,
    pooled,
)
from lambent.prognosis.runouts import completed_lives
from lambent.schema.states import REMAINING_COLUMNS

MONITOR, ADAPTIVE, CYCLES_ONLY = "monitor", "maxent_adaptive", "cycles_only"
_KEYS = ["feature_set", "seed", "method", "coupon"]
_BOUNDS = ["damage_lower", "damage_upper", "remaining_lower", "remaining_upper"]


def alpha_lambda(
    cycles: np.ndarray, remaining: np.ndarray, life: float, alpha: float, at: float
) -> float:
    """Return the α-λ accuracy, which is 1 or 0, or NaN if there is no estimate to judge.

    It is 1 if the first estimate from λ = `at` of the life on is within α of the true remainder.
    """
    later = np.flatnonzero(cycles >= at * life)
    if not len(later):
        return np.nan
    true = life - cycles[later[0]]
    return float(abs(remaining[later[0]] - true) <= alpha * true)


def prognostic_horizon(
    cycles: np.ndarray, remaining: np.ndarray, life: float, alpha: float
) -> float:
    """Return the cycles left when the estimate comes within α·life of the truth to stay, or 0."""
    within = np.abs(cycles + remaining - life) <= alpha * life
    stays = np.logical_and.accumulate(within[::-1])[::-1]
    return float(life - cycles[stays.argmax()]) if stays.any() else 0.0


def relative_accuracy(cycles: np.ndarray, remaining: np.ndarray, life: float) -> np.ndarray:
    """Return each estimate's relative accuracy, 1 − |r* − r|/r*, with r* the true remainder."""
    return 1 - np.abs(life - cycles - remaining) / (life - cycles)


def replay(predictions: pd.DataFrame, rows: pd.DataFrame, coverage: float) -> pd.DataFrame:
    """Return each held-out coupon's life along its test, by each model and by its cycles alone.

    A prior knows only its fold's training coupons. A coupon that ran in blocks counts equivalent
    cycles at its last stress. There are no rows unless D is a share of life.
    """
    fitting = [
        name for name in predictions["protocol"].unique() if protocol_named(name).holds_out_coupons
    ]
    held_out = predictions[predictions["protocol"].isin(nearest_first(fitting)[:1])]
    held_out = held_out.assign(half_width=_half_widths(held_out, coverage))
    tables = []
    for (feature_set, seed, _), fold in held_out.dropna(subset="cycles").groupby(
        ["feature_set", "seed", "fold"], sort=False
    ):
        curve = fold["curve"].iloc[0]
        spent = in_equivalent_cycles(with_miner_sum(rows, curve), curve)
        ends = spent[spent["life"] > 0].groupby("coupon")[["life", "runout"]].first()
        others = ends.drop(fold["coupon"].unique(), errors="ignore")
        if others["runout"].all() or not is_proportional(spent):
            continue
        lives = completed_lives(others["life"].to_numpy(), others["runout"].to_numpy())
        for coupon, coupon_rows in fold[fold["coupon"].isin(ends.index)].groupby("coupon"):
            weight = (
                curve.weight(coupon_rows["stress"][coupon_rows["cycles"].idxmax()]) if curve else 1
            )
            coupon_rows["cycles"] = spent["cycles"][coupon_rows["row"]].to_numpy() / weight
            coupon_rows[coupon_rows.columns.intersection(REMAINING_COLUMNS)] /= weight
            facts = {"feature_set": feature_set, "seed": seed, "coupon": coupon}
            tables += [
                table.assign(method=method, life=ends["life"][coupon] / weight, **facts)
                for method, table in _by_each_method(coupon_rows, lives / weight, coverage)
            ]
    columns = [*_KEYS, "life", "cycles", *LIFE_COLUMNS]
    return (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )


def _half_widths(held_out: pd.DataFrame, coverage: float) -> pd.Series:
    """Return for each row the half width that its model's errors on the other coupons call for."""
    squares = (held_out["prediction"] - held_out["target"]) ** 2
    model = [held_out[key] for key in ("feature_set", "seed", "model")]
    total, own = (
        np.array([squares.groupby(keys).transform(how) for how in ("sum", "count")], float)
        for keys in (model, [*model, held_out["coupon"]])
    )
    sums, counts = total - own
    # With no other coupon, all that is known of D is that it lies evenly between 0 and 1.
    variance = np.where(counts > 0, sums.clip(0) / counts.clip(1), 1 / 12)
    return pd.Series(ndtri((1 + coverage) / 2) * np.sqrt(variance), held_out.index)


def _by_each_method(
    rows: pd.DataFrame, lives: np.ndarray, coverage: float
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each method's name and its estimates of one coupon's life at each checkpoint.

    `rows` are that coupon's predictions by all models.
    """
    cycles = np.unique(rows["cycles"].to_numpy(float))
    for model, model_rows in rows.groupby("model", sort=False):
        steps = model_rows.reindex(
            columns=["cycles", "prediction", "lower", "upper", *LIFE_COLUMNS]
        )
        steps = steps.astype(float).groupby("cycles").mean().reset_index()
        if steps["remaining_cycles"].notna().any():
            yield str(model), steps.assign(life_bounded=np.isfinite(steps["remaining_upper"]))
            continue
        readings = steps["prediction"].to_numpy()
        width = (
            ((steps["upper"] - steps["lower"]) / 2)
            .fillna(model_rows["half_width"].iloc[0])
            .to_numpy()
        )
        if model_rows["sees"].iloc[0] == "features":
            readings, width = pooled(cycles, readings, width)
        states = life_states(cycles, readings, width, width, lives, coverage).assign(cycles=cycles)
        if steps["lower"].isna().all():
            states = states.assign(**dict.fromkeys(_BOUNDS, np.nan), life_bounded=False)
        yield str(model), states
    levels = (0.5, (1 - coverage) / 2, (1 + coverage) / 2)
    blind = life_table(cycles, *(life_from_cycles(cycles, lives, level) for level in levels))
    yield CYCLES_ONLY, blind.assign(cycles=cycles, life_bounded=False)


def leading_method(table: pd.DataFrame) -> str:
    """Return what `lambent fit` does, or else the adaptive estimator, or else the first model."""
    return str(
        min(table["method"].unique(), key=lambda method: (method != MONITOR, method != ADAPTIVE))
    )


def life_scores(replayed: pd.DataFrame, alpha: float, lambdas: Sequence[float]) -> pd.DataFrame:
    """Return the metrics of each coupon and method.

    The horizon is a share of the life, and the relative accuracy is a mean over the checkpoints.
    """
    rows = []
    for key, steps in replayed[replayed["cycles"] < replayed["life"]].groupby(_KEYS):
        life = float(steps["life"].iloc[0])
        history = (steps["cycles"].to_numpy(float), steps["remaining_cycles"].to_numpy(float), life)
        inside = (life - steps["cycles"]).between(
            steps["remaining_lower"], steps["remaining_upper"]
        )
        scores = [alpha_lambda(*history, alpha, at) for at in lambdas]
        scores += [prognostic_horizon(*history, alpha) / life, relative_accuracy(*history).mean()]
        bounds = [inside.mean(), steps["life_bounded"].mean()]
        rows.append(
            [*key, *scores, *(bounds if steps["remaining_lower"].notna().any() else [np.nan] * 2)]
        )
    names = [f"alpha_lambda_{100 * at:g}" for at in lambdas]
    return pd.DataFrame(
        rows, columns=[*_KEYS, *names, "horizon", "relative_accuracy", "coverage", "bounded"]
    )
