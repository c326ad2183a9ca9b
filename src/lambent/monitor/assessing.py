"""Measures the adaptive estimator's errors on held-out coupons, and says when to doubt it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold
from tqdm import tqdm

from lambent.evaluation.scores import NO_DIFFERENCE, Resampler, r2
from lambent.evaluation.splits import checkpoints
from lambent.features.table import Dataset
from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.models.scalers import filled

_MOST_FOLDS = 6


@dataclass(frozen=True)
class Assessment:
    """Errors on rows that were held out by whole `held_out` groups, beside those of the mean."""

    target: str
    recordings: int
    coupons: int
    simulated: bool
    held_out: str
    r2: float
    rmse: float
    mae: float
    mean_rmse: float
    nominal_coverage: float
    coverage: float
    width: float
    warnings: list[str]


def held_out_groups(rows: pd.DataFrame) -> tuple[str, np.ndarray]:
    """Coupons if there are several, else checkpoints, else rows; and each row's group."""
    if (coupons := pd.factorize(rows["coupon"], sort=True)[0]).any():
        return "coupons", coupons
    if (visits := checkpoints(rows)).any():
        return "checkpoints", visits
    return "rows", np.arange(len(rows))


def assess(
    dataset: Dataset, rows: pd.DataFrame, x: np.ndarray, target: str, coverage: float
) -> Assessment:
    """`rows` and `x` are the dataset's labelled rows and their features."""
    held_out, groups = held_out_groups(rows)
    y = rows["target"].to_numpy()
    predicted, lower, upper, mean = np.empty((4, len(y)))
    folds = list(GroupKFold(min(_MOST_FOLDS, groups.max() + 1)).split(x, groups=groups))
    for train, test in tqdm(folds, f"Holding out {held_out}", delay=1, leave=False, disable=None):
        whole = filled(x, train)
        estimator = AdaptiveMaxEntRegressor().fit(whole[train], y[train], groups[train])
        predicted[test], mean[test] = estimator.predict(whole[test]), y[train].mean()
        lower[test], upper[test] = estimator.predict_interval(whole[test], coverage)
    paired = Resampler(groups, y).difference(predicted - y, mean - y)
    notes = cautions(dataset, target)
    if not dataset.channels and x.shape[1] <= 20:
        notes.append(
            f"The table's features are {', '.join(dataset.features['paper'])}; `ignore` in "
            "the config drops any."
        )
    if float(paired["mse_difference"]) >= 0:
        notes.append("The model does no better than the mean of the labels. Do not rely on it.")
    elif paired["verdict"] == NO_DIFFERENCE:
        notes.append(
            "The model is no better than the mean beyond what chance allows with "
            f"{groups.max() + 1} {held_out}."
        )
    if held_out != "coupons":
        notes.append("The data has one coupon, so these errors do not hold for a new one.")
    return Assessment(
        target=target,
        recordings=len(y),
        coupons=rows["coupon"].nunique(),
        simulated=bool(rows["simulated"].any()),
        held_out=held_out,
        r2=r2(y, predicted),
        rmse=float(np.sqrt(np.mean((predicted - y) ** 2))),
        mae=float(np.mean(np.abs(predicted - y))),
        mean_rmse=float(np.sqrt(np.mean((mean - y) ** 2))),
        nominal_coverage=coverage,
        coverage=float(np.mean((lower <= y) & (y <= upper))),
        width=float(np.mean(upper - lower)),
        warnings=notes,
    )


def cautions(dataset: Dataset, target: str) -> list[str]:
    notes = []
    if len(dataset.findings):
        kinds = ", ".join(
            f"{kind} {count}" for kind, count in dataset.findings["kind"].value_counts().items()
        )
        notes.append(f"Some recordings have findings ({kinds}); lambent check lists them.")
    if target == "D" and "life_stated" in dataset.rows and not dataset.rows["life_stated"].all():
        notes.append("Where no life is given, a coupon's last cycle is taken as its failure.")
    return notes
