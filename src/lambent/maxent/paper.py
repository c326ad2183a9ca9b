"""The maximum-entropy estimators of Díaz-Lago, Ben-Yelun et al.

`equations.py` has the method. This module scales the features, keeps the rows and calibrates the
intervals, which is done on first use, from the spread of the eight nearest labels.

These estimators have nothing to learn. After `partial_fit` they calibrate again once the rows have
grown enough, a new class has arrived, or a label that was constant has changed.
"""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from sklearn.utils._param_validation import Interval

from lambent.maxent import equations
from lambent.maxent.base import ConvexClassifier, ConvexEstimator, ConvexRegressor
from lambent.maxent.calibration import Calibration, folds_of, group_numbers
from lambent.maxent.explanation import Explanation
from lambent.maxent.memory import Memory, Neighbourhood, sorted_rows
from lambent.maxent.stream import Stream
from lambent.maxent.threads import each, worker_threads

_CALIBRATION_ROWS_A_FOLD = 400
_SPREAD_ROWS = 8
_FEW_ROWS = 32
# Farther out, rounding hides the rows' differences, and unscaled squares overflow.
_FARTHEST, _FARTHEST_UNSCALED = 1e4, 1e100


class _PaperEstimator(ConvexEstimator):
    """The scaling, memory and calibration that the paper's regressor and classifier share."""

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

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_rows" in state:  # as version 0.1.0 pickled it
            rows = state.pop("_rows")
            state["_stream"] = Stream(rows, state.pop("_groups"))
            state["_low"], state["_high"] = rows.min(axis=0), rows.max(axis=0)
        super().__setstate__(state)

    def _learn(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        self._stream = Stream(rows, groups)
        self._held_out: Calibration | None = None
        self._remember(rows, labels)

    def _remember(self, rows: np.ndarray, labels: np.ndarray) -> None:
        self._low, self._high = rows.min(axis=0), rows.max(axis=0)
        low, high = self._low / 2, self._high / 2
        self._centre = low + high
        self._half_range = np.where(high > low, high - low, np.inf)
        self._note_constants(rows)
        self.memory_ = Memory(self._scaled(rows), labels)

    def _add(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        self._stream = self._stream.extended(rows, groups)
        if self._stream.grown or self._stream.count < _FEW_ROWS or self.memory_.is_news(labels):
            self._stream.mark_learned()
            self._held_out = None
        if ((rows < self._low) | (rows > self._high)).any():
            self._remember(self._stream.table()[0], labels)
        else:
            self.memory_ = self.memory_.extended(self._scaled(rows), labels)

    def _scaled(self, rows: np.ndarray) -> np.ndarray:
        """Scale each feature to [−1, 1]. A constant one tells no rows apart, and becomes 0."""
        scaled = np.array(rows, order="C")
        if self.scale:
            scaled -= self._centre
            scaled /= self._half_range
        farthest = _FARTHEST if self.scale else _FARTHEST_UNSCALED
        return np.clip(scaled, -farthest, farthest, out=scaled)

    def _weigh(self, rows: np.ndarray) -> Neighbourhood:
        return self._weigh_in(self.memory_, self._scaled(rows))

    def _weigh_in(self, memory: Memory, queries: np.ndarray) -> Neighbourhood:
        index, d2, combination = self._combine(memory, queries)
        # The weights often fall on one row, whose label has no spread, so the nearest few judge it.
        spread_weights = np.zeros_like(d2)
        spread_weights[:, :_SPREAD_ROWS] = 1 / min(_SPREAD_ROWS, d2.shape[1])
        return Neighbourhood(index, d2, combination.weights, combination.bandwidth, spread_weights)

    def _explain(self, rows: np.ndarray, near: Neighbourhood) -> list[Explanation]:
        queries, points = self._scaled(rows), self.memory_.points
        rebuilt = np.array([u @ points[at] for u, at in zip(near.weights, near.index, strict=True)])
        errors = equations.reconstruction_error(queries, np.linalg.norm(queries - rebuilt, axis=1))
        return [
            replace(why, reconstruction_error=float(error))
            for why, error in zip(super()._explain(rows, near), errors, strict=True)
        ]

    def _combine(
        self, memory: Memory, queries: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, equations.Combination]:
        """Return the neighbours, their squared distances and their weights."""
        raise NotImplementedError

    def _calibration(self) -> Calibration:
        # Done on first use, since fitting in no time is this estimator's point.
        if self._held_out is None:
            self._held_out = self._calibrate()
        return self._held_out

    def _calibrate(self) -> Calibration:
        """Calibrate by cross-validation on the rows that were there when calibration fell due.

        The result thus does not depend on when it is first used.
        """
        rows, groups = self._stream.table()
        count = self._stream.learned_from
        rows, labels = rows[:count], self.memory_.labels[:count]
        if count == 1:
            return Calibration.unknown(labels.shape[1])
        order = sorted_rows(rows, labels)[np.random.RandomState(0).permutation(count)]
        groups = group_numbers(None if groups is None else groups[order], count)
        folds = folds_of(groups)

        def one_fold(fold: int) -> tuple[np.ndarray, ...]:
            kept = order[folds != fold]
            held = np.flatnonzero(folds == fold)[:_CALIBRATION_ROWS_A_FOLD]
            memory = Memory(self._scaled(rows[kept]), labels[kept])
            near = self._weigh_in(memory, self._scaled(rows[order[held]]))
            average = memory.average(near)
            spread, distance = memory.spread(near, average), np.sqrt(near.d2[:, 0])
            return labels[order[held]], average, spread, distance, groups[held]

        with worker_threads(self.n_jobs) as threads:
            by_fold = each(one_fold, range(folds.max() + 1), threads)
        return Calibration.of(*(np.concatenate(part) for part in zip(*by_fold, strict=True)))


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

    def _combine(
        self, memory: Memory, queries: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, equations.Combination]:
        index, d2 = memory.nearest_rows(queries, self.max_neighbors)
        tolerances = self.convergence_tolerance, self.local_min_tolerance
        threshold = float(self.threshold_entropy)
        return index, d2, equations.regression(queries, memory, index, d2, threshold, *tolerances)


class MaxEntClassifier(ConvexClassifier, _PaperEstimator):
    """The paper's classifier: the mode of the maximum-entropy subset of the 16 nearest rows.

    A tie goes to the nearest, and the probabilities are the shares of the votes. It takes the
    parameters of `MaxEntRegressor`, of which the two tolerances have no effect.

    Examples
    --------
    >>> from lambent import MaxEntClassifier
    >>> model = MaxEntClassifier().fit([[0.0], [1.0], [4.0]], ["whole", "whole", "cracked"])
    >>> model.predict([[3.5]]).tolist()
    ['cracked']
    """

    def _combine(
        self, memory: Memory, queries: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, equations.Combination]:
        index, d2 = memory.nearest_rows(queries, min(self.max_neighbors, equations.FIRST_PREFILTER))
        return index, d2, equations.classification(d2, float(self.threshold_entropy))
