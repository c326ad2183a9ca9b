"""Tells what the columns of a feature table measure, and how well each follows a label."""

import warnings

import numpy as np
import pandas as pd

from lambent.schema import Kind, of_kind

_CONTEXT = (Kind.CONDITION, Kind.LAYUP, Kind.STIFFNESS, Kind.LOAD)


def is_signal(features: pd.DataFrame) -> np.ndarray:
    """Return which columns measure the part, rather than state its layup, load or condition."""
    return np.array([feature.kind not in _CONTEXT for feature in features], bool)


def holds_no_wave(features: pd.DataFrame) -> np.ndarray:
    """Return which rows lack most of their signal features."""
    signals = features.loc[:, is_signal(features)].isna().to_numpy()
    return 2 * signals.sum(axis=1) > signals.shape[1]


def log_energy(features: pd.DataFrame) -> np.ndarray | None:
    """Return the log of the wave's energy over its reference's, averaged over the paths.

    The refined features give the first arrival's, by `loss` where they have it, and the paper's the
    whole trace's. A table with neither gives None.
    """
    logs, ratios = (of_kind(features, kind).to_numpy(float) for kind in (Kind.ENERGY, Kind.POWER))
    if (losses := of_kind(features, Kind.LOSS).to_numpy(float)).shape[1]:
        logs = 2 * np.log(np.where(losses < 1, 1 - losses, np.nan))
    if not logs.shape[1]:
        logs = np.log(np.where(ratios > 0, ratios, np.nan))
    if not logs.shape[1]:
        return None
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(logs, axis=1)


def is_slowing(features: pd.DataFrame) -> np.ndarray:
    """Return which columns measure the slowing, on one path or as the mean of all."""
    return np.array(
        [feature.kind == Kind.SLOWING or feature.name == "slowing_mean" for feature in features],
        bool,
    )


def correlations(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return Pearson's coefficient of each column with `y`, or 0 where either is constant."""
    x, y = x - x.mean(axis=0), y - y.mean()
    return y @ x / np.maximum(np.linalg.norm(x, axis=0) * np.linalg.norm(y), 1e-300)
