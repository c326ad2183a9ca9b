"""Confidence intervals from resampling whole coupons or checkpoints.

The 95% intervals come from 2,000 resamples: of whole coupons under `coupon` or a column, and of
whole checkpoints otherwise. The percentiles are widened for a small number of clusters, and under
three give no interval. A difference whose interval holds zero is "no clear difference".

The intervals cover the choice of test rows, not of training rows, and are not corrected for the
number of comparisons.

With several seeds, a score is the mean of the seeds' scores, and all seeds share each draw.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit  # scipy.stats takes a second to import

from lambent.evaluation.protocols import protocol_named

CONFIDENCE = 0.95
NO_DIFFERENCE = "no clear difference"
UNPAIRED: dict[str, float | str] = {
    "mse_difference": np.nan,
    "mse_difference_low": np.nan,
    "mse_difference_high": np.nan,
    "verdict": "",
}
_RESAMPLES = 2000


class Resampler:
    """Draws whole clusters with replacement, the same draws for every model."""

    def __init__(self, clusters: np.ndarray, y: np.ndarray, seeds: Any = None) -> None:
        cluster = np.unique(clusters, return_inverse=True)[1]
        self._seed = np.zeros(len(y), int) if seeds is None else pd.factorize(seeds)[0]
        count = int(cluster.max()) + 1
        self._shape = (count, int(self._seed.max()) + 1)
        self._cell = np.ravel_multi_index((cluster, self._seed), self._shape)
        rng = np.random.default_rng(0)
        self._draws = rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES).astype(float)
        counts = self._sums(np.ones(len(y)))
        self._rows = np.where(counts > 0, counts, np.nan)
        variance = self.means((y - y.mean()) ** 2) - self.means(y - y.mean()) ** 2
        self.variance = np.where(variance > 1e-9 * y.var(), variance, np.nan)
        # Hesterberg's expanded percentiles: plain ones are too narrow for a few clusters.
        freedom = max(count - 1, 1)
        t = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(count / freedom)
        self._tail = ndtr(-t) if count > 2 else np.nan  # two show no spread

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Resampler":
        """Return the resampler for predictions under one protocol.

        The rows need their `seed`, `target` and `row` number.
        """
        once = rows.drop_duplicates("row").sort_values("row")
        units = protocol_named(rows["protocol"].iloc[0]).unit(once)
        clusters = units[np.searchsorted(once["row"], rows["row"])]
        return cls(clusters, rows["target"].to_numpy(), rows["seed"].to_numpy())

    def _sums(self, values: np.ndarray) -> np.ndarray:
        cells = np.bincount(self._cell, values, self._shape[0] * self._shape[1])
        return self._draws @ cells.reshape(self._shape)

    def means(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of the rows' values in each resample, as (draw, seed)."""
        return self._sums(values) / self._rows

    def average(self, values: np.ndarray) -> float:
        """Return the mean over the seeds of each seed's mean, with no resampling."""
        return float(np.mean(np.bincount(self._seed, values) / np.bincount(self._seed)))

    def interval(self, name: str, resampled: np.ndarray) -> dict[str, float]:
        """Return `<name>_low` and `<name>_high`, from a score that is given as (draw, seed)."""
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            scores = np.nanmean(resampled, axis=1)
        known = scores[np.isfinite(scores)]
        usable = len(known) and np.isfinite(self._tail)
        low, high = np.quantile(known, [self._tail, 1 - self._tail]) if usable else (np.nan, np.nan)
        return {f"{name}_low": low, f"{name}_high": high}

    def difference(self, misses: np.ndarray, others: np.ndarray) -> dict[str, float | str]:
        """Return the MSE of `misses` less that of `others`, with its interval and a verdict.

        The verdict says whether the first is clearly better or worse.
        """
        excess = misses**2 - others**2
        # Otherwise rounding alone could make one of two equal models clearly better.
        excess[np.isclose(misses**2, others**2, rtol=1e-9, atol=0)] = 0
        bounds = self.interval("mse_difference", self.means(excess))
        low, high = bounds.values()
        verdict = "worse" if low > 0 else "better" if high < 0 else NO_DIFFERENCE
        return {"mse_difference": self.average(excess), **bounds, "verdict": verdict}
