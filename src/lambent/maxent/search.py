"""Exact nearest-neighbour search.

Equal rows are at exactly zero, and a query's neighbours do not depend on the batch or the thread
it arrives in. So distances are sums of squared differences wherever rounding could show.
"""

import numpy as np

from lambent.maxent.compiled import compiled

BLOCK = 128
MAX_NARROW_COLUMNS = 80
_MIN_QUERIES_FOR_A_PRODUCT, _MAX_PRODUCTS = 8, 2**22


def blocks_of(points: np.ndarray) -> np.ndarray:
    """Lay points out as (block, column, row in block), the order in which the search reads them."""
    n, d = points.shape
    blocks = np.zeros((-(-n // BLOCK), d + -d % 4, BLOCK), points.dtype)
    whole = n // BLOCK
    blocks[:whole, :d] = points[: whole * BLOCK].reshape(whole, BLOCK, d).transpose(0, 2, 1)
    if n % BLOCK:
        blocks[whole, :d, : n % BLOCK] = points[whole * BLOCK :].T
    return blocks


def _padded(queries: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Pad the queries with zeros to an even number of rows, and to the blocks' columns."""
    m, d = queries.shape
    padded = np.zeros((m + m % 2, blocks.shape[1]), blocks.dtype)
    padded[:m, :d] = queries
    return padded


def nearest(
    queries: np.ndarray,
    blocks: np.ndarray,
    n_points: int,
    k: int,
    groups: tuple[np.ndarray, np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the k nearest points of each query and their squared distances, nearest first.

    `groups` is (the queries', the points'): a point never answers a query of its own group.
    Places that cannot be filled hold -1.
    """
    if groups is None and n_points <= 64 * k:
        # Few points for each one wanted: sorting them all beats a heap.
        return _smallest(squared_distances(queries, blocks, n_points), k)
    index = np.full((len(queries), k), -1, np.int64)
    d2 = np.full((len(queries), k), np.inf, blocks.dtype)
    query_groups, point_groups = groups or (np.empty(0, np.int64), np.empty(0, np.int64))
    _nearest(_padded(queries, blocks), blocks, n_points, query_groups, point_groups, index, d2)
    return index, d2.astype(np.float64)


def nearest_by_product(
    queries: np.ndarray, points: np.ndarray, blocks: np.ndarray, k: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return what `nearest` does, by ‖q‖² − 2q·p + ‖p‖², over twice as fast on wide points.

    A query whose neighbours rounding could change is searched again by `nearest`.
    """
    if not _MIN_QUERIES_FOR_A_PRODUCT <= len(queries) <= _MAX_PRODUCTS / len(points):
        return nearest(queries, blocks, len(points), k)
    query_squares, point_squares = (np.einsum("nd,nd->n", rows, rows) for rows in (queries, points))
    all_d2 = (-2 * queries) @ points.T
    all_d2 += point_squares
    all_d2 += query_squares[:, None]
    index, d2 = _smallest(np.abs(all_d2, out=all_d2), min(k + 1, len(points)))
    size = query_squares + point_squares.max()
    unsure = (d2[:, 0] < 1e-4 * size) | (np.diff(d2) < 1e-12 * size[:, None]).any(axis=1)
    index, d2 = index[:, :k].copy(), d2[:, :k].copy()
    if unsure.any():
        index[unsure], d2[unsure] = nearest(queries[unsure], blocks, len(points), k)
    return index, d2


def _smallest(all_d2: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the places and values of each row's k smallest entries, in order."""
    # NumPy sorts values several times as fast as places, so each value's last bits hold its place.
    n = all_d2.shape[1]
    place = (1 << n.bit_length()) - 1
    keys = all_d2.view(np.int64) & ~place
    keys |= np.arange(n)
    keys.partition(min(k, n - 1), axis=1)
    keys = np.sort(keys[:, : k + 1], axis=1)
    index = keys[:, :k] & place
    # Values that the other bits cannot tell apart are sorted in full.
    tied = (np.diff(keys & ~place, axis=1) == 0).any(axis=1)
    if tied.any():
        some = np.argpartition(all_d2[tied], k - 1, axis=1)[:, :k]
        order = np.take_along_axis(all_d2[tied], some, axis=1).argsort(axis=1)
        index[tied] = np.take_along_axis(some, order, axis=1)
    return index, np.take_along_axis(all_d2, index, axis=1)


def squared_distances(queries: np.ndarray, blocks: np.ndarray, n_points: int) -> np.ndarray:
    """Return every query's squared distance to every point."""
    padded = _padded(queries, blocks)
    d2 = np.empty((len(padded), len(blocks) * BLOCK), blocks.dtype)
    _all_distances(padded, blocks, d2)
    return d2[: len(queries), :n_points].astype(np.float64)


@compiled(fastmath={"contract"}, inline="always")
def _two_queries(queries: np.ndarray, q: int, blocks: np.ndarray, b: int, sums: np.ndarray) -> None:
    """Fill `sums` with the squared distances from queries q and q + 1 to the points of block b."""
    # Two queries by four columns a pass keeps the vector units busy rather than waiting on memory.
    for i in range(2 * BLOCK):
        sums[i] = 0
    for j in range(0, blocks.shape[1], 4):
        a0, a1, a2, a3 = queries[q, j], queries[q, j + 1], queries[q, j + 2], queries[q, j + 3]
        r = q + 1
        b0, b1, b2, b3 = queries[r, j], queries[r, j + 1], queries[r, j + 2], queries[r, j + 3]
        for i in range(BLOCK):
            p0, p1 = blocks[b, j, i], blocks[b, j + 1, i]
            p2, p3 = blocks[b, j + 2, i], blocks[b, j + 3, i]
            e0, e1, e2, e3 = p0 - a0, p1 - a1, p2 - a2, p3 - a3
            f0, f1, f2, f3 = p0 - b0, p1 - b1, p2 - b2, p3 - b3
            sums[i] = sums[i] + e0 * e0 + e1 * e1 + e2 * e2 + e3 * e3
            sums[BLOCK + i] = sums[BLOCK + i] + f0 * f0 + f1 * f1 + f2 * f2 + f3 * f3


@compiled(inline="always")
def _sift(d2: np.ndarray, index: np.ndarray, q: int, size: int, value: float, point: int) -> None:
    """Put a point in place of the top of query q's max-heap, ordered by (distance, index)."""
    at = 0
    while True:
        child = 2 * at + 1
        if child >= size:
            break
        if child + 1 < size:
            left, right = d2[q, child], d2[q, child + 1]
            child += (right > left) | ((right == left) & (index[q, child + 1] > index[q, child]))
        if d2[q, child] < value or (d2[q, child] == value and index[q, child] < point):
            break
        d2[q, at], index[q, at] = d2[q, child], index[q, child]
        at = child
    d2[q, at], index[q, at] = value, point


@compiled(fastmath={"contract"})
def _nearest(
    queries: np.ndarray,
    blocks: np.ndarray,
    n_points: int,
    query_groups: np.ndarray,
    point_groups: np.ndarray,
    index: np.ndarray,
    d2: np.ndarray,
) -> None:
    """Fill `index` and `d2` with each query's nearest points, kept in a heap and then sorted."""
    m, k = index.shape
    sums = np.empty(2 * BLOCK, blocks.dtype)
    for b in range(len(blocks)):
        for pair in range(0, m, 2):
            _two_queries(queries, pair, blocks, b, sums)
            for q in range(pair, min(pair + 2, m)):
                offset = np.uint64((q - pair) * BLOCK)
                worst = d2[q, 0]
                closer = 0
                for i in range(BLOCK):
                    closer += sums[offset + np.uint64(i)] < worst
                if closer == 0:
                    continue
                for i in range(min(BLOCK, n_points - b * BLOCK)):
                    value = sums[offset + np.uint64(i)]
                    if value < worst and (
                        len(query_groups) == 0 or query_groups[q] != point_groups[b * BLOCK + i]
                    ):
                        _sift(d2, index, q, k, value, b * BLOCK + i)
                        worst = d2[q, 0]
    for q in range(m):
        for size in range(k - 1, 0, -1):
            value, point = d2[q, size], index[q, size]
            d2[q, size], index[q, size] = d2[q, 0], index[q, 0]
            _sift(d2, index, q, size, value, point)


@compiled(fastmath={"contract"})
def _all_distances(queries: np.ndarray, blocks: np.ndarray, d2: np.ndarray) -> None:
    sums = np.empty(2 * BLOCK, blocks.dtype)
    for b in range(len(blocks)):
        for q in range(0, len(queries), 2):
            _two_queries(queries, q, blocks, b, sums)
            for i in range(BLOCK):
                d2[q, b * BLOCK + i] = sums[i]
                d2[q + 1, b * BLOCK + i] = sums[BLOCK + i]
