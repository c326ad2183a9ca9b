"""What the four estimators share: scikit-learn's interface over a memory and a way to weigh it."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from lambent.maxent.calibration import Calibration
from lambent.maxent.memory import Memory, Neighbourhood
from lambent.maxent.threads import batches, each, single_threaded_blas, thread_count

Result = TypeVar("Result")


@dataclass(frozen=True)
class Explanation:
    """The training rows behind one prediction, which equals ``weights @ y[rows]``.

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
    """

    rows: np.ndarray
    weights: np.ndarray
    distances: np.ndarray
    bandwidth: float | None
    reconstruction_error: float | None


class ConvexEstimator(BaseEstimator):
    """Subclasses say how to store rows, how to weigh them, and how labels become numbers."""

    n_jobs: int | None
    memory_: Memory
    n_outputs_: int

    def _learn(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        raise NotImplementedError

    def _add(self, rows: np.ndarray, labels: np.ndarray, groups: np.ndarray | None) -> None:
        """`labels` covers the stored rows and then the new ones."""
        raise NotImplementedError

    def _weigh(self, rows: np.ndarray) -> Neighbourhood:
        raise NotImplementedError

    def _calibration(self) -> Calibration:
        raise NotImplementedError

    def _encode(self, y: np.ndarray, first: bool, classes: Any = None) -> np.ndarray:
        """The labels of all rows so far as a float matrix."""
        raise NotImplementedError

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "memory_")

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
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
        if first:
            self._validate_params()
        rows, y = validate_data(
            self, X, y, reset=first, dtype=np.float64, multi_output=True, ensure_all_finite=False
        )
        self._refuse_gaps(rows)
        if hasattr(y, "toarray"):
            y = y.toarray()
        if groups is not None:
            groups = np.asarray(groups).astype(str)
            if groups.shape != (len(rows),):
                raise ValueError(f"groups has shape {groups.shape}, but X has {len(rows)} rows.")
        labels = self._encode(y, first, classes)
        if first:
            self._learn(rows, labels, groups)
        else:
            self._add(rows, labels, groups)
        self._note_constants(rows, first)
        return self

    def _note_constants(self, rows: np.ndarray, first: bool) -> None:
        """Each column's value if it has only one, else NaN. No distance can see it change."""
        known: np.ndarray = rows[0] if first else self._constants
        same = (rows.min(axis=0) == known) & (rows.max(axis=0) == known)
        self._constants: np.ndarray = np.where(same, known, np.nan)

    def _refuse_gaps(self, rows: np.ndarray) -> None:
        bad = np.flatnonzero(~np.isfinite(rows).all(axis=0))
        if len(bad):
            names = getattr(self, "feature_names_in_", np.arange(rows.shape[1]))[bad].tolist()
            listed = ", ".join(map(repr, names[:10])) + (", ..." if len(names) > 10 else "")
            raise ValueError(
                f"Input X contains NaN or infinity in column {listed}. "
                "Fill the gaps first, for example with sklearn.impute.SimpleImputer."
            )

    def _over_queries(self, X: ArrayLike, use: Callable[[Neighbourhood], Result]) -> list[Result]:
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite=False)
        self._refuse_gaps(rows)
        threads = thread_count(self.n_jobs)
        with single_threaded_blas():
            return each(
                lambda part: use(self._weigh(rows[part])), batches(len(rows), threads), threads
            )

    def _averages(self, X: ArrayLike) -> np.ndarray:
        return np.concatenate(self._over_queries(X, lambda near: self.memory_.average(near)))

    def explain(self, X: ArrayLike) -> list[Explanation]:
        """For each query, the training rows and weights that give exactly its prediction.

        A classifier's probability of a class is the total weight of the rows of that class.
        """

        def describe(near: Neighbourhood) -> list[Explanation]:
            extras = (near.bandwidth, near.reconstruction_error)
            return [
                Explanation(
                    *self.memory_.shares(near, query),
                    *(None if extra is None else float(extra[query]) for extra in extras),
                )
                for query in range(len(near.index))
            ]

        return [one for batch in self._over_queries(X, describe) for one in batch]

    def out_of_range(self, X: ArrayLike) -> np.ndarray:
        """Flag queries that are far from all training rows, whose predictions mean little.

        Far is 1.5 times the distance within which 99% of held-out rows found a neighbour, or
        another value in a column that was constant.
        """
        d2 = np.concatenate(self._over_queries(X, lambda near: near.d2[:, 0]))
        strays = np.abs(np.asarray(X, float) - self._constants) > 1e-6 * np.abs(self._constants)
        return (np.sqrt(d2) > self._calibration().far_distance + 1e-6) | strays.any(axis=1)


class ConvexRegressor(RegressorMixin, ConvexEstimator):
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
        return values[:, 0] if self._flat else values

    def partial_fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Add rows without learning again. The first call is `fit`."""
        return self._take(X, y, groups, first=not self.__sklearn_is_fitted__())

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Σ wᵢyᵢ over each query's neighbours."""
        averages = self._averages(X)
        return self._shaped(averages)

    def predict_interval(
        self, X: ArrayLike, coverage: float = 0.9
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return ``(lower, upper)``, meant to hold that share of new labels.

        The width follows the spread of the neighbours' labels, and is calibrated on held-out rows,
        or on held-out groups if `fit` was given groups. It stops growing at the largest held-out
        error, so n rows or groups cannot promise more than n/(n + 1).
        """
        if not isinstance(coverage, Real) or not 0 < coverage < 1:
            raise ValueError(f"coverage must lie between 0 and 1, not {coverage!r}.")

        def summarise(near: Neighbourhood) -> np.ndarray:
            average = self.memory_.average(near)
            return np.stack([average, self.memory_.spread(near, average)])

        average, spread = np.concatenate(self._over_queries(X, summarise), axis=1)
        half_width = self._calibration().half_width(spread, coverage)
        return self._shaped(average - half_width), self._shaped(average + half_width)


class ConvexClassifier(ClassifierMixin, ConvexEstimator):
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
        groups: ArrayLike | None = None,
    ) -> Self:
        """Add rows, of new classes too, without learning again. The first call is `fit`."""
        return self._take(X, y, groups, not self.__sklearn_is_fitted__(), classes)

    def _probabilities(self, X: ArrayLike) -> list[np.ndarray]:
        averages = np.clip(self._averages(X), 0.0, 1.0)
        return np.split(averages, np.cumsum([len(names) for names in self._classes])[:-1], axis=1)

    def predict_proba(self, X: ArrayLike) -> np.ndarray | list[np.ndarray]:
        """Each class's total weight, in the order of `classes_`; a list for several outputs."""
        probabilities = self._probabilities(X)
        return probabilities[0] if self.n_outputs_ == 1 else probabilities

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The class of greatest weight."""
        probabilities = self._probabilities(X)
        chosen = [
            names[p.argmax(axis=1)] for names, p in zip(self._classes, probabilities, strict=True)
        ]
        return chosen[0] if self._flat else np.column_stack(chosen)
