"""Boosted oblivious trees with random thresholds: the guide's part for steps and interactions.

scikit-learn's boosting takes tens of seconds for six fits on 530 columns, and keeps its trees
in private objects. These take about a second and are three plain arrays.
"""

from dataclasses import dataclass

import numpy as np

from lambent.maxent.compiled import compiled, inner

DEPTH = 6
MAX_ROUNDS = 1500
_CANDIDATES = 32
_LEAF_PENALTY = 2.0
_PATIENCE = 150
_RATE = 0.08
_WINDOW_ROWS = 2048


@dataclass(frozen=True)
class Trees:
    """An ensemble of oblivious trees, which ask the same question at all nodes of a level.

    Tree t asks `x[feature[t, level]] > threshold[t, level]` at each level.
    """

    feature: np.ndarray
    threshold: np.ndarray
    leaves: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return _predict(_columns(x), self.feature, self.threshold, self.leaves)

    def contributions(self, x: np.ndarray) -> np.ndarray:
        """Return each feature's contribution, as (row, feature, output).

        It is the sum of the steps that the feature's thresholds make on the straight way from the
        mean row, which is 0, to x.
        """
        return _contributions(x.astype(np.float32), self.feature, self.threshold, self.leaves)

    def fits(self, features: int) -> bool:
        """Return whether every index lies inside its array, for rows of that many features."""
        count, depth = self.feature.shape
        shaped = self.threshold.shape == (count, depth) and self.leaves.shape[:2] == (
            count,
            2**depth,
        )
        return bool(shaped and ((self.feature >= 0) & (self.feature < features)).all())

    def first(self, rounds: int) -> "Trees":
        """Return the trees of the first rounds."""
        return Trees(self.feature[:rounds], self.threshold[:rounds], self.leaves[:rounds])


def grow_trees(
    x: np.ndarray, y: np.ndarray, n_train: int, rounds: int, seed: int
) -> tuple[Trees, np.ndarray]:
    """Boost on the first `n_train` rows, in random order; any others decide when to stop.

    Returns the trees, and the other rows' squared error after 0, 1, 2... rounds.
    """
    rate = float(np.clip(_RATE * np.sqrt(len(x) / 1000), _RATE, 0.25))
    rows = np.ascontiguousarray(x, np.float32)
    grown = _grow(rows, _columns(x), y.copy(), n_train, rounds, rate, seed)
    return Trees(*grown[:3]), grown[3]


def _columns(x: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(x.T, np.float32)


@inner()
def _descend(leaf: np.ndarray, column: np.ndarray, threshold: float) -> None:
    """Move each row one level down a tree, in place."""
    for i in range(len(leaf)):
        leaf[i] = 2 * leaf[i] + (column[i] > threshold)


@compiled()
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


@compiled()
def _contributions(
    x: np.ndarray, feature: np.ndarray, threshold: np.ndarray, leaves: np.ndarray
) -> np.ndarray:
    depth = feature.shape[1]
    total, crossed_at = np.zeros((*x.shape, leaves.shape[2])), np.empty(depth)
    for i in range(len(x)):
        for t in range(len(feature)):
            leaf = 0
            for level in range(depth):
                cut, value = threshold[t, level], x[i, feature[t, level]]
                leaf = 2 * leaf + (cut < 0)
                crossed_at[level] = cut / value if (value > cut) != (cut < 0) else np.inf
            while crossed_at.min() < np.inf:
                level = int(crossed_at.argmin())
                before, leaf = leaf, leaf ^ (1 << (depth - 1 - level))
                for o in range(leaves.shape[2]):
                    total[i, feature[t, level], o] += leaves[t, leaf, o] - leaves[t, before, o]
                crossed_at[level] = np.inf
    return total


@inner()
def _fits_of_splits(
    values: np.ndarray, cuts: np.ndarray, leaf: np.ndarray, residual: np.ndarray, leaves: int
) -> np.ndarray:
    """Return each candidate's Σ (sum of residuals)²/(rows + penalty) over the leaves it makes.

    `values` is (row, candidate), so that one pass over the rows serves all candidates side by side.
    """
    k = len(cuts)
    sums, counts = np.zeros((leaves, k), np.float32), np.zeros((leaves, k), np.float32)
    whole = np.zeros((leaves, 2), np.float32)
    for i in range(len(leaf)):
        cell, row_residual = leaf[i], residual[i]
        whole[cell, 0] += row_residual
        whole[cell, 1] += np.float32(1)
        for c in range(k):
            above = np.float32(values[i, c] > cuts[c])
            sums[cell, c] += row_residual * above
            counts[cell, c] += above
    fits, penalty = np.zeros(k, np.float32), np.float32(_LEAF_PENALTY)
    for cell in range(leaves):
        total, count = whole[cell, 0], whole[cell, 1]
        for c in range(k):
            fits[c] += sums[cell, c] ** 2 / (counts[cell, c] + penalty)
            fits[c] += (total - sums[cell, c]) ** 2 / (count - counts[cell, c] + penalty)
    return fits


@compiled()
def _grow(
    rows: np.ndarray,
    columns: np.ndarray,
    residual: np.ndarray,
    n_train: int,
    rounds: int,
    rate: float,
    seed: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the trees' features, thresholds and leaves, and the held-out error by round."""
    np.random.seed(seed)
    (d, n), outputs = columns.shape, residual.shape[1]
    feature = np.zeros((rounds, DEPTH), np.int64)
    threshold = np.zeros((rounds, DEPTH), np.float32)
    leaves = np.zeros((rounds, 2**DEPTH, outputs))
    errors, gain = np.full(rounds + 1, np.inf), np.zeros(d)
    errors[0] = (residual[n_train:] ** 2).sum()
    leaf, cells = np.empty(n, np.uint32), np.empty((2**DEPTH, 2))
    width = min(n_train, _WINDOW_ROWS)
    offered, cuts = np.empty(_CANDIDATES, np.uint32), np.empty(_CANDIDATES, np.float32)
    values = np.empty((width, _CANDIDATES), np.float32)
    best_round = 0
    for t in range(rounds):
        # A tree's shape is chosen on one output in a window of the rows; its leaves use them all.
        low = np.random.randint(n_train - width + 1)
        aim = residual[low : low + width, t % outputs].astype(np.float32)
        # It is offered a sample of the features, the more often the more they have gained.
        odds = np.cumsum(gain + gain.mean() + 1e-300)
        for c in range(_CANDIDATES):
            offered[c] = min(np.searchsorted(odds, np.random.random() * odds[-1]), d - 1)
        for i in range(width):
            for c in range(_CANDIDATES):
                values[i, c] = rows[low + i, offered[c]]
        leaf[:] = 0
        before = aim.sum() ** 2 / (width + _LEAF_PENALTY)
        for level in range(DEPTH):
            for c in range(_CANDIDATES):
                # Anywhere between two rows, so that the average of many trees is smooth.
                first_value = values[int(np.random.random() * width), c]
                second_value = values[int(np.random.random() * width), c]
                cuts[c] = first_value + np.random.random() * (second_value - first_value)
            fits = _fits_of_splits(values, cuts, leaf[low : low + width], aim, 2**level)
            best = fits.argmax()
            feature[t, level], threshold[t, level] = offered[best], cuts[best]
            gain[offered[best]] += max(fits[best] - before, 0.0)
            before = fits[best]
            _descend(leaf, columns[offered[best]], cuts[best])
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
