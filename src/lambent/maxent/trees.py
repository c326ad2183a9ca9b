"""Boosted oblivious trees with random thresholds: the guide's part for steps and interactions.

scikit-learn's boosting takes tens of seconds for six fits on 530 columns, and keeps its trees
in private objects. These take about a second and are three plain arrays.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

DEPTH = 6
MAX_ROUNDS = 1500
_CANDIDATES = 12
_LEAF_PENALTY = 2.0
_PATIENCE = 150
_WINDOW_ROWS = 2048


@dataclass(frozen=True)
class Trees:
    """Tree t asks `x[feature[t, level]] > threshold[t, level]` at each level."""

    feature: np.ndarray
    threshold: np.ndarray
    leaves: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return _predict(_columns(x), self.feature, self.threshold, self.leaves)

    def changes(self, x: np.ndarray, other: np.ndarray) -> np.ndarray:
        """As (feature, row, output), the change when that feature is taken from `other`."""
        changes = np.zeros((*x.T.shape, self.leaves.shape[2]))
        for column in np.unique(self.feature):
            asks = (self.feature == column).any(axis=1)
            some = Trees(self.feature[asks], self.threshold[asks], self.leaves[asks])
            swapped = x.copy()
            swapped[:, column] = other[:, column]
            changes[column] = some(swapped) - some(x)
        return changes

    def fits(self, features: int) -> bool:
        """Whether every index lies inside its array."""
        count, depth = self.feature.shape
        shaped = self.threshold.shape == (count, depth) and self.leaves.shape[:2] == (
            count,
            2**depth,
        )
        return bool(shaped and ((self.feature >= 0) & (self.feature < features)).all())

    def first(self, rounds: int) -> "Trees":
        return Trees(self.feature[:rounds], self.threshold[:rounds], self.leaves[:rounds])


def grow_trees(
    x: np.ndarray, y: np.ndarray, n_train: int, rounds: int, seed: int
) -> tuple[Trees, np.ndarray]:
    """Boost on the first `n_train` rows, in random order; any others decide when to stop.

    Returns the trees, and the other rows' squared error after 0, 1, 2... rounds.
    """
    rate = float(np.clip(0.08 * np.sqrt(len(x) / 1000), 0.08, 0.25))
    feature, threshold, leaves, errors = _grow(_columns(x), y.copy(), n_train, rounds, rate, seed)
    return Trees(feature, threshold, leaves), errors


def _columns(x: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(x.T, np.float32)


@njit(cache=True, nogil=True)
def _descend(leaf: np.ndarray, column: np.ndarray, threshold: float) -> None:
    for i in range(len(leaf)):
        leaf[i] = 2 * leaf[i] + (column[i] > threshold)


@njit(cache=True, nogil=True)
def _predict(
    columns: np.ndarray, feature: np.ndarray, threshold: np.ndarray, leaves: np.ndarray
) -> np.ndarray:
    total = np.zeros((leaves.shape[2], columns.shape[1]))
    leaf = np.empty(columns.shape[1], np.uint32)
    for t in range(len(feature)):
        leaf[:] = 0
        for level in range(feature.shape[1]):
            _descend(leaf, columns[feature[t, level]], threshold[t, level])
        for o in range(len(total)):
            for i in range(len(leaf)):
                total[o, i] += leaves[t, leaf[i], o]
    return total.T


@njit(cache=True, nogil=True, error_model="numpy")
def _fit_of_split(
    column: np.ndarray,
    threshold: np.float32,
    leaf: np.ndarray,
    residual: np.ndarray,
    cells: np.ndarray,
) -> float:
    """Σ (sum of residuals)² / (rows + penalty) over the leaves that this split would make."""
    cells[:] = 0.0
    for i in range(len(leaf)):
        cell = np.uint32(2 * leaf[i] + (column[i] > threshold))
        cells[cell, 0] += residual[i]
        cells[cell, 1] += 1.0
    fit = 0.0
    for c in range(len(cells)):
        fit += cells[c, 0] ** 2 / (cells[c, 1] + _LEAF_PENALTY)
    return fit


@njit(cache=True, nogil=True, error_model="numpy")
def _grow(
    columns: np.ndarray, residual: np.ndarray, n_train: int, rounds: int, rate: float, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    np.random.seed(seed)
    (d, n), outputs = columns.shape, residual.shape[1]
    feature = np.zeros((rounds, DEPTH), np.int64)
    threshold = np.zeros((rounds, DEPTH), np.float32)
    leaves = np.zeros((rounds, 2**DEPTH, outputs))
    errors, gain = np.full(rounds + 1, np.inf), np.zeros(d)
    errors[0] = (residual[n_train:] ** 2).sum()
    leaf, cells = np.empty(n, np.uint32), np.empty((2**DEPTH, 2))
    width = min(n_train, _WINDOW_ROWS)
    candidates = _CANDIDATES + int(np.sqrt(d))
    best_round = 0
    for t in range(rounds):
        # A tree's shape is chosen on one output in a window of the rows; its leaves use them all.
        low = np.random.randint(n_train - width + 1)
        high = low + width
        aim = residual[low:high, t % outputs].copy()
        odds = np.cumsum(gain + gain.mean() + 1e-300)
        leaf[:] = 0
        before = aim.sum() ** 2 / (width + _LEAF_PENALTY)
        for level in range(DEPTH):
            best = -1.0
            for _ in range(candidates):
                f = min(np.searchsorted(odds, np.random.random() * odds[-1]), d - 1)
                # Anywhere between two rows, so that the average of many trees is smooth.
                one = columns[f, np.random.randint(n_train)]
                other = columns[f, np.random.randint(n_train)]
                cut = np.float32(one + np.random.random() * (other - one))
                fit = _fit_of_split(
                    columns[f, low:high], cut, leaf[low:high], aim, cells[: 2 ** (level + 1)]
                )
                if fit > best:
                    best, feature[t, level], threshold[t, level] = fit, f, cut
            gain[feature[t, level]] += max(best - before, 0.0)
            before = best
            _descend(leaf, columns[feature[t, level]], threshold[t, level])
        error = 0.0
        for o in range(outputs):
            cells[:] = 0.0
            for i in range(n_train):
                cells[leaf[i], 0] += residual[i, o]
                cells[leaf[i], 1] += 1.0
            for cell in range(len(cells)):
                leaves[t, cell, o] = rate * cells[cell, 0] / (cells[cell, 1] + _LEAF_PENALTY)
            for i in range(n):
                residual[i, o] -= leaves[t, leaf[i], o]
            for i in range(n_train, n):
                error += residual[i, o] ** 2
        errors[t + 1] = error
        if error < errors[best_round]:
            best_round = t + 1
        elif n > n_train and t - best_round > _PATIENCE:
            errors[t + 2 :] = error
            break
    return feature, threshold, leaves, errors
