"""Computes the paper's two signal features, on whole traces as (channel, sample)."""

from dataclasses import dataclass

import numpy as np


def power(x: np.ndarray) -> np.ndarray:
    """Return the mean square of each trace, the paper's P = Σx²/(2N + 1)."""
    return np.vecdot(x, x) / x.shape[1]


@dataclass(frozen=True)
class Moments:
    """What both features need of each trace, kept so that a baseline's is computed once."""

    centred: np.ndarray
    variance: np.ndarray
    power: np.ndarray

    @classmethod
    def of(cls, traces: np.ndarray) -> "Moments":
        x = traces.astype(np.float64)
        mean = x.mean(axis=1)
        x -= mean[:, None]
        variance = power(x)
        return cls(x, np.where(variance < 1e-24 * mean**2, 0.0, variance), variance + mean**2)


def power_ratio(x: Moments, baseline: Moments) -> np.ndarray:
    """Return the paper's pw = P/P_baseline, which is missing where the baseline is flat."""
    return x.power / np.where(baseline.variance > 0, baseline.power, np.nan)


def correlation_coefficient(x: Moments, baseline: Moments) -> np.ndarray:
    """Return the paper's cc, Pearson's correlation of each trace with its baseline.

    It is 0 for a flat trace, and missing where the baseline is flat.
    """
    covariance = np.vecdot(x.centred, baseline.centred) / x.centred.shape[1]
    scale = np.sqrt(np.where(x.variance == 0, np.inf, x.variance))
    return covariance / scale / np.sqrt(np.where(baseline.variance > 0, baseline.variance, np.nan))
