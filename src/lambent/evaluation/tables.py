"""Computes the frames of a run's predictions, timings, searches and data."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.fits import CPU_TIMES, KEYS, TIMES, Fit, picked
from lambent.evaluation.published import PUBLISHED
from lambent.evaluation.scores import (
    RUN,
    score_table,
)
from lambent.fatigue.curve import SNCurve
from lambent.fatigue.miner import with_miner_sum
from lambent.prognosis.life import LIFE_COLUMNS
from lambent.schema import Dataset, Kind, of_kind

_CURVE_SCORES = [
    f"{name}{part}" for part in ("", "_sd", "_low", "_high") for name in ("r2", "mse", "mae")
]
_NASA_CHANNELS = 252


def prediction_frame(fits: list[Fit], rows: pd.DataFrame) -> pd.DataFrame:
    """Return each prediction beside the facts of its row, and its label by its fold's `curve`."""
    columns = [*KEYS, "fold", "prediction", "lower", "upper", "training_mean", "sees"]
    frames = [
        pd.DataFrame({"row": fit["rows"]} | picked(fit, columns + LIFE_COLUMNS)).assign(
            target=_truth(fit, rows), curve=_curve(fit)
        )
        for fit in fits
    ]
    # A ready table shows its baselines by their values, or marks them, or does not say.
    baselines = rows["reference"] if rows["reference"].any() else rows["marked"]
    facts = rows.assign(
        is_baseline=baselines if "excited" in rows or baselines.any() else None,
        target_range=rows["target"].max() - rows["target"].min(),
    )
    whole = (
        pd.concat(frames, ignore_index=True)
        if fits
        else pd.DataFrame(columns=["row", *columns, "target", "curve"])
    )
    return whole.join(facts.drop(columns="target"), on="row")


def _curve(fit: Fit) -> SNCurve | None:
    return SNCurve(*fit["curve"]) if fit.get("curve") else None


def _truth(fit: Fit, rows: pd.DataFrame) -> np.ndarray:
    """Return the test rows' labels. Where D needs an S–N curve, it is the training coupons'."""
    if curve := _curve(fit):
        rows = with_miner_sum(rows[rows["coupon"].isin(rows["coupon"][fit["rows"]])], curve)
    return rows["target"][fit["rows"]].to_numpy()


def curve_predictions(
    fits: list[Fit], rows: pd.DataFrame, sizes: Mapping[str, int]
) -> pd.DataFrame:
    """Return the predictions of the learning curve, with their number of training coupons.

    `sizes` gives that number for each point, by the point's name as a protocol.
    """
    predictions = prediction_frame([fit for fit in fits if fit["protocol"] in sizes], rows)
    return predictions.assign(
        training_coupons=predictions["protocol"].map(sizes), protocol="coupon"
    )


def curve_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return each model's scores by its number of training coupons, as means over the seeds."""
    keys = ["feature_set", "training_coupons"]
    scores = score_table(predictions, by=keys)
    return scores.reindex(columns=[*keys, "model", *_CURVE_SCORES, "seeds", "rows"])


def timing_table(fits: list[Fit]) -> pd.DataFrame:
    """Return the seconds that one fold takes, averaged over the folds.

    A journal of format 1 has no CPU seconds.
    """
    table = pd.DataFrame(fits, columns=[*KEYS, *TIMES, *CPU_TIMES]).groupby(KEYS, sort=False).mean()
    table.insert(len(TIMES), "total_s", table[TIMES].sum(axis=1))
    return table.assign(total_cpu_s=table[CPU_TIMES].sum(axis=1, skipna=False)).reset_index()


def hyperparameter_table(fits: list[Fit]) -> pd.DataFrame:
    """Return the setting that each fold's search chose, with its counts of trials."""

    def rounded(value: Any) -> Any:
        return float(f"{value:.4g}") if isinstance(value, float) else value

    def row(fit: Fit) -> dict[str, Any]:
        return fit | {
            "trials": len(fit["trials"]),
            "model_based": sum(trial["model_based_pick"] for trial in fit["trials"]),
            "failed": sum(trial["loss"] is None for trial in fit["trials"]),
            "parameters": json.dumps({key: rounded(v) for key, v in fit["parameters"].items()}),
        }

    columns = [*KEYS, "fold", "budget", "trials", "model_based", "failed", "parameters"]
    return pd.DataFrame([row(fit) for fit in fits if "trials" in fit], columns=columns)


def ranking_table(importances: list[dict[str, Any]], dataset: Dataset) -> pd.DataFrame:
    """Return the features' importance on training rows, averaged over a protocol's folds.

    The average is only reported: each fold's models use that fold's ranking.
    """
    keys = ["feature_set", "protocol"]
    table = (
        pd.concat(map(pd.DataFrame, importances))
        .groupby([*keys, "feature"], sort=False)
        .mean()
        .reset_index()
    )
    table["rank"] = table.groupby(keys)["importance"].rank("first", ascending=False).astype(int)
    described = {
        (name, feature.name): feature.description
        for name, features in dataset.features.items()
        for feature in features
    }
    table["description"] = list(
        map(described.get, zip(table["feature_set"], table["feature"], strict=True))
    )
    return table.sort_values([*keys, "rank"], ignore_index=True)


def count_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each coupon's number of recordings and checkpoints, its last cycle and its life."""
    counts = (
        rows.fillna({"layup": ""})
        .groupby(["layup", "coupon"], sort=False)
        .agg(
            recordings=("file", "size"),
            checkpoints=("cycles", "nunique"),
            last_cycle=("cycles", "max"),
            life=("life", "first"),
            runout=("runout", "any"),
        )
    )
    return counts.reset_index()


def comparison_table(scores: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """Return this run's scores beside those that the paper reports for NASA's data.

    The scores are those of the shuffled split on the paper's features.

    It is empty unless the recordings, or a ready table's columns, are laid out as NASA's are,
    and one of the paper's models ran as it did there.
    """
    if dataset.channels:
        name, is_nasas = "paper", dataset.rows["nasa"].all()
    else:
        ((name, features),) = dataset.features.items()
        is_nasas = of_kind(features, Kind.POWER).shape[1] == _NASA_CHANNELS
    like = scores[(scores["protocol"] == "random") & (scores["feature_set"] == name)].drop(
        columns=RUN
    )
    measured = like.groupby("model")[list(PUBLISHED.columns)].mean().add_prefix("our_")
    table = (
        PUBLISHED.add_prefix("published_")
        .join(measured)
        .iloc[: None if is_nasas and PUBLISHED.index.isin(measured.index).any() else 0]
    )
    return table[
        [f"{whose}_{name}" for name in PUBLISHED.columns for whose in ("our", "published")]
    ].reset_index()
