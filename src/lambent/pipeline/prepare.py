"""Scales and ranks a fold's features on its training rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lambent.errors import InputError
from lambent.features.gaps import column_medians, gaps_filled
from lambent.models.ranking import importances
from lambent.models.scalers import SCALERS, scaled
from lambent.runs.folds import Prepared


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
    x = gaps_filled(features[known + fold["test"]], column_medians(features[fold["train"]]))
    variants = {name: scaled(name, x, training) for name in dict.fromkeys([*scalers, "standard"])}
    return Prepared(
        number=number,
        x={"none": x} | variants,
        y=y[known],
        groups=None if fold["groups"] is None else np.array(fold["groups"]),
        n_train=len(training),
        importances=importances(variants["standard"][training], y[fold["train"]], seed),
        test_rows=np.array(fold["test"]),
    )
