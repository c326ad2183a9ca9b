"""The training rows as the estimators keep them, and the weights that a query puts on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lambent.maxent.search import blocks_of, nearest, squared_distances

MAX_TABLED_POINTS = 2048


def sorted_rows(*tables: np.ndarray) -> np.ndarray:
    """An order of the rows that depends on their values alone."""
    first = tables[0][:, 0]
    order = np.argsort(first)
    if (np.diff(first[order]) != 0).all():
        return order
    return np.lexsort([column for table in tables for column in table.T][::-1])


@dataclass(frozen=True)
class Neighbourhood:
    """For each query, points of a `Memory`, nearest first, with squared distances and weights.

    `witnesses`, if given, stands in for the weights in the spread of the labels.
    """

    index: np.ndarray
    d2: np.ndarray
    weights: np.ndarray
    bandwidth: np.ndarray | None = None
    reconstruction_error: np.ndarray | None = None
    witnesses: np.ndarray | None = None


class Memory:
    """Labelled rows, with equal rows merged into one point so that no tie among them is broken.

    `alpha` is the power of the distances between points, which a small memory tabulates.
    """

    def __init__(self, rows: np.ndarray, labels: np.ndarray, alpha: float) -> None:
        self.alpha, self.labels = alpha, labels
        self.members = sorted_rows(rows, labels)
        differs = np.zeros(len(rows) - 1, bool)
        for column in rows.T:
            differs |= np.diff(column[self.members]) != 0
            if differs.all():
                break
        first = np.flatnonzero(np.r_[True, differs])
        copies = np.diff(np.r_[first, len(rows)])
        in_order = labels[self.members]
        mean = np.add.reduceat(in_order, first) / copies[:, None]
        variance = np.add.reduceat((in_order - np.repeat(mean, copies, axis=0)) ** 2, first)
        # Sorted points would reach a query in order of distance, the worst case for its heap.
        shuffle = np.random.RandomState(0).permutation(len(first))
        self.first, self.copies = first[shuffle], copies[shuffle]
        self.mean, self.variance = mean[shuffle], variance[shuffle] / self.copies[:, None]
        self.points = np.ascontiguousarray(rows[self.members[self.first]])

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("blocks", "table")}

    @cached_property
    def blocks(self) -> np.ndarray:
        return blocks_of(self.points)

    @cached_property
    def table(self) -> np.ndarray:
        """dᵢⱼ^α for every pair, or nothing when that would be large."""
        if len(self.points) > MAX_TABLED_POINTS:
            return np.empty((0, 0))
        return squared_distances(self.points, self.blocks, len(self.points)) ** (self.alpha / 2)

    def rows(self) -> np.ndarray:
        """The rows as they were given."""
        by_first = np.argsort(self.first)
        point = np.empty(len(self.members), np.int64)
        point[self.members] = np.repeat(by_first, self.copies[by_first])
        return self.points[point]

    def nearest(self, queries: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        return nearest(queries, self.blocks, len(self.points), min(k, len(self.points)))

    def average(self, near: Neighbourhood) -> np.ndarray:
        """Σ wᵢyᵢ for each query."""
        labels = self.mean[near.index]
        # Summing differences from the nearest keeps equal labels exact and large offsets harmless.
        return labels[:, 0] + np.einsum("qk,qko->qo", near.weights, labels - labels[:, :1])

    def spread(self, near: Neighbourhood, average: np.ndarray) -> np.ndarray:
        """The weighted standard deviation of the neighbours' labels."""
        squares = (self.mean[near.index] - average[:, None]) ** 2 + self.variance[near.index]
        weights = near.weights if near.witnesses is None else near.witnesses
        return np.sqrt(np.einsum("qk,qko->qo", weights, squares))

    def shares(self, near: Neighbourhood, query: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One query's training rows, weights and distances, heaviest first."""
        used = near.weights[query] > 0
        points, at, entry = np.unique(near.index[query, used], True, True)
        copies = self.copies[points]
        weights = np.repeat(np.bincount(entry, near.weights[query, used]) / copies, copies)
        distances = np.repeat(np.sqrt(near.d2[query, used][at]), copies)
        rows = np.concatenate(
            [self.members[i : i + n] for i, n in zip(self.first[points], copies, strict=True)]
        )
        order = np.lexsort([rows, distances, -weights])
        return rows[order], weights[order], distances[order]
