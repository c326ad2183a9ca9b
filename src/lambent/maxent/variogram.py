"""Measures how much the labels of training rows differ at a given distance.

That is the error of copying the nearest label when no row is nearer, which needs no held-out rows.
"""

import numpy as np
from scipy.spatial.distance import cdist

_ORIGINS, _MOST_POINTS, _RADII = 256, 4096, 32


def label_differences(
    points: np.ndarray, labels: np.ndarray, distance: np.ndarray, coverage: float
) -> np.ndarray:
    """Return for each distance and output the difference that this share of points stays within.

    It is between a point's label and that of the nearest point which lies at least so far from it.
    The points are in random order, so the first ones are a sample.
    """
    apart = cdist(points[:_ORIGINS], points[:_MOST_POINTS])
    if not apart.any():
        return np.zeros((len(distance), labels.shape[1]))
    order = apart.argsort(axis=1, kind="stable")
    apart = np.take_along_axis(apart, order, axis=1)
    radii = np.geomspace(max(apart[apart > 0].min(), 1e-3 * apart.max()), apart.max(), _RADII)
    places = np.array([np.searchsorted(row, radii) for row in apart]).clip(max=apart.shape[1] - 1)
    beyond = labels[np.take_along_axis(order, places, axis=1)]
    differences = np.abs(beyond - labels[: len(apart), None])
    by_radius = np.maximum.accumulate(np.quantile(differences, coverage, axis=0))
    return np.transpose([np.interp(distance, np.r_[0, radii], np.r_[0, by]) for by in by_radius.T])
