"""Ranks features by tree importance, as the paper does."""

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor


def importances(x: np.ndarray, y: np.ndarray, seed: int) -> np.ndarray:
    """Return each feature's share of the variance that 100 randomised trees remove."""
    forest = ExtraTreesRegressor(100, max_features=0.3, min_samples_leaf=2, random_state=seed)
    return np.asarray(forest.fit(x, y).feature_importances_)
