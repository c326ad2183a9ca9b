"""How near in the features the rows behind a prediction are."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist


def heaviest_rank(model: Any, x: np.ndarray, queries: np.ndarray) -> float:
    """The median rank of each query's heaviest row, by distance in standardised features."""
    deviation = np.where(x.std(axis=0) > 0, x.std(axis=0), 1.0)
    distances = cdist(queries / deviation, x / deviation)
    heaviest = [[why.rows[0]] for why in model.explain(queries)]
    nearer = distances < np.take_along_axis(distances, np.array(heaviest), axis=1)
    return float(np.median(1 + nearer.sum(axis=1)))
