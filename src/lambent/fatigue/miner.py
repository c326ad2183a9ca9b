"""Fits the S–N curve, and computes the Palmgren–Miner sum that it gives.

Basquin's law is N = N₀·(S/S₀)^−m, with log-normal scatter. Under it, n cycles at a stress S spend
as much life as n·(S/S₀)^m at S₀. Those are a coupon's equivalent cycles, and D = Σ nᵢ/Nᵢ is their
share of those that it had run when it failed.

The functions take rows with `coupon`, `cycles` and `stress`, and some need `life` and `runout`.
A column `left_out_stresses` has each coupon's `LeftOutStresses`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lambent.errors import InputError

# Far beyond any material's exponent. It only keeps the fit finite where the lives cannot.
_EXPONENT_PRIOR_SD = 30.0
_LEAST_SIGMA = 0.01
# D counts as proportional to the cycles if it is nowhere further than this from being so.
_ROUNDING = 0.03


@dataclass(frozen=True)
class SNCurve:
    """Basquin's line, fitted by maximum likelihood with the run-outs censored.

    Attributes
    ----------
    exponent, exponent_error : m in N ∝ S^−m, and its standard error.
    sigma : the standard deviation of the natural logarithm of the life at one stress.
    reference_stress, reference_life : a point on the median line.
    """

    exponent: float
    exponent_error: float
    sigma: float
    reference_stress: float
    reference_life: float

    def life(self, stress: Any, probability: Any = 0.5) -> Any:
        """Return the cycles by which this share of the coupons fail at a constant stress."""
        from scipy.special import ndtri  # noqa: PLC0415

        if not np.all(np.greater(stress, 0) & np.isfinite(stress)):
            raise InputError(f"stress must be above 0, and is {stress}")
        if not np.all(np.greater(probability, 0) & np.less(probability, 1)):
            raise InputError(f"probability must lie between 0 and 1, and is {probability}")
        return self.reference_life / self.weight(stress) * np.exp(self.sigma * ndtri(probability))

    def weight(self, stress: Any) -> Any:
        """Return how many cycles at the reference stress one cycle at this stress is worth."""
        return np.divide(stress, self.reference_stress) ** self.exponent


def has_several_stresses(rows: pd.DataFrame) -> bool:
    """Return whether the rows that follow some cycles state more than one stress."""
    return "stress" in rows and _checkpoints(rows)["stress"].nunique() > 1


def is_censored(rows: pd.DataFrame) -> pd.Series:
    """Return which rows are a run-out's, with a D that only its unknown life could give."""
    return rows["runout"] & rows["derived"] & rows["cycles"].notna()


def blocks_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the `cycles` that each coupon ran at each `stress` in turn, up to its `life`.

    The cycles after its last checkpoint are taken to be at that checkpoint's stress.
    """
    steps = _checkpoints(rows)
    life = steps["coupon"].map(rows.groupby("coupon")["life"].first())
    is_last = ~steps["coupon"].duplicated(keep="last")
    end = steps["cycles"].clip(upper=life).mask(is_last, life)
    steps["cycles"] = end - end.groupby(steps["coupon"]).shift(fill_value=0)
    return steps[steps["cycles"] > 0]


def stress_range_so_far(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return the least and the greatest stress at which each row's coupon has run so far."""
    stresses = _checkpoints(rows).set_index(["coupon", "cycles"])["stress"].groupby("coupon")
    places = pd.MultiIndex.from_frame(rows[["coupon", "cycles"]].astype({"cycles": float}))
    return (
        stresses.cummin().reindex(places).set_axis(rows.index),
        stresses.cummax().reindex(places).set_axis(rows.index),
    )


