"""The adaptive estimators' weights: ordinary kriging, kept non-negative.

Over the 32 nearest distinct rows in the learned space, the weights minimise on the simplex

    2 Σᵢ wᵢ dᵢ^1.5 − Σᵢⱼ wᵢ wⱼ dᵢⱼ^1.5 + λ‖w‖² + 2μ‖g − Σᵢ wᵢ gᵢ‖²

Here dᵢ is from the query to row i, and dᵢⱼ is between two rows. The guide g is an external drift of
strength μ. The nugget λ rewards the weights' quadratic entropy, and with λ > 0 a query that equals
a training row is smoothed, not copied. With squared distances and λ = μ = 0, this is the paper's
reconstruction of the query.
"""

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
    """Return the weights that minimise 2Σwᵢγᵢ − Σwᵢwⱼγᵢⱼ + Σλᵢwᵢ² on the simplex.

    γ is the variogram: γᵢ from the query to neighbour i, and γᵢⱼ between two neighbours.

    The drift's part of that is 2·drift·‖g − Σwᵢgᵢ‖², where g is the guide. It asks only that the
    neighbours' guides average to the query's, so each is free to be near in the features.
    """
    gamma = d2 ** (variogram.alpha / 2)
    if variogram.drifting:
        guides = np.s_[..., -variogram.drifting :]
        apart = points[guides][index].astype(np.float64) - queries[guides][:, None]
        gamma += variogram.drift * (apart**2).sum(axis=2)
    return simplex_weights(gamma, nugget, index, points, variogram)[0]
