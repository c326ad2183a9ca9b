"""The explanation of a prediction: the rows behind it, and the features that drove it."""

from dataclasses import dataclass

import numpy as np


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
        From the query to each row, in the estimator's scaled or learned space.
    bandwidth, reconstruction_error : float or None
        The paper's h and ‖x − x̂‖/‖x‖. The adaptive estimators have neither.
    baseline : float, ndarray or None
        The guide's value at the mean row. The paper's estimators have none of the following.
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
