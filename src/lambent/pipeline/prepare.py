"""Splits the labelled rows, and scales and ranks each fold's features on its training rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lambent.errors import InputError
from lambent.evaluation.splits import Settings, UnsupportedError, make_folds
from lambent.models.ranking import importances
from lambent.models.scalers import SCALERS, filled, scaled
from lambent.pipeline.prepared import Prepared


def split(rows: pd.DataFrame, protocol: str, settings: Settings, seed: int) -> dict[str, Any]:
    """The folds as row numbers of the feature table, or the reason that there are none."""
    labelled = np.flatnonzero(rows["target"].notna())
    try:
        folds = make_folds(rows.iloc[labelled], protocol, settings, seed)
    except UnsupportedError as reason:
        return {"protocol": protocol, "skipped": str(reason), "folds": []}
    listed = [
        {part: labelled[getattr(fold, part)].tolist() for part in ("train", "validation", "test")}
        | {
            "groups": None
            if fold.groups is None
            else fold.groups[np.r_[fold.train, fold.validation]].tolist()
        }
        for fold in folds
    ]
    return {"protocol": protocol, "skipped": None, "folds": listed}


def prepare(
    number: int,
    fold: dict[str, Any],
    features: np.ndarray,
    y: np.ndarray,
    scalers: Sequence[str],
    seed: int,
) -> Prepared:
    if unknown := set(scalers) - set(SCALERS):
        raise InputError(f"config: scalers: {min(unknown)!r} is not one of {', '.join(SCALERS)}")
    known, training = fold["train"] + fold["validation"], np.arange(len(fold["train"]))
    x = filled(features[known + fold["test"]], training)
    variants = {name: scaled(name, x, training) for name in dict.fromkeys([*scalers, "standard"])}
    return Prepared(
        number,
        {"none": x} | variants,
        y[known],
        None if fold["groups"] is None else np.array(fold["groups"]),
        len(training),
        importances(variants["standard"][training], y[fold["train"]], seed),
        np.array(fold["test"]),
    )
