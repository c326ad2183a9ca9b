"""The adaptive estimators' weights: ordinary kriging, kept non-negative."""

import numpy as np

from lambent.maxent.solver import Variogram, simplex_weights

ALPHA = 1.5
NEIGHBOURS = 32


def kriging_weights(
    queries: np.ndarray,
    index: np.ndarray,
    d2: np.ndarray,
    points: np.ndarray,
    variogram: Variogram,
    nugget: np.ndarray,
) -> np.ndarray:
    """Minimise 2Σwᵢγᵢ − Σwᵢwⱼγᵢⱼ + Σλᵢwᵢ² on the simplex, where γᵢ is from the query.

    The drift's part of that is 2·drift·‖g − Σwᵢgᵢ‖², where g is the guide. It asks only that the
    neighbours' guides average to the query's, so each is free to be near in the features.
    """
    gamma = d2 ** (variogram.alpha / 2)
    if variogram.drifting:
        guides = np.s_[..., -variogram.drifting :]
        apart = points[guides][index].astype(np.float64) - queries[guides][:, None]
        gamma += variogram.drift * (apart**2).sum(axis=2)
    return simplex_weights(gamma, nugget, index, points, variogram)[0]
