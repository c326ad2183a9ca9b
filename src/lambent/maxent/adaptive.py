"""The adaptive estimators, which need no tuning.

They fit a guide, which is a stack of a Gaussian process, boosted trees and a ridge, and return a
weighted mean of nearby training labels that agrees with it. `learning.py` lists the stages of a
fit, and `kriging.py` defines the weights.

A row that `partial_fit` adds can be a neighbour at once. The estimator keeps all its rows, and
learns from them again, as `fit` would, in these cases:

- The rows have grown enough, which `Stream` decides.
- A new class arrives, or a label that was constant changes, as at a coupon's first crack.
- The data shifts, so that many new rows are surprises: out of range, or outside their 95% interval.

Most calls thus take milliseconds, and a few take as long as a fit. Between those the guide does not
see the new rows, so a stream that keeps moving into new ground lags behind a single fit.
"""

import warnings
from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from sklearn.utils import check_random_state

from lambent.maxent.attribution import attributions
from lambent.maxent.base import ConvexClassifier, ConvexEstimator, ConvexRegressor
from lambent.maxent.calibration import Calibration
from lambent.maxent.columns import Columns
from lambent.maxent.explanation import Explanation
from lambent.maxent.learning import MIN_ROWS, learn
from lambent.maxent.memory import Memory, Neighbourhood
from lambent.maxent.stream import Stream
from lambent.maxent.threads import worker_threads

# A new row is a surprise if it is out of range, or its error is among this share of the largest.
_SURPRISING = 0.05


class _AdaptiveEstimator(ConvexEstimator):
    """The learning and weighing that the adaptive regressor and classifier share."""

    _takes_gaps_and_text = True
    # These defaults are for estimators that version 0.1.0 pickled.
    _stream: Stream | None = None
    _gapless: Any = True
    _learned_columns = Columns()
    _parameter_constraints: ClassVar[dict[str, Any]] = {
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
    }

    def __init__(
        self, *, n_jobs: int | None = None, random_state: int | np.random.RandomState | None = 0
    ) -> None:
        self.n_jobs = n_jobs
        self.random_state = random_state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if few := state.pop("_too_few", None):  # the only rows that version 0.1.0 kept
            state["_stream"] = Stream(*few)
        super().__setstate__(state)

    def _learn(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        self._stream = Stream(rows, groups)
        self._learn_from(self._stream, labels)

    def _learn_from(self, stream: Stream, labels: np.ndarray) -> None:
        rows, groups = stream.table()
        seed = int(check_random_state(self.random_state).randint(2**30))
        with worker_threads(self.n_jobs) as threads:
            self.geometry_, self.calibration_, self.feature_relevances_ = learn(
                rows, labels, groups, sorted(self._columns.categories), seed, threads
            )
        self._remember(rows, labels)
        stream.mark_learned()

    def _remember(self, rows: np.ndarray, labels: np.ndarray) -> None:
        """Store the rows as points in the learned space, and note what their columns held."""
        self._note_constants(rows)
        self._gapless, self._learned_columns = ~np.isnan(rows).any(axis=0), self._columns
        self.memory_ = Memory(self._placed(rows), labels)

    def _add(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        stream = self._stream
        if stream is None:
            warnings.warn(
                "This estimator was stored without its rows, so partial_fit adds to it but cannot "
                "learn again. Fit it anew for that.",
                stacklevel=6,
            )
        else:
            stream = self._stream = stream.extended(rows, groups)
            if (
                stream.grown
                or stream.learned_from < MIN_ROWS
                or self._shifted(stream, rows, labels)
            ):
                self._learn_from(stream, labels)
                return
        self.memory_ = self.memory_.extended(self._placed(rows), labels)

    def _shifted(self, stream: Stream, rows: np.ndarray, labels: np.ndarray) -> bool:
        """Return whether the new rows show that what was learned no longer holds."""
        if self.memory_.is_news(labels):
            return True

        def foresee(part: np.ndarray) -> tuple[np.ndarray, ...]:
            near = self._weigh(part)
            average = self.memory_.average(near)
            return average, self.memory_.spread(near, average), self._far(part, near)

        by_batch = self._over_batches(rows, foresee)
        average, spread, far = map(np.concatenate, zip(*by_batch, strict=True))
        half_width = self.calibration_.half_width(spread, 1 - _SURPRISING / labels.shape[1])
        missed = np.abs(labels[-len(rows) :] - average) > half_width
        return stream.observe(far | missed.any(axis=1))

    def _far(self, rows: np.ndarray, near: Neighbourhood) -> np.ndarray:
        """Flag the distant rows, and those with a gap or a category that was not learned."""
        unlearned, columns = np.isnan(rows) & self._gapless, self._learned_columns
        for column, known in columns.categories.items():
            unlearned[:, column] |= rows[:, column] >= len(known)
            unlearned[:, column] &= not columns.holds_names(column, len(self.memory_.labels))
        return super()._far(rows, near) | unlearned.any(axis=1)

    def _placed(self, rows: np.ndarray) -> np.ndarray:
        """Return each row's point in the learned space."""
        return np.concatenate(self._over_batches(rows, self.geometry_))

    def _weigh(self, rows: np.ndarray) -> Neighbourhood:
        return self.geometry_.weigh(self.memory_, self.geometry_(rows))

    def _by_features(self, rows: np.ndarray, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The guide has learned the stored labels, so points with a like guide would flatter them.
        queries = self._placed(rows)
        features = queries.shape[1] - self.geometry_.guide_outputs
        points, nearest = self.memory_.points[:, :features], self.memory_.nearest(queries, 4)[0]
        apart = np.linalg.norm(points[nearest] - queries[:, None, :features], axis=2)
        return points, apart.min(axis=1)

    def _explain(self, rows: np.ndarray, near: Neighbourhood) -> list[Explanation]:
        learned = self._stream.learned_from if self._stream else len(self.memory_.labels)
        baseline, contributions = attributions(self.geometry_, self.memory_, learned, rows)
        remainders = self.memory_.average(near) - baseline - contributions.sum(axis=1)
        sizes, names = np.abs(contributions).sum(axis=2), self._feature_names()
        return [
            replace(
                why,
                baseline=self._shaped(baseline),
                contributions=self._shaped(contributions[query]),
                remainder=self._shaped(remainders[query]),
                drivers=names[np.argsort(-size, kind="stable")[: np.count_nonzero(size)]],
            )
            for query, (why, size) in enumerate(
                zip(super()._explain(rows, near), sizes, strict=True)
            )
        ]

    def _calibration(self) -> Calibration:
        return self.calibration_

    @property
    def feature_importances_(self) -> np.ndarray:
        """`feature_relevances_`, under the name that scikit-learn's selectors look for."""
        return self.feature_relevances_


class AdaptiveMaxEntRegressor(ConvexRegressor, _AdaptiveEstimator):
    """A regressor that predicts a weighted mean of nearby training labels.

    The mean agrees with a guide, which is a stack of a Gaussian process, boosted trees and a ridge.

    It takes gaps, and a data frame's text and category columns.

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
    """A classifier that works as `AdaptiveMaxEntRegressor` does, on one-hot labels.

    The weighted mean of those labels gives the probabilities of the classes.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from lambent import AdaptiveMaxEntClassifier
    >>> X, y = load_wine(return_X_y=True)
    >>> AdaptiveMaxEntClassifier().fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.9
    True
    """
