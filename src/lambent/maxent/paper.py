"""The maximum-entropy estimators of Díaz-Lago, Ben-Yelun et al."""

from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from sklearn.utils._param_validation import Interval

from lambent.maxent.base import ConvexClassifier, ConvexEstimator, ConvexRegressor
from lambent.maxent.calibration import Calibration, folds_of, group_numbers
from lambent.maxent.memory import Memory, Neighbourhood, sorted_rows
from lambent.maxent.threads import each, thread_count
from lambent.maxent.weights import paper_weights, repeat_copies

_CALIBRATION_ROWS_A_FOLD = 400
_WITNESSES = 8
# Farther out, rounding hides the rows' differences, and unscaled squares overflow.
_FARTHEST, _FARTHEST_UNSCALED = 1e4, 1e100


class _PaperEstimator(ConvexEstimator):
    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "threshold_entropy": [Interval(Real, 0, np.exp(-1), closed="neither")],
        "convergence_tolerance": [Interval(Real, 0, None, closed="left")],
        "local_min_tolerance": [Interval(Real, 0, None, closed="left")],
        "max_neighbors": [Interval(Integral, 1, 4096, closed="both")],
        "scale": ["boolean"],
        "n_jobs": [Integral, None],
    }

    def __init__(
        self,
        *,
        threshold_entropy: float = 0.01,
        convergence_tolerance: float = 0.01,
        local_min_tolerance: float = 1e-9,
        max_neighbors: int = 256,
        scale: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.threshold_entropy = threshold_entropy
        self.convergence_tolerance = convergence_tolerance
        self.local_min_tolerance = local_min_tolerance
        self.max_neighbors = max_neighbors
        self.scale = scale
        self.n_jobs = n_jobs

    def _learn(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        low, high = rows.min(axis=0) / 2, rows.max(axis=0) / 2
        self._centre = low + high
        self._half_range = np.where(high > low, high - low, np.inf)
        self._rows, self._groups = rows.copy(), groups
        self._held_out: Calibration | None = None
        self.memory_ = Memory(self._scaled(rows), labels, alpha=2.0)

    def _add(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        if (groups is None) != (self._groups is None):
            raise ValueError("Give groups with every call to fit and partial_fit, or with none.")
        if groups is not None and self._groups is not None:
            groups = np.concatenate([self._groups, groups])
        self._learn(np.vstack([self._rows, rows]), labels, groups)

    def _scaled(self, rows: np.ndarray) -> np.ndarray:
        """Each feature on [−1, 1]. One that is constant tells no rows apart, and becomes 0."""
        scaled = np.array(rows, order="C")
        if self.scale:
            scaled -= self._centre
            scaled /= self._half_range
        farthest = _FARTHEST if self.scale else _FARTHEST_UNSCALED
        return np.clip(scaled, -farthest, farthest, out=scaled)

    def _weigh(self, rows: np.ndarray) -> Neighbourhood:
        return self._weigh_in(self.memory_, self._scaled(rows))

    def _weigh_in(self, memory: Memory, queries: np.ndarray) -> Neighbourhood:
        cap = min(self.max_neighbors, len(memory.labels))
        index, d2 = repeat_copies(*memory.nearest(queries, cap), memory.copies, cap)
        weights, kept, bandwidth, error = paper_weights(
            queries,
            index,
            d2,
            memory.points,
            memory.table,
            float(self.threshold_entropy),
            float(self.convergence_tolerance),
            float(self.local_min_tolerance),
        )
        # The weights often fall on one row, whose label has no spread, so the nearest few judge it.
        witnesses = np.zeros_like(weights)
        witnesses[:, :_WITNESSES] = 1 / min(_WITNESSES, cap)
        return Neighbourhood(index, d2, self._shares(weights, kept), bandwidth, error, witnesses)

    def _shares(self, weights: np.ndarray, kept: np.ndarray) -> np.ndarray:
        return weights

    def _calibration(self) -> Calibration:
        # Done on first use, since fitting in no time is this estimator's point.
        if self._held_out is None:
            self._held_out = self._calibrate()
        return self._held_out

    def _calibrate(self) -> Calibration:
        labels = self.memory_.labels
        if len(labels) == 1:
            return Calibration.unknown(labels.shape[1])
        order = sorted_rows(self._rows, labels)[np.random.RandomState(0).permutation(len(labels))]
        groups = group_numbers(None if self._groups is None else self._groups[order], len(order))
        folds = folds_of(groups)

        def one_fold(fold: int) -> tuple[np.ndarray, ...]:
            kept, held = (
                order[folds != fold],
                np.flatnonzero(folds == fold)[:_CALIBRATION_ROWS_A_FOLD],
            )
            memory = Memory(self._scaled(self._rows[kept]), labels[kept], alpha=2.0)
            near = self._weigh_in(memory, self._scaled(self._rows[order[held]]))
            average = memory.average(near)
            errors = average - labels[order[held]]
            return errors, memory.spread(near, average), np.sqrt(near.d2[:, 0]), groups[held]

        found = each(one_fold, range(folds.max() + 1), thread_count(self.n_jobs))
        return Calibration.of(*(np.concatenate(part) for part in zip(*found, strict=True)))


class MaxEntRegressor(ConvexRegressor, _PaperEstimator):
    """The paper's regressor: maximum entropy picks the neighbours, and they reconstruct the query.

    Parameters
    ----------
    threshold_entropy : float, default=0.01
        A row is kept while its radial basis function exceeds this.
    convergence_tolerance : float, default=0.01
        Stop widening the prefilter when the reconstruction error is below this.
    local_min_tolerance : float, default=1e-9
        Stop too when widening changed the error by less than this.
    max_neighbors : int, default=256
        The widest prefilter. It starts at 16 rows and doubles.
    scale : bool, default=True
        Scale each feature to [−1, 1]. Turn it off for data that is already scaled.
    n_jobs : int, optional
        Threads. By default as many as NumPy may use.

    Examples
    --------
    >>> from lambent import MaxEntRegressor
    >>> model = MaxEntRegressor().fit([[0.0], [1.0], [4.0]], [0.0, 10.0, 40.0])
    >>> model.predict([[0.4]]).round(3)
    array([4.])
    >>> model.explain([[0.4]])[0].weights.round(3)
    array([0.6, 0.4])
    """


class MaxEntClassifier(ConvexClassifier, _PaperEstimator):
    """The paper's classifier: the mode of the rows kept, with a tie going to the nearest.

    It takes the parameters of `MaxEntRegressor`. The probabilities are the shares of the votes.

    Examples
    --------
    >>> from lambent import MaxEntClassifier
    >>> model = MaxEntClassifier().fit([[0.0], [1.0], [4.0]], ["whole", "whole", "cracked"])
    >>> model.predict([[3.5]]).tolist()
    ['cracked']
    """

    def _shares(self, weights: np.ndarray, kept: np.ndarray) -> np.ndarray:
        # A trace more for nearer rows settles ties, and keeps predict the argmax of predict_proba.
        rank = np.arange(weights.shape[1])
        votes = (rank < kept[:, None]) * (1 + 1e-8 * 0.5**rank)
        return votes / votes.sum(axis=1, keepdims=True)
