"""Maximum entropy in a space learned from the training rows, with nothing to set."""

from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from sklearn.utils import check_random_state

from lambent.maxent.base import ConvexClassifier, ConvexEstimator, ConvexRegressor
from lambent.maxent.calibration import Calibration
from lambent.maxent.geometry import MIN_ROWS, learn_geometry, neighbourhood
from lambent.maxent.memory import Memory, Neighbourhood
from lambent.maxent.threads import batches, each, single_threaded_blas, thread_count


class _AdaptiveEstimator(ConvexEstimator):
    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

    def __init__(
        self, *, n_jobs: int | None = None, random_state: int | np.random.RandomState | None = 0
    ) -> None:
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _learn(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        seed = int(check_random_state(self.random_state).randint(2**30))
        threads = thread_count(self.n_jobs)
        with single_threaded_blas():
            self.geometry_, self.calibration_, self.feature_relevances_ = learn_geometry(
                rows, labels, groups, seed, threads
            )
        self._too_few = (rows.copy(), groups) if len(rows) < MIN_ROWS else None
        self._remember(self._placed(rows), labels)

    def _remember(self, points: np.ndarray, labels: np.ndarray) -> None:
        self.memory_ = Memory(points, labels, self.geometry_.alpha)

    def _add(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        if self._too_few is None:
            self._remember(np.vstack([self.memory_.rows(), self._placed(rows)]), labels)
            return
        earlier, their_groups = self._too_few
        known = groups is not None and their_groups is not None
        self._learn(
            np.vstack([earlier, rows]), labels, np.r_[their_groups, groups] if known else None
        )

    def _placed(self, rows: np.ndarray) -> np.ndarray:
        threads = thread_count(self.n_jobs)
        with single_threaded_blas():
            parts = each(
                lambda part: self.geometry_(rows[part]), batches(len(rows), threads), threads
            )
        return np.concatenate(parts)

    def _weigh(self, rows: np.ndarray) -> Neighbourhood:
        return neighbourhood(self.memory_, self.geometry_(rows), self.geometry_.nugget)

    def _calibration(self) -> Calibration:
        return self.calibration_

    @property
    def feature_importances_(self) -> np.ndarray:
        """`feature_relevances_`, under the name that scikit-learn's selectors look for."""
        return self.feature_relevances_


class AdaptiveMaxEntRegressor(ConvexRegressor, _AdaptiveEstimator):
    """Predicts a convex combination of training labels, weighed in a learned space.

    Parameters
    ----------
    n_jobs : int, optional
        Threads. By default as many as NumPy may use. The result does not depend on it.
    random_state : int, RandomState or None, default=0
        Seeds the folds and the batches. Fixed by default, so that a fit repeats.

    Attributes
    ----------
    feature_relevances_ : ndarray of shape (n_features,)
        Each feature's share of the learned distance.

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from lambent import AdaptiveMaxEntRegressor
    >>> X, y = make_friedman1(400, random_state=0)
    >>> model = AdaptiveMaxEntRegressor().fit(X[:300], y[:300])
    >>> model.score(X[300:], y[300:]) > 0.97
    True
    >>> why = model.explain(X[300:301])[0]
    >>> bool(np.isclose(why.weights @ y[why.rows], model.predict(X[300:301])[0]))
    True
    """


class AdaptiveMaxEntClassifier(ConvexClassifier, _AdaptiveEstimator):
    """`AdaptiveMaxEntRegressor` on one-hot labels, whose weighted mean is the probabilities.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from lambent import AdaptiveMaxEntClassifier
    >>> X, y = load_wine(return_X_y=True)
    >>> AdaptiveMaxEntClassifier().fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.9
    True
    """
