"""Scores with confidence intervals, and paired differences between models."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from lambent.evaluation.protocols import PROTOCOLS

REFERENCE = "maxent_adaptive"
CONFIDENCE = 0.95
RUN = ["feature_set", "seed", "protocol"]
NO_DIFFERENCE = "no clear difference"
_RESAMPLES = 2000
_UNPAIRED: dict[str, float | str] = {
    "mse_difference": np.nan,
    "mse_difference_low": np.nan,
    "mse_difference_high": np.nan,
    "verdict": "",
}
_STAGES = ["first fifth", "second fifth", "third fifth", "fourth fifth", "last fifth"]


def r2(y: np.ndarray, predicted: np.ndarray) -> float:
    """1 − Σ(y − ŷ)²/Σ(y − ȳ)²; missing where y does not vary."""
    return float(1 - np.mean((y - predicted) ** 2) / y.var()) if len(y) and np.ptp(y) else np.nan


class Resampler:
    """Draws whole coupons or checkpoints with replacement, the same draws for every model."""

    def __init__(self, clusters: np.ndarray, y: np.ndarray) -> None:
        self.cluster = np.unique(clusters, return_inverse=True)[1]
        count = int(self.cluster.max()) + 1
        self.draws = np.random.default_rng(0).multinomial(
            count, np.full(count, 1 / count), _RESAMPLES
        )
        self.rows = self.draws @ np.bincount(self.cluster)
        centred = y - y.mean()
        variance = self.mean(centred**2) - self.mean(centred) ** 2
        self.variance = np.where(variance > 1e-9 * y.var(), variance, np.nan)
        # Hesterberg's expanded percentiles: plain ones are too narrow for a few clusters.
        freedom = max(count - 1, 1)
        t = stats.t.ppf((1 + CONFIDENCE) / 2, freedom) * np.sqrt(count / freedom)
        self.tail = stats.norm.sf(t) if count > 1 else np.nan

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self.draws @ np.bincount(self.cluster, values) / self.rows

    def interval(self, name: str, resampled: np.ndarray) -> dict[str, float]:
        known = resampled[np.isfinite(resampled)]
        usable = len(known) and np.isfinite(self.tail)
        low, high = np.quantile(known, [self.tail, 1 - self.tail]) if usable else (np.nan, np.nan)
        return {f"{name}_low": low, f"{name}_high": high}

    def difference(self, misses: np.ndarray, others: np.ndarray) -> dict[str, float | str]:
        """The first's MSE less the second's, and whether the first is clearly better or worse."""
        excess = misses**2 - others**2
        bounds = self.interval("mse_difference", self.mean(excess))
        low, high = bounds.values()
        verdict = "worse" if low > 0 else "better" if high < 0 else NO_DIFFERENCE
        return {"mse_difference": excess.mean(), **bounds, "verdict": verdict}


def resampler_for(rows: pd.DataFrame) -> Resampler:
    return Resampler(PROTOCOLS[rows["protocol"].iloc[0]].unit(rows), rows["target"].to_numpy())


def _misses(rows: pd.DataFrame) -> np.ndarray:
    return (rows["prediction"] - rows["target"]).to_numpy()


def interval_scores(rows: pd.DataFrame) -> dict[str, float]:
    if rows["lower"].isna().all():
        return {"coverage": np.nan, "width": np.nan}
    inside = rows["target"].between(rows["lower"], rows["upper"])
    widths = rows["upper"] - rows["lower"]
    return {"coverage": inside.mean(), "width": widths[np.isfinite(widths)].mean()}


def score_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row for each model of each run, pooled over the folds. `row` and `reference` are needed."""
    table = []
    for run, rows in predictions.groupby(RUN, sort=False):
        models = {name: own.sort_values("row") for name, own in rows.groupby("model", sort=False)}
        first = next(iter(models.values()))
        resampler = resampler_for(first)
        for name, own in models.items():
            if not np.array_equal(own["row"], first["row"]):
                raise ValueError(f"{name} was not scored on the same rows as the other models")
            reference = None if name == REFERENCE else models.get(REFERENCE)
            keys = dict(zip(RUN, run, strict=True)) | {"model": name}
            table.append(keys | _model_scores(own, reference, resampler))
    return pd.DataFrame(table)


def _model_scores(
    rows: pd.DataFrame, reference: pd.DataFrame | None, resampler: Resampler
) -> dict[str, Any]:
    """`reference` is the adaptive estimator's predictions of the same rows."""
    y, misses, fair = rows["target"].to_numpy(), _misses(rows), ~rows["reference"].to_numpy()
    paired = _UNPAIRED if reference is None else resampler.difference(misses, _misses(reference))
    return {
        "r2": r2(y, y + misses),
        "mse": np.mean(misses**2),
        "mae": np.abs(misses).mean(),
        **resampler.interval("r2", 1 - resampler.mean(misses**2) / resampler.variance),
        **resampler.interval("mse", resampler.mean(misses**2)),
        **resampler.interval("mae", resampler.mean(np.abs(misses))),
        **paired,
        "r2_without_baselines": r2(y[fair], (y + misses)[fair]),
        "mse_without_baselines": np.mean(misses[fair] ** 2) if fair.any() else np.nan,
        **interval_scores(rows),
        "rows": len(y),
    }


def feature_set_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """For each model, the refined features against the paper's, paired on the same rows."""
    keys, table = ["seed", "protocol", "model"], []
    for key, rows in predictions.groupby(keys, sort=False):
        sets = {name: own.sort_values("row") for name, own in rows.groupby("feature_set")}
        if len(sets) == 2 and key[2] != "mean":
            scores = {
                f"r2_{name}": r2(own["target"].to_numpy(), own["prediction"].to_numpy())
                for name, own in sets.items()
            }
            paired = resampler_for(sets["paper"]).difference(
                _misses(sets["refined"]), _misses(sets["paper"])
            )
            table.append(dict(zip(keys, key, strict=True)) | scores | paired)
    return pd.DataFrame(table, columns=[*keys, "r2_paper", "r2_refined", *_UNPAIRED])


def gap_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Each model's R² under each protocol, and what it loses against `random`."""
    wide = scores.pivot(index=["feature_set", "seed", "model"], columns="protocol", values="r2")
    wide = wide.reindex(
        pd.MultiIndex.from_frame(scores[["feature_set", "seed", "model"]].drop_duplicates())
    )
    protocols = list(scores["protocol"].unique())
    table = wide[protocols].add_prefix("r2_")
    for protocol in protocols:
        if protocol != "random" and "random" in protocols:
            table[f"gap_{protocol}"] = wide["random"] - wide[protocol]
    return table.rename_axis(columns=None).reset_index()


def breakdown_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """Error by coupon, by condition and by stage of life, where the data has them."""
    spent = (predictions["cycles"] / predictions["life"]).clip(0, 1)
    by = {
        "coupon": predictions["coupon"],
        "condition": predictions["condition"],
        "stage of life": pd.cut(spent, np.linspace(0, 1, 6), labels=_STAGES, include_lowest=True),
    }
    table = [
        dict(zip([*RUN, "model", "group"], key, strict=True))
        | {
            "by": name,
            "rows": len(rows),
            "mae": np.abs(_misses(rows)).mean(),
            "bias": _misses(rows).mean(),
        }
        | interval_scores(rows)
        for name, groups in by.items()
        if groups.nunique() > 1
        for key, rows in predictions.groupby([*RUN, "model", groups.rename("group")], observed=True)
    ]
    return pd.DataFrame(
        table, columns=[*RUN, "model", "by", "group", "rows", "mae", "bias", "coverage", "width"]
    )
