"""The paper's four scalers, fitted on training rows alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, QuantileTransformer, StandardScaler

_LARGEST_Z = 30.0


def _quantile(distribution: str) -> Callable[[int], Any]:
    return lambda rows: QuantileTransformer(
        n_quantiles=min(rows, 1000), output_distribution=distribution, subsample=None
    )


# Each takes the number of training rows. Yeo-Johnson fails on a large offset, such as a
# stiffness in N/m, so it gets standardised columns.
SCALERS: dict[str, Callable[[int], Any]] = {
    "standard": lambda rows: StandardScaler(),
    "yeo_johnson": lambda rows: make_pipeline(StandardScaler(), PowerTransformer()),
    "quantile_uniform": _quantile("uniform"),
    "quantile_normal": _quantile("normal"),
}


def scaled(name: str, x: np.ndarray, training: np.ndarray) -> np.ndarray:
    """Scale every row as the training rows decide. A column that they do not vary in becomes 0."""
    varies = np.ptp(x[training], axis=0) > 1e-12 * np.abs(x[training]).max(axis=0)
    result = np.zeros(x.shape, np.float32)
    if varies.any():
        with np.errstate(over="ignore"):
            scaler = SCALERS[name](len(training)).fit(x[training][:, varies])
            reach = _LARGEST_Z * x[training].std(axis=0)
            near = np.clip(x, x[training].min(axis=0) - reach, x[training].max(axis=0) + reach)
            result[:, varies] = np.clip(scaler.transform(near[:, varies]), -_LARGEST_Z, _LARGEST_Z)
    return result
