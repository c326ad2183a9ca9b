"""Measures each feature's part in an adaptive estimator's predictions."""

import numpy as np

from lambent.maxent.geometry import Geometry
from lambent.maxent.memory import Memory


def attributions(
    geometry: Geometry, memory: Memory, learned: int, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the baseline as (output,) and the contributions as (row, feature, output).

    The guide was learned from the memory's first `learned` rows.
    """
    contributions = np.zeros((*rows.shape, memory.labels.shape[1]))
    labels = memory.labels[:learned]
    mean_label = labels.mean(axis=0)
    if geometry.guide is None:
        return mean_label, contributions
    # The guide predicts standardised labels, or their principal axes. A linear fit undoes that.
    guided = memory.points[memory.point_of[:learned], -geometry.guide_outputs :].astype(np.float64)
    guided /= geometry.guide_scale
    mean_guide = guided.mean(axis=0)
    to_labels = np.linalg.lstsq(guided - mean_guide, labels - mean_label, rcond=1e-4)[0]
    x = geometry.standardised(rows)
    by_column = geometry.guide.contributions(x) @ to_labels
    np.add.at(contributions.swapaxes(0, 1), geometry.features, by_column.swapaxes(0, 1))
    at_mean_row = geometry.guide(np.zeros_like(x[:1]))[0]
    return mean_label + (at_mean_row - mean_guide) @ to_labels, contributions


def relevances(geometry: Geometry, rows: np.ndarray) -> np.ndarray:
    """Return each feature's share of the rows' variance in the space, the guide's part included."""
    x = geometry.standardised(rows)
    variance = geometry.space.warped(x).var(axis=0)
    if geometry.guide is not None:
        weight = geometry.guide_scale**2 * (1 + geometry.drift)
        variance += weight * geometry.guide.contributions(x).var(axis=0).sum(axis=1)
    shares = np.bincount(geometry.features, variance, rows.shape[1])
    return shares / shares.sum() if shares.any() else shares
