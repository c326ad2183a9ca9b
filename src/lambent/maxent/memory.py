"""The training rows as the estimators keep them, and the weights that a query puts on them."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lambent.maxent.search import (
    BLOCK,
    MAX_NARROW_COLUMNS,
    blocks_of,
    nearest,
    nearest_by_product,
    squared_distances,
)
from lambent.maxent.solver import NO_TABLE

_MAX_TABLED_POINTS = 2048
_MIN_QUERIES_FOR_A_TABLE = 16
_MAX_ROWS_ADDED_SINGLY = 16
_CACHES = ("blocks", "_table", "_members", "_room")


def sorted_rows(*tables: np.ndarray) -> np.ndarray:
    """Return an order of the rows that depends on their values alone."""
    first = tables[0][:, 0]
    order = np.argsort(first)
    if (np.diff(first[order]) > 0).all():
        return order
    return np.lexsort([column for table in tables for column in table.T][::-1])


@dataclass(frozen=True)
class Neighbourhood:
    """Each query's neighbours in a `Memory`, nearest first, with squared distances and weights.

    `spread_weights`, if given, stands in for the weights in the spread of the labels.
    """

    index: np.ndarray
    d2: np.ndarray
    weights: np.ndarray
    bandwidth: np.ndarray | None = None
    spread_weights: np.ndarray | None = None


class Memory:
    """Labelled rows, with equal rows merged into one point so that no tie among them is broken.

    `labels` and `point_of` have an entry a row. `points`, their `copies`, and the `mean` and
    `variance` of their labels have one a point.
    """

    def __init__(self, rows: np.ndarray, labels: np.ndarray) -> None:
        order = sorted_rows(rows, labels)
        differs = np.zeros(len(rows) - 1, bool)
        for column in rows.T:
            differs |= np.diff(column[order]) != 0
            if differs.all():
                break
        first = np.flatnonzero(np.r_[True, differs])
        copies = np.diff(np.r_[first, len(rows)])
        in_order = labels[order]
        mean = np.add.reduceat(in_order, first) / copies[:, None]
        variance = np.add.reduceat((in_order - np.repeat(mean, copies, axis=0)) ** 2, first)
        # Sorted points would reach a query in order of distance, the worst case for its heap.
        shuffle = np.random.RandomState(0).permutation(len(first))
        self.labels, self.copies = labels, copies[shuffle]
        self.mean, self.variance = mean[shuffle], variance[shuffle] / self.copies[:, None]
        self.points = np.ascontiguousarray(rows[order[first[shuffle]]])
        self.point_of = _point_of(order, first[shuffle], self.copies)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in _CACHES}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "members" in state:  # as version 0.1.0 pickled it
            state["point_of"] = _point_of(state.pop("members"), state.pop("first"), state["copies"])
        vars(self).update(state)

    def is_news(self, labels: np.ndarray) -> bool:
        """Return whether the labels, old and new, add a class or change a constant output."""
        if labels.shape[1] != self.labels.shape[1]:
            return True
        changed = (labels[len(self.labels) :] != labels[0]).any(axis=0)
        return bool((changed & (self.labels == labels[0]).all(axis=0)).any())

    def extended(self, rows: np.ndarray, labels: np.ndarray) -> "Memory":
        """Return a memory with more rows. `labels` covers the old and the new.

        A few rows are added without sorting again. They go into spare room that the result shares
        with this memory, so only one of its extensions may be kept.
        """
        if len(rows) > _MAX_ROWS_ADDED_SINGLY or labels.shape[1] != self.labels.shape[1]:
            return Memory(np.vstack([self.points[self.point_of], rows]), labels)
        longer = copy(self)  # which leaves the caches behind
        longer.labels, longer.blocks, longer._room = labels, self.blocks, self._room
        for row, label in zip(rows, labels[len(self.labels) :], strict=True):
            longer._add(row, label)
        return longer

    def _add(self, row: np.ndarray, label: np.ndarray) -> None:
        """Merge a row into an equal point, or else make it a new point."""
        point = int(self.nearest(row[None], 1)[0][0, 0])
        if (self.points[point] == row).all():
            # Copied first, since the shorter memory has the same arrays.
            self.copies, self.mean, self.variance = map(
                np.array, (self.copies, self.mean, self.variance)
            )
            self.copies[point] += 1
            share, miss = 1 / self.copies[point], label - self.mean[point]
            self.mean[point] += share * miss
            self.variance[point] = (1 - share) * (self.variance[point] + share * miss**2)
        else:
            point = len(self.points)
            self._append(row)
            self.copies = np.append(self.copies, 1)
            self.mean = np.vstack([self.mean, label])
            self.variance = np.vstack([self.variance, np.zeros_like(label)])
        self.point_of = np.append(self.point_of, point)

    def _append(self, point: np.ndarray) -> None:
        """Append a point. The two large arrays grow by blocks, so that most rows copy neither."""
        n = len(self.points)
        if n == len(self._room):
            self._room = np.vstack([self.points, np.zeros((BLOCK, len(point)), point.dtype)])
        if n % BLOCK == 0:
            self.blocks = np.vstack([self.blocks, np.zeros_like(self.blocks[:1])])
        self._room[n] = self.blocks[-1, : len(point), n % BLOCK] = point
        self.points = self._room[: n + 1]

    @cached_property
    def _room(self) -> np.ndarray:
        return self.points

    @cached_property
    def blocks(self) -> np.ndarray:
        """The points in the layout that the search reads."""
        return blocks_of(self.points)

    @cached_property
    def _table(self) -> np.ndarray:
        return squared_distances(self.points, self.blocks, len(self.points))

    @cached_property
    def _members(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows in the order of their points, and where each point's rows end."""
        return np.argsort(self.point_of, kind="stable"), np.cumsum(self.copies)

    def table_for(self, queries: int) -> np.ndarray:
        """Return the d² of every pair of points if that many queries repay it, or `NO_TABLE`.

        It pays on few points of many columns.
        """
        n, columns = self.points.shape
        helps = n <= _MAX_TABLED_POINTS and columns > MAX_NARROW_COLUMNS
        return self._table if helps and queries >= _MIN_QUERIES_FOR_A_TABLE else NO_TABLE

    def nearest(self, queries: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each query's k nearest points and their squared distances, nearest first."""
        n, columns = self.points.shape
        if columns > MAX_NARROW_COLUMNS and self.points.dtype == np.float64:
            return nearest_by_product(queries, self.points, self.blocks, min(k, n))
        return nearest(queries, self.blocks, n, min(k, n))

    def nearest_rows(self, queries: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each query's k nearest rows, as `nearest` does but listing a point once a row."""
        k = min(k, len(self.labels))
        index, d2 = self.nearest(queries, k)
        if len(self.points) == len(self.labels):
            return index, d2
        listed = np.diff(np.minimum(self.copies[index].cumsum(axis=1), k), prepend=0).ravel()
        return index.repeat(listed).reshape(-1, k), d2.repeat(listed).reshape(-1, k)

    def average(self, near: Neighbourhood) -> np.ndarray:
        """Return Σwᵢyᵢ, the weighted mean of the neighbours' labels, for each query."""
        labels = self.mean[near.index]
        # Summing differences from the nearest keeps equal labels exact and large offsets harmless.
        return labels[:, 0] + np.einsum("qk,qko->qo", near.weights, labels - labels[:, :1])

    def spread(self, near: Neighbourhood, average: np.ndarray) -> np.ndarray:
        """Return the weighted standard deviation of the neighbours' labels."""
        squares = (self.mean[near.index] - average[:, None]) ** 2 + self.variance[near.index]
        weights = near.weights if near.spread_weights is None else near.spread_weights
        return np.sqrt(np.einsum("qk,qko->qo", weights, squares))

    def shares(self, near: Neighbourhood, query: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return one query's training rows, weights and distances, heaviest first."""
        used = near.weights[query] > 0
        points, at, entry = np.unique(near.index[query, used], True, True)
        copies = self.copies[points]
        weights = np.repeat(np.bincount(entry, near.weights[query, used]) / copies, copies)
        distances = np.repeat(np.sqrt(near.d2[query, used][at]), copies)
        members, ends = self._members
        rows = np.concatenate(
            [members[end - n : end] for end, n in zip(ends[points], copies, strict=True)]
        )
        order = np.lexsort([rows, distances, -weights])
        return rows[order], weights[order], distances[order]


def _point_of(order: np.ndarray, first: np.ndarray, copies: np.ndarray) -> np.ndarray:
    """Return each row's point, where point p has `copies[p]` rows from `order[first[p]]` on."""
    by_first = np.argsort(first)
    point = np.empty(len(order), np.int64)
    point[order] = np.repeat(by_first, copies[by_first])
    return point
