"""The paper's four scalers, fitted on training rows alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

# Each scaler imports scikit-learn when it is made, since checking a config needs only the names.
# ruff: noqa: PLC0415

_LARGEST_Z = 30.0


def _standard(rows: int) -> Any:
    from sklearn.preprocessing import StandardScaler

    return StandardScaler()


def _yeo_johnson(rows: int) -> Any:
    """Return Yeo-Johnson on standardised columns, since it fails on a large offset."""
    from sklearn.pipeline import make_pipeline

    from lambent.models.yeo_johnson import YeoJohnson

    return make_pipeline(_standard(rows), YeoJohnson())


def _quantile(distribution: str, rows: int) -> Any:
    from sklearn.preprocessing import QuantileTransformer

    return QuantileTransformer(
        n_quantiles=min(rows, 1000), output_distribution=distribution, subsample=None
    )


# Each takes the number of training rows.
SCALERS: dict[str, Callable[[int], Any]] = {
    "standard": _standard,
    "yeo_johnson": _yeo_johnson,
    "quantile_uniform": partial(_quantile, "uniform"),
    "quantile_normal": partial(_quantile, "normal"),
}


@dataclass(frozen=True)
class Scaling:
    """A scaler fitted to the columns that `varies` marks. It first holds them within the bounds."""

    varies: np.ndarray
    low: np.ndarray
    high: np.ndarray
    scaler: Any

    @classmethod
    def of(cls, name: str, training: np.ndarray) -> "Scaling":
        """Fit the scaler of this name to the training rows."""
        varies = np.ptp(training, axis=0) > 1e-12 * np.abs(training).max(axis=0)
        with np.errstate(over="ignore"):
            scaler = SCALERS[name](len(training)).fit(training[:, varies]) if varies.any() else None
            reach = _LARGEST_Z * training.std(axis=0)
            return cls(varies, training.min(axis=0) - reach, training.max(axis=0) + reach, scaler)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Return the scaled rows. A column in which the training rows do not vary becomes 0."""
        result = np.zeros(x.shape, np.float32)
        if self.varies.any():
            near = np.clip(x, self.low, self.high)[:, self.varies]
            with np.errstate(over="ignore"):
                values = self.scaler.transform(near)
            result[:, self.varies] = np.clip(values, -_LARGEST_Z, _LARGEST_Z)
        return result


def scaled(name: str, x: np.ndarray, training: np.ndarray) -> np.ndarray:
    """Scale all rows of x by a scaler that is fitted to the rows that `training` selects."""
    return Scaling.of(name, x[training])(x)
