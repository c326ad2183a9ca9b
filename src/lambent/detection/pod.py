"""The probability of detection of a set of flaws: its curve, its three sizes and their limits."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd

from lambent.detection.pod_models import (
    FEWEST_COUPONS,
    FEWEST_FLAWS,
    DetectionModel,
    NotEstimableError,
    curve_of,
    hit_model,
    response_model,
)

# The flaws that MIL-HDBK-1823A asks for, with responses and with hits.
_ASKED_RESPONSES, _ASKED_HITS = 40, 60
# A model of responses whose score is within this of the best is not ruled out, and so bounds a90
# too. The bound of hits is already one of 97.5%.
_PLAUSIBLE = 3.0


@dataclass(frozen=True)
class Detection:
    """A method's probability of detection against the size of a flaw.

    A size that cannot be estimated is NaN, and `warnings` says why.

    Attributes
    ----------
    a50, a90 : the sizes that are found half of the time, and nine times in ten.
    a90_95 : the upper 95% confidence bound on `a90`.
    log_size, log_response : whether the model is in their logarithms. `is_chosen` says that this
        was chosen as the best fit.
    medians : the fitted `response` at some sizes, if there are responses.
    curve : the `size` that is found with each `probability`, and its `bound`.
    flaws : the rows that were used, with their `size`, `value`, `coupon` and `found`.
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
    log_response: bool | None = None
    medians: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    threshold: float | None = None
    size: str = "size"
    response: str | None = None
    simulated: bool = False


def detection_of(
    rows: pd.DataFrame,
    threshold: float | None,
    censored: tuple[float, float],
    log_size: bool | None,
    log_response: bool | None,
) -> Detection:
    """Estimate the probability of detection from a table of inspections.

    `rows` have `size`, `coupon`, `is_baseline` and `value`. The value is a response, or without a
    threshold it is 1 for a hit. Where `log_size` or `log_response` is None, the best fit is taken.
    """
    known = rows[rows["size"].notna() & ~rows["is_baseline"]].drop(columns="is_baseline")
    known = known.assign(found=known["value"] > (0 if threshold is None else threshold))
    flaws, blanks = known[known["size"] > 0], known[known["size"] == 0].dropna()["found"]
    counted = {
        "rows lack a size, and are left out": rows["size"].isna().sum(),
        "rows are baselines, which are no trials, and are left out": rows["is_baseline"].sum(),
        "flaws have no result, and count as misses": flaws["value"].isna().sum(),
    }
    notes = [f"{count} {text}." for text, count in counted.items() if count]
    detection = Detection(flaws, len(blanks), int(blanks.sum()), notes, threshold=threshold)
    try:
        detection = _estimated(detection, censored, log_size, log_response)
    except NotEstimableError as reason:
        return replace(
            detection, warnings=[*notes, f"a50, a90 and a90/95 cannot be estimated: {reason}."]
        )
    curve = detection.curve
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
    if len(flaws) < (asked := _ASKED_HITS if threshold is None else _ASKED_RESPONSES):
        notes.append(
            f"MIL-HDBK-1823A asks for at least {asked} flaws, and there are only {len(flaws)}."
        )
    if flaws["coupon"].duplicated().any() and np.isfinite(bound):
        notes.append("The bound is for the average coupon. The next one may hide larger flaws.")
    bound = bound if np.isfinite(bound) else np.nan
    return replace(detection, warnings=notes, a50=float(a50), a90=float(a90), a90_95=float(bound))


def _estimated(
    detection: Detection,
    censored: tuple[float, float],
    log_size: bool | None,
    log_response: bool | None,
) -> Detection:
    """Return the detection with the curve of the model that fits best."""
    flaws, threshold = detection.flaws, detection.threshold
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
    scales = {False: sizes, True: np.log(sizes)}

    def standard(values: np.ndarray, is_log: bool) -> np.ndarray:
        return np.asarray(
            ((np.log(values) if is_log else values) - scales[is_log].mean()) / scales[is_log].std()
        )

    def in_sizes(model: DetectionModel, is_log: bool) -> pd.DataFrame:
        curve = curve_of(model, flaws["coupon"].to_numpy(), threshold is None)
        ends = scales[is_log].mean() + scales[is_log].std() * curve[["size", "bound"]]
        with np.errstate(over="ignore"):
            return curve.assign(**(np.exp(ends) if is_log else ends.clip(lower=0)))

    choices = [
        [False, True] if given is None else [given]
        for given in (log_size, threshold is not None and log_response)
    ]
    models, reasons = {}, []
    for of_size, of_response in product(*choices):
        x = standard(sizes, of_size)
        try:
            models[of_size, of_response] = (
                hit_model(x, hits)
                if threshold is None
                else response_model(x, flaws["value"].to_numpy(), threshold, censored, of_response)
            )
        except NotEstimableError as error:
            reasons.append(error)
    if not models:
        raise reasons[0]
    best = max(models, key=lambda logs: models[logs].score)
    curve, medians = in_sizes(models[best], best[0]), pd.DataFrame()
    for logs, model in models.items():
        if threshold is not None and logs != best and model.score > models[best].score - _PLAUSIBLE:
            curve["bound"] = np.maximum(curve["bound"], in_sizes(model, logs[0])["bound"])
    if median := models[best].median:
        span = np.geomspace(sizes.min(), sizes.max(), 50)
        medians = pd.DataFrame({"size": span, "response": median(standard(span, best[0]))})
    return replace(
        detection,
        log_size=bool(best[0]),
        log_response=None if threshold is None else bool(best[1]),
        is_chosen=len(models) > 1,
        curve=curve,
        medians=medians,
    )
