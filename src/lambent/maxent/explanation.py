"""Why an estimator gave a prediction: the rows behind it, and the features that drove it."""

from dataclasses import dataclass

import numpy as np

from lambent.maxent.geometry import Geometry
from lambent.maxent.memory import Memory


@dataclass(frozen=True)
class Explanation:
    """The training rows behind one prediction, which equals ``weights @ y[rows]``.

    For an adaptive estimator it also equals ``baseline + contributions.sum(axis=0) + remainder``.
    With several outputs or classes, those three have a last axis for them.

    Attributes
    ----------
    rows : ndarray
        Positions among the training rows, heaviest first. Rows of `partial_fit` follow on.
    weights : ndarray
        Positive, and summing to one.
    distances : ndarray
        From the query to each row, in the estimator's own space.
    bandwidth, reconstruction_error : float or None
        The paper's h and ‖x − x̂‖/‖x‖. The adaptive estimators have neither.
    baseline : float, ndarray or None
        What the guide says of the mean row. The paper's estimators have none of the following.
    contributions : ndarray or None
        How far each feature moves the guide from there, in the label's unit.
    remainder : float, ndarray or None
        The rest, which is mostly what the neighbours' labels add to the guide.
    drivers : ndarray or None
        The features that contribute, largest first: their names, or else their positions.
    """

    rows: np.ndarray
    weights: np.ndarray
    distances: np.ndarray
    bandwidth: float | None
    reconstruction_error: float | None = None
    baseline: np.ndarray | float | None = None
    contributions: np.ndarray | None = None
    remainder: np.ndarray | float | None = None
    drivers: np.ndarray | None = None


def attributions(
    geometry: Geometry, memory: Memory, learned: int, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The baseline as (output,) and the contributions as (row, feature, output).

    The guide was learned from the memory's first `learned` rows.
    """
    contributions = np.zeros((*rows.shape, memory.labels.shape[1]))
    labels = memory.labels[:learned]
    mean_label = labels.mean(axis=0)
    if geometry.guide is None:
        return mean_label, contributions
    # The guide predicts standardised labels, or their principal axes. A line leads back.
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
    """Each feature's share of these rows' variance in the space, the guide's part included."""
    x = geometry.standardised(rows)
    variance = geometry.space.warped(x).var(axis=0)
    if geometry.guide is not None:
        weight = geometry.guide_scale**2 * (1 + geometry.drift)
        variance += weight * geometry.guide.contributions(x).var(axis=0).sum(axis=1)
    shares = np.bincount(geometry.features, variance, rows.shape[1])
    return shares / shares.sum() if shares.any() else shares
