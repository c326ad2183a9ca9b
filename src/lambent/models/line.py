"""The engineer's baseline: one straight line through one index of each recording.

The index is the wave's amplitude over its reference's. In a table without one, it is the column
that has the greatest correlation with the training labels. The line stops at the ends of those
labels, so that it gives no negative crack.
"""

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from lambent.features.gaps import column_medians, gaps_filled
from lambent.features.roles import correlations, is_signal, log_energy
from lambent.models.by_coupon import CouponModel, Estimate


def _candidates(features: pd.DataFrame) -> np.ndarray:
    """Return the columns that could be the index: the amplitude, or else the wave's features."""
    if (energy := log_energy(features)) is not None:
        return np.exp(energy / 2)[:, None]
    signal = is_signal(features)
    return features.to_numpy(float)[:, signal | ~signal.any()]


def fit(rows: pd.DataFrame, features: pd.DataFrame, is_damage: bool) -> Estimate:
    """Fit the line, and return the function that estimates new rows with it."""
    labelled = rows["target"].notna()
    x, y = _candidates(features[labelled]), rows["target"][labelled].to_numpy(float)
    medians = column_medians(x)
    x = gaps_filled(x, medians)
    best = [np.abs(correlations(x, y)).argmax()]
    line = LinearRegression().fit(x[:, best], y)

    def estimate(rows: pd.DataFrame, features: pd.DataFrame, coverage: float) -> pd.DataFrame:
        index = gaps_filled(_candidates(features), medians)[:, best]
        prediction = line.predict(index).clip(y.min(), y.max())
        return pd.DataFrame({"prediction": prediction}, rows.index)

    return estimate


MODEL = CouponModel(fit, sees="features")
