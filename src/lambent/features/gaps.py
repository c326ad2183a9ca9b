"""Fills the features that could not be measured."""

import warnings

import numpy as np


def column_medians(x: np.ndarray) -> np.ndarray:
    """Return each column's median, or 0 where it has no values."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nan_to_num(np.nanmedian(x, axis=0))


def gaps_filled(x: np.ndarray, medians: np.ndarray) -> np.ndarray:
    """Return `x` with each missing or infinite value replaced by its column's median."""
    return np.where(np.isfinite(x), x, medians)