def _checkpoints(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the stress of each coupon's checkpoints after cycle 0, in order of cycles."""
    cells = rows.reindex(columns=["coupon", "left_out_stresses"]).dropna().drop_duplicates()
    left_out = [
        (coupon, *checkpoint)
        for coupon, cell in cells.to_numpy()
        for checkpoint in cell.checkpoints
    ]
    run = rows.loc[rows["cycles"] > 0, ["coupon", "cycles", "stress"]].astype({"cycles": float})
    if left_out:
        run = pd.concat([run, pd.DataFrame(left_out, columns=run.columns)])
    return run.groupby(["coupon", "cycles"], as_index=False)[["stress"]].first()


def fit_sn_curve(rows: pd.DataFrame) -> SNCurve:
    """Fit the curve to coupons that ran at one stress each, or in blocks."""
    # These take a second to import, and only a campaign at several stresses needs them.
    from scipy.optimize import minimize  # noqa: PLC0415
    from scipy.stats import norm  # noqa: PLC0415
    from statsmodels.tools.numdiff import approx_hess  # noqa: PLC0415

    blocks = blocks_of(rows)
    coupon, names = pd.factorize(blocks["coupon"])
    runout = rows.groupby("coupon")["runout"].any()[names].to_numpy()
    log_stress, cycles = np.log(blocks["stress"].to_numpy(float)), blocks["cycles"].to_numpy()
    reference = np.mean(np.bincount(coupon, log_stress) / np.bincount(coupon))
    last = pd.Series(log_stress - reference).groupby(coupon).last().to_numpy()

    def log_lives(exponent: float) -> np.ndarray:
        return np.log(np.bincount(coupon, cycles * np.exp(exponent * (log_stress - reference))))

    def cost(parameters: np.ndarray) -> float:
        exponent, centre, log_sigma = parameters
        logs, scatter = log_lives(exponent), (centre, np.exp(log_sigma))
        # A failure is seen in cycles, at whose rate its equivalent life was being spent.
        failed = norm.logpdf(logs, *scatter) + exponent * last - logs
        log_likelihoods = np.where(runout, norm.logsf(logs, *scatter), failed)
        return float((exponent / _EXPONENT_PRIOR_SD) ** 2 / 2 - log_likelihoods.sum())

    starts = [
        (exponent, log_lives(exponent).mean(), np.log(log_lives(exponent).std() + 0.1))
        for exponent in (1, 8, 20)
    ]
    bounds = [(0, 100), (None, None), (np.log(_LEAST_SIGMA), 3)]
    best = min(
        (minimize(cost, start, bounds=bounds, tol=1e-12) for start in starts),
        key=lambda fit: fit.fun,
    )
    variance = np.linalg.pinv(approx_hess(best.x, cost))[0, 0]
    error = np.sqrt(variance) if variance > 0 else _EXPONENT_PRIOR_SD
    return SNCurve(
        *map(float, (best.x[0], error, np.exp(best.x[2]), np.exp(reference), np.exp(best.x[1])))
    )


def in_equivalent_cycles(rows: pd.DataFrame, curve: SNCurve | None) -> pd.DataFrame:
    """Return the rows with each count of cycles as one at the curve's reference stress."""
    if curve is None:
        return rows
    counts = rows.filter(["cycles", "life", "reference_cycles"]).astype(float)
    for coupon, steps in _checkpoints(rows).groupby("coupon"):
        weights, known = curve.weight(steps["stress"].to_numpy()), np.r_[0, steps["cycles"]]
        coupon_counts = counts[rows["coupon"] == coupon]
        within = np.interp(coupon_counts, known, np.r_[0, np.cumsum(np.diff(known) * weights)])
        counts.loc[coupon_counts.index] = (
            within + (coupon_counts - known[-1]).clip(lower=0) * weights[-1]
        )
    return rows.assign(**counts)


def with_miner_sum(rows: pd.DataFrame, curve: SNCurve | None) -> pd.DataFrame:
    """Return the rows with D as Miner's sum, in the labelled rows where it is `derived`."""
    if curve is None:
        return rows
    spent = in_equivalent_cycles(rows, curve)
    chosen = rows["derived"] & rows["target"].notna()
    return rows.assign(target=rows["target"].mask(chosen, spent["cycles"] / spent["life"]))


def is_proportional(rows: pd.DataFrame) -> bool:
    """Return whether each coupon's `target` is proportional to its cycles."""
    known = rows.dropna(subset=["cycles", "target"])
    cycles, damage, coupons = known["cycles"].astype(float), known["target"], known["coupon"]
    product, square = (
        terms.groupby(coupons).transform("sum") for terms in (cycles * damage, cycles**2)
    )
    return bool(((damage - (product / square).fillna(0) * cycles).abs() <= _ROUNDING).all())
