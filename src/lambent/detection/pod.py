"""The probability of detection of a set of flaws: its curve, its three sizes and their limits."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lambent.detection.pod_models import (
    FEWEST_COUPONS,
    FEWEST_FLAWS,
    NotEstimableError,
    curve_of,
    hit_model,
    response_model,
)


@dataclass(frozen=True)
class Detection:
    """A method's probability of detection against the size of a flaw.

    A size that cannot be estimated is NaN, and `warnings` says why.

    Attributes
    ----------
    a50, a90 : the sizes that are found half of the time, and nine times in ten.
    a90_95 : the upper 95% confidence bound on `a90`.
    log_size : whether the model is in the logarithm of the size. `is_chosen` says that this was
        chosen as the better fit.
    curve : the `size` that is found with each `probability`, and its `bound`.
    flaws : the rows that were used, with their `size`, `coupon` and whether each was `found`.
    blanks, false_calls : the number of rows of size 0, and of those that were called a flaw.
    """

    flaws: pd.DataFrame = field(repr=False)
    blanks: int
    false_calls: int
    warnings: list[str]
    a50: float = np.nan
    a90: float = np.nan
    a90_95: float = np.nan
    log_size: bool | None = None
    is_chosen: bool = False
    curve: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["probability", "size", "bound"]), repr=False
    )
    size: str = "size"
    simulated: bool = False


def detection_of(
    rows: pd.DataFrame,
    threshold: float | None,
    censored: tuple[float, float],
    log_size: bool | None,
) -> Detection:
    """Estimate the probability of detection from a table of inspections.

    `rows` have `size`, `coupon` and `value`. The value is a response, or without a threshold it is
    1 for a hit. If `log_size` is None, the better fit of the size and its logarithm is taken.
    """
    known = rows.dropna()
    known = known.assign(found=known["value"] > (0 if threshold is None else threshold))
    flaws, blanks = known[known["size"] > 0], known["found"][known["size"] == 0]
    gaps = len(rows) - len(known)
    notes = [f"{gaps} rows lack a size or a result, and are left out."] if gaps else []
    counts = (flaws[["size", "coupon", "found"]], len(blanks), int(blanks.sum()))
    try:
        curve, is_log = _curve(flaws, threshold, censored, log_size)
    except NotEstimableError as reason:
        return Detection(*counts, [*notes, f"a50, a90 and a90/95 cannot be estimated: {reason}."])
    at = curve.set_index("probability")
    a50, a90, bound = at["size"][0.5], at["size"][0.9], at["bound"][0.9]
    if np.isnan(bound):
        notes.append(
            f"a90/95 cannot be estimated: the rows of one coupon are not independent, and a bound "
            f"needs {FEWEST_COUPONS} coupons, not {flaws['coupon'].nunique()}."
        )
    elif np.isinf(bound):
        notes.append("a90/95 cannot be estimated: these flaws set no upper bound on a90.")
    if (
        a50 < flaws["size"].min()
        or np.fmax(a90, np.nan_to_num(bound, posinf=0)) > flaws["size"].max()
    ):
        notes.append(
            f"The flaws range from {flaws['size'].min():.4g} to {flaws['size'].max():.4g}, so a "
            "size outside that is an extrapolation."
        )
    sizes = (float(a50), float(a90), float(bound) if np.isfinite(bound) else np.nan)
    return Detection(*counts, notes, *sizes, is_log, log_size is None, curve)


def _curve(
    flaws: pd.DataFrame,
    threshold: float | None,
    censored: tuple[float, float],
    log_size: bool | None,
) -> tuple[pd.DataFrame, bool]:
    """Return the curve, and whether it is in the logarithm of the size."""
    sizes, hits = flaws["size"].to_numpy(), flaws["found"].to_numpy()
    if len(sizes) < FEWEST_FLAWS or len(np.unique(sizes)) < 3:
        raise NotEstimableError(f"they need {FEWEST_FLAWS} flaws of at least three sizes")
    if threshold is None and (hits.all() or not hits.any()):
        raise NotEstimableError(f"{'every' if hits.all() else 'no'} flaw was found")
    if threshold is None and (missed := sizes[~hits].max()) <= (seen := sizes[hits].min()):
        raise NotEstimableError(
            f"the hits separate perfectly, since no miss is above {missed:.4g} and no hit is under "
            f"{seen:.4g}. Use the responses, or add flaws near those sizes"
        )
    scales = {
        is_log: np.log(sizes) if is_log else sizes
        for is_log in ([False, True] if log_size is None else [log_size])
    }
    models, reason = {}, None
    for is_log, x in scales.items():
        standard = (x - x.mean()) / x.std()
        try:
            if threshold is None:
                models[is_log] = hit_model(standard, hits)
            else:
                models[is_log] = response_model(
                    standard, flaws["value"].to_numpy(), threshold, censored
                )
        except NotEstimableError as error:
            reason = error
    if reason and not models:
        raise reason
    is_log = max(models, key=lambda scale: models[scale].total(models[scale].parameters))
    curve = curve_of(models[is_log], flaws["coupon"].to_numpy(), threshold is None)
    x = scales[is_log]
    ends = x.mean() + x.std() * curve[["size", "bound"]]
    with np.errstate(over="ignore"):
        return curve.assign(**(np.exp(ends) if is_log else ends.clip(lower=0))), bool(is_log)
