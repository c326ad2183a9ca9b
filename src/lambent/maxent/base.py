"""The scikit-learn interface that the four estimators share.

All four predict Σwᵢyᵢ over training rows, with wᵢ ≥ 0 and Σwᵢ = 1, so none can extrapolate past the
labels.
"""

from collections.abc import Callable
from numbers import Real
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from lambent.maxent.calibration import Calibration
from lambent.maxent.columns import Columns, labels_of
from lambent.maxent.explanation import Explanation
from lambent.maxent.memory import Memory, Neighbourhood
from lambent.maxent.threads import batches, each, worker_threads
from lambent.maxent.variogram import label_differences

Result = TypeVar("Result")


class ConvexEstimator(BaseEstimator):
    """An estimator whose prediction is a convex combination of training labels.

    Subclasses say how to store rows, how to weigh them, and how labels become numbers.
    """

    n_jobs: int | None
    memory_: Memory
    n_outputs_: int
    _flat: bool
    _columns = Columns()
    _takes_gaps_and_text: ClassVar[bool] = False

    def _learn(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        """Learn from the first rows, and forget any earlier fit."""
        raise NotImplementedError

    def _add(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        """Add rows to a fitted estimator. `labels` covers the stored rows and then the new ones.

        Attributes must be replaced, never changed in place, so that `_take` can put them back.
        """
        raise NotImplementedError

    def _weigh(self, rows: np.ndarray) -> Neighbourhood:
        """Return each query's neighbours and their weights."""
        raise NotImplementedError

    def _calibration(self) -> Calibration:
        """Return the held-out errors that set the intervals and the out-of-range flag."""
        raise NotImplementedError

    def _by_features(self, rows: np.ndarray, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the stored points and the rows' `distance` from them, by the features alone."""
        return self.memory_.points, distance

    def _encode(self, y: np.ndarray, first: bool, classes: Any = None) -> np.ndarray:
        """Return the labels of all rows so far as a float matrix."""
        raise NotImplementedError

    def _shaped(self, values: np.ndarray) -> np.ndarray:
        """Return values whose last axis is the outputs, in the shape of the user's labels."""
        return values

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        tags.input_tags.allow_nan = self._takes_gaps_and_text
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "memory_")

    def fit(self, X: ArrayLike, y: ArrayLike, *, groups: ArrayLike | None = None) -> Self:
        """Learn from labelled rows.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
        groups : array-like of shape (n_samples,), optional
            Rows that belong together, such as one coupon's. Whole groups are held out in learning
            and calibration, so that both hold for a group never seen.
        """
        return self._take(X, y, groups, first=True)

    def _take(self, X: Any, y: Any, groups: Any, first: bool, classes: Any = None) -> Self:
        """Fit or add rows. A call that is refused or interrupted leaves the estimator as it was."""
        before = dict(vars(self))
        try:
            self._check_and_learn(X, y, groups, first, classes)
        except BaseException:
            self.__dict__ = before
            raise
        return self

    def _check_and_learn(self, X: Any, y: Any, groups: Any, first: bool, classes: Any) -> None:
        if first:
            self._validate_params()
        columns = Columns(labels=labels_of(X)) if first else self._columns
        X = columns.arranged(X)
        if self._takes_gaps_and_text:
            self._check_columns(X, columns)
            columns = columns.learned(X)
        rows, y = validate_data(
            self,
            self._coded(X, columns)[0],
            y,
            reset=first,
            dtype=np.float64,
            multi_output=True,
            ensure_all_finite=False,
        )
        self._refuse_non_finite(rows)
        if hasattr(y, "toarray"):
            y = y.toarray()
        if groups is not None:
            groups = np.asarray(groups)
            if groups.dtype.kind == "f" and (groups == groups.round()).all():
                groups = groups.astype(int)  # so that 1.0 in a later call is the group 1
            groups = groups.astype(str)
            if groups.shape != (len(rows),):
                raise ValueError(f"groups has shape {groups.shape}, but X has {len(rows)} rows.")
        labels = self._encode(y, first, classes)
        self._columns = columns.having_seen(rows)
        (self._learn if first else self._add)(rows, labels, groups)

    def _queries(self, X: Any) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """Return the rows as numbers, and for each category column those with an unknown value."""
        check_is_fitted(self)
        X = self._columns.arranged(X)
        self._check_columns(X, self._columns)
        X, unknown = self._coded(X, self._columns)
        rows = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite=False)
        self._refuse_non_finite(rows)
        return rows, unknown

    def _check_columns(self, X: Any, columns: Columns) -> None:
        """Check the columns' names and number early, since categories are read by position."""
        if columns.categories:
            validate_data(self, X, reset=False, skip_check_array=True)

    def _coded(self, X: Any, columns: Columns) -> tuple[Any, dict[int, np.ndarray]]:
        if self._takes_gaps_and_text:
            return columns.coded(X, "It held numbers so far. Make it a category from the start.")
        return columns.coded(X, "Encode it first, or use the adaptive estimator, which takes text.")

    def _refuse_non_finite(self, rows: np.ndarray) -> None:
        refused = np.isinf(rows) if self._takes_gaps_and_text else ~np.isfinite(rows)
        if not refused.any():
            return
        names = self._feature_names()[refused.any(axis=0)].tolist()
        listed = ", ".join(map(repr, names[:10])) + (", ..." if len(names) > 10 else "")
        if self._takes_gaps_and_text:
            raise ValueError(f"Input X contains infinity in column {listed}. Write a gap as NaN.")
        raise ValueError(
            f"Input X contains NaN or infinity in column {listed}. Fill the gaps first, for "
            "example with sklearn.impute.SimpleImputer, or use the adaptive estimator."
        )

    def _feature_names(self) -> np.ndarray:
        if self._columns.labels is not None:
            return self._columns.labels.to_numpy()
        return getattr(self, "feature_names_in_", np.arange(self.n_features_in_))

    def _note_constants(self, rows: np.ndarray) -> None:
        """Store the value of each constant column, and NaN for the others.

        No distance can see a change in a constant column, so `_far` checks those separately.
        """
        low, high = np.fmin.reduce(rows), np.fmax.reduce(rows)
        self._constants = np.where(low == high, low, np.nan)

    def _over_batches(self, rows: np.ndarray, use: Callable[[np.ndarray], Result]) -> list[Result]:
        with worker_threads(self.n_jobs) as threads:
            return each(lambda part: use(rows[part]), batches(len(rows)), threads)

    def _over_queries(self, X: ArrayLike, use: Callable[[Neighbourhood], Result]) -> list[Result]:
        return self._over_batches(self._queries(X)[0], lambda rows: use(self._weigh(rows)))

    def _averages(self, X: ArrayLike) -> np.ndarray:
        return np.concatenate(self._over_queries(X, lambda near: self.memory_.average(near)))

    def explain(self, X: ArrayLike) -> list[Explanation]:
        """Return, for each query, the training rows and weights that give exactly its prediction.

        An adaptive estimator also gives the features that drove it.

        A classifier's probability of a class is the total weight of the rows of that class.
        """
        by_batch = self._over_batches(
            self._queries(X)[0], lambda r: self._explain(r, self._weigh(r))
        )
        return [explanation for batch in by_batch for explanation in batch]

    def _explain(self, rows: np.ndarray, near: Neighbourhood) -> list[Explanation]:
        return [
            Explanation(
                *self.memory_.shares(near, query),
                bandwidth=None if near.bandwidth is None else float(near.bandwidth[query]),
            )
            for query in range(len(rows))
        ]

    def out_of_range(self, X: ArrayLike) -> np.ndarray:
        """Flag queries that are far from all training rows, whose predictions mean little.

        Far is 1.5 times the distance within which 99% of held-out rows found a neighbour, another
        value in a column that was constant, a gap in one that had none, or an unknown category.
        """
        rows, unknown = self._queries(X)
        self._calibration()  # once, before the threads ask for it
        far = np.concatenate(self._over_batches(rows, lambda r: self._far(r, self._weigh(r))))
        for column, new in unknown.items():
            if not self._columns.holds_names(column, len(self.memory_.labels)):
                far |= new
        return far

    def _far(self, rows: np.ndarray, near: Neighbourhood) -> np.ndarray:
        """Flag the rows that have no near neighbour, or that leave a constant column's value."""
        strays = np.abs(rows - self._constants) > 1e-6 * np.abs(self._constants)
        distant = np.sqrt(near.d2[:, 0]) > self._calibration().far_distance + 1e-6
        return distant | strays.any(axis=1)


class ConvexRegressor(RegressorMixin, ConvexEstimator):
    """A regressor that predicts the weighted mean of the neighbours' labels."""

    def _encode(self, y: np.ndarray, first: bool, classes: Any = None) -> np.ndarray:
        labels = np.array(y, np.float64).reshape(len(y), -1)
        if not np.isfinite(labels).all():
            raise ValueError("Input y contains NaN or infinity.")
        if first:
            self.n_outputs_, self._flat = labels.shape[1], y.ndim == 1
            return labels
        if labels.shape[1] != self.n_outputs_:
            raise ValueError(
                f"y has {labels.shape[1]} outputs, but had {self.n_outputs_} at first."
            )
        return np.vstack([self.memory_.labels, labels])

    def _shaped(self, values: np.ndarray) -> np.ndarray:
        return values.take(0, axis=-1) if self._flat else values

    def partial_fit(self, X: ArrayLike, y: ArrayLike, *, groups: ArrayLike | None = None) -> Self:
        """Add rows, and learn again when they have grown or shifted. The first call is `fit`."""
        return self._take(X, y, groups, first=not self.__sklearn_is_fitted__())

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return Σwᵢyᵢ, the weighted mean of the labels of each query's neighbours."""
        averages = self._averages(X)
        return self._shaped(averages)

    def predict_interval(
        self, X: ArrayLike, coverage: float = 0.9
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return ``(lower, upper)``, meant to hold that share of new labels.

        The width follows the spread of the neighbours' labels, and is calibrated on held-out rows,
        or on held-out groups if `fit` was given groups. Where one label dominates, such as zero,
        the others are covered as often. Without groups, the width also grows with the distance
        from the training rows. From n rows, a coverage over n/(n + 1) is unbounded.
        """
        if not isinstance(coverage, Real) or not 0 < coverage < 1:
            raise ValueError(f"coverage must lie between 0 and 1, not {coverage!r}.")

        def summarise(part: np.ndarray) -> tuple[np.ndarray, ...]:
            near = self._weigh(part)
            average = self.memory_.average(near)
            return average, self.memory_.spread(near, average), np.sqrt(near.d2[:, 0])

        rows = self._queries(X)[0]
        by_batch = self._over_batches(rows, summarise)
        average, spread, distance = map(np.concatenate, zip(*by_batch, strict=True))
        calibration = self._calibration()
        half_width = np.maximum(
            calibration.half_width(spread, coverage),
            calibration.half_width_as_far(spread, distance, coverage),
        )
        share = calibration.unknown_share(distance)
        if (unknown := share > 0).any():
            points, apart = self._by_features(rows[unknown], distance[unknown])
            differences = label_differences(points, self.memory_.mean, apart, coverage)
            half_width[unknown] = np.maximum(
                half_width[unknown], share[unknown, None] * differences
            )
        if coverage > calibration.max_coverage + 1e-12:
            half_width = np.full_like(half_width, np.inf)
        return self._shaped(average - half_width), self._shaped(average + half_width)


class ConvexClassifier(ClassifierMixin, ConvexEstimator):
    """A classifier whose probabilities are the weighted mean of the neighbours' one-hot labels."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags

    def _encode(self, y: np.ndarray, first: bool, classes: Any = None) -> np.ndarray:
        check_classification_targets(y)
        flat, y = y.ndim == 1, y.reshape(len(y), -1)
        if not first and y.shape[1] != self.n_outputs_:
            raise ValueError(f"y has {y.shape[1]} outputs, but had {self.n_outputs_} at first.")
        named = [[]] if first else [self._classes]
        if classes is not None:
            named.append([classes] if y.shape[1] == 1 else classes)
            if any(type_of_target(names) == "continuous" for names in named[-1]):
                raise ValueError("classes holds fractions. The estimator takes no sample weights.")
        known = [
            np.unique(np.concatenate([column, *(names[output] for names in named if len(names))]))
            for output, column in enumerate(y.T)
        ]
        labels = np.hstack(
            [column[:, None] == names for column, names in zip(y.T, known, strict=True)]
        )
        if first:
            self.n_outputs_, self._flat = y.shape[1], flat
        else:
            kept = np.concatenate(list(map(np.isin, known, self._classes)))
            if kept.sum() != sum(map(len, self._classes)):
                raise ValueError("The classes mix numbers with text.")
            earlier = np.zeros((len(self.memory_.labels), labels.shape[1]))
            earlier[:, kept] = self.memory_.labels
            labels = np.vstack([earlier, labels])
        self._classes: list[np.ndarray] = known
        self.classes_ = known[0] if self.n_outputs_ == 1 else known
        return labels.astype(np.float64)

    def partial_fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        classes: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Add rows, of new classes too, and learn again when they have grown or shifted."""
        return self._take(X, y, groups, not self.__sklearn_is_fitted__(), classes)

    def _probabilities(self, X: ArrayLike) -> list[np.ndarray]:
        averages = np.clip(self._averages(X), 0.0, 1.0)
        return np.split(averages, np.cumsum([len(names) for names in self._classes])[:-1], axis=1)

    def predict_proba(self, X: ArrayLike) -> np.ndarray | list[np.ndarray]:
        """Return each class's total weight, in the order of `classes_`.

        Several outputs give a list, with an array for each.
        """
        probabilities = self._probabilities(X)
        return probabilities[0] if self.n_outputs_ == 1 else probabilities

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the class of greatest weight."""
        probabilities = self._probabilities(X)
        chosen = [
            names[p.argmax(axis=1)] for names, p in zip(self._classes, probabilities, strict=True)
        ]
        return chosen[0] if self._flat else np.column_stack(chosen)
