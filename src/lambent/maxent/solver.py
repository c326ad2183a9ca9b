"""The quadratic programme behind both estimators' weights.

Over a query's neighbours, minimise wᵀAw on the simplex, with Aᵢⱼ = aᵢ + aⱼ − γᵢⱼ + λᵢδᵢⱼ.
That is 2Σwᵢaᵢ − Σwᵢwⱼγᵢⱼ + Σλᵢwᵢ². `equations.py` and `kriging.py` say what a, γ and λ are.
"""

from typing import NamedTuple

import numpy as np

from lambent.maxent.compiled import compiled, inner
from lambent.maxent.search import MAX_NARROW_COLUMNS

NO_TABLE = np.empty((0, 0))
_OPTIMAL = 1e-12

_kernel, _inner = (kind(fastmath={"reassoc", "contract"}) for kind in (compiled, inner))


class Variogram(NamedTuple):
    """The dissimilarity γ of two points.

    γᵢⱼ = dᵢⱼ^α, plus `drift` times the squared distance in the last `drifting` columns.
    """

    alpha: float = 2.0
    drift: float = 0.0
    drifting: int = 0


def simplex_weights(
    a: np.ndarray,
    nugget: np.ndarray,
    index: np.ndarray,
    points: np.ndarray,
    variogram: Variogram,
    table: np.ndarray = NO_TABLE,
    start: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each query's weights, and the minimum that they reach.

    All arrays but `points` and `table` are (query, neighbour).

    `index` names each neighbour's point, and ends in -1 where a query has fewer. `table` may hold
    every pair's d², and `start` weights that are nearly right; both only save time.
    """
    weights = np.zeros(a.shape) if start is None else np.where(index >= 0, start, 0.0)
    a, nugget, index, weights = map(np.ascontiguousarray, (a, nugget, index, weights))
    counts = np.count_nonzero(index >= 0, axis=1)
    return weights, _solve_each(a, nugget, index, counts, points, variogram, table, weights)


@_kernel
def _solve_each(
    a: np.ndarray,
    nugget: np.ndarray,
    index: np.ndarray,
    counts: np.ndarray,
    points: np.ndarray,
    variogram: Variogram,
    table: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Solve for each query in turn, filling `weights`, and return the minima."""
    k, d = index.shape[1], points.shape[1]
    pairs, factor = np.empty((k, k)), np.empty((k, k))
    # Narrow points are gathered by column, so that the sums run over neighbours side by side.
    gathered = d if d <= MAX_NARROW_COLUMNS else 0
    columns = np.zeros((gathered + -gathered % 4, k), points.dtype)
    sums, least = np.empty(k, points.dtype), np.empty(len(index))
    for q in range(len(index)):
        rows = index[q, : counts[q]]
        for i, row in enumerate(rows):
            for c in range(gathered):
                columns[c, i] = points[row, c]
        neighbours = _Neighbours(rows, points, table, columns, sums)
        query_a = a[q, : len(rows)]
        least[q] = _solve(query_a, nugget[q], neighbours, variogram, pairs, factor, weights[q])
    return least


class _Neighbours(NamedTuple):
    """One query's neighbours, with each source of their distances and room for the sums."""

    rows: np.ndarray
    points: np.ndarray
    table: np.ndarray
    columns: np.ndarray
    sums: np.ndarray


@_inner
def _squared_distances(neighbours: _Neighbours, j: int, d2: np.ndarray) -> None:
    """Fill `d2` with the squared distance from neighbour j to each neighbour."""
    rows, points, table, columns, sums = neighbours
    if len(columns):
        sums[:] = 0
        for c in range(0, len(columns), 4):
            p0, p1, p2, p3 = columns[c, j], columns[c + 1, j], columns[c + 2, j], columns[c + 3, j]
            for i in range(len(sums)):
                e0, e1 = columns[c, i] - p0, columns[c + 1, i] - p1
                e2, e3 = columns[c + 2, i] - p2, columns[c + 3, i] - p3
                sums[i] += e0 * e0 + e1 * e1 + e2 * e2 + e3 * e3
        for i in range(len(sums)):
            d2[i] = sums[i]
    elif len(table):
        source = table[rows[j]]
        for i in range(len(rows)):
            d2[i] = source[np.uint64(rows[i])]
    else:
        for i in range(len(rows)):
            total, point_i, point_j = 0.0, rows[i], rows[j]
            for c in range(points.shape[1]):
                total += (points[point_i, c] - points[point_j, c]) ** 2
            d2[i] = total


@_inner
def _fill_pairs(neighbours: _Neighbours, variogram: Variogram, j: int, gamma: np.ndarray) -> None:
    """Fill `gamma` with γ from neighbour j to each neighbour."""
    _squared_distances(neighbours, j, gamma)
    alpha, drift, drifting = variogram
    # Square roots are vectorised, and ten times as fast as a general power.
    if alpha == 1.5:
        for i in range(len(gamma)):
            gamma[i] = np.sqrt(gamma[i] * np.sqrt(gamma[i]))
    elif alpha != 2.0:
        for i in range(len(neighbours.rows)):
            gamma[i] **= alpha / 2
    rows, points = neighbours.rows, neighbours.points
    for c in range(points.shape[1] - drifting, points.shape[1]):
        guide_j = np.float64(points[rows[j], c])
        for i in range(len(rows)):
            gamma[i] += drift * (points[np.uint64(rows[i]), c] - guide_j) ** 2


@_inner
def _back_substitute(factor: np.ndarray, size: int, x: np.ndarray) -> None:
    """Solve Lᵀz = x in place, where L is the Cholesky factor."""
    # Two rows a pass halves the traffic on x.
    for i in range(size - 1, 0, -2):
        last = x[i] = x[i] * factor[i, i]
        before = x[i - 1] = (x[i - 1] - factor[i, i - 1] * last) * factor[i - 1, i - 1]
        upper, lower = factor[i - 1], factor[i]
        for j in range(i - 1):
            x[j] -= lower[j] * last + upper[j] * before
    if size % 2:
        x[0] *= factor[0, 0]


@_inner
def _forward_substitute(factor: np.ndarray, start: int, size: int, x: np.ndarray) -> None:
    """Solve Lz = x in place, where the entries before `start` are already solved."""
    for i in range(start, size):
        total, row = 0.0, factor[i]
        for j in range(i):
            total += row[j] * x[j]
        x[i] = (x[i] - total) * row[i]


@_inner
def _forward_substitute_four(factor: np.ndarray, size: int) -> None:
    """Solve for the factor's next four rows at once, so that their sums run side by side."""
    x0, x1, x2, x3 = factor[size], factor[size + 1], factor[size + 2], factor[size + 3]
    for i in range(size):
        t0, t1, t2, t3, row = x0[i], x1[i], x2[i], x3[i], factor[i]
        for j in range(i):
            t0, t1 = t0 - row[j] * x0[j], t1 - row[j] * x1[j]
            t2, t3 = t2 - row[j] * x2[j], t3 - row[j] * x3[j]
        x0[i], x1[i], x2[i], x3[i] = t0 * row[i], t1 * row[i], t2 * row[i], t3 * row[i]


@_inner
def _append(
    factor: np.ndarray,
    ones: np.ndarray,
    active: np.ndarray,
    size: int,
    entering: np.ndarray,
    a: np.ndarray,
    nugget: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """Extend the Cholesky factor L, and `ones` = L⁻¹1, by the entering rows."""
    for e, new in enumerate(entering):
        active[size + e] = new
        row, column = factor[size + e], pairs[new]
        for s in range(size + e):
            j = np.uint64(active[s])
            row[s] = a[new] + a[j] - column[j]
    solved = 0
    for e, new in enumerate(entering):
        at, row = size + e, factor[size + e]
        if e % 4 == 0:
            solved = at if e + 4 <= len(entering) else 0
            if solved:
                _forward_substitute_four(factor, at)
        _forward_substitute(factor, solved, at, row)
        diagonal, squares, product = 2 * a[new] + nugget[new], 0.0, 0.0
        for s in range(at):
            squares += row[s] * row[s]
            product += row[s] * ones[s]
        row[at] = 1 / np.sqrt(max(diagonal - squares, 1e-14 * diagonal))
        ones[at] = (1 - product) * row[at]


@_inner
def _drop(factor: np.ndarray, ones: np.ndarray, active: np.ndarray, size: int, gone: int) -> None:
    """Take a row out of the Cholesky factor and restore its shape by Givens rotations."""
    for i in range(gone, size - 1):
        active[i] = active[i + 1]
        row, below = factor[i], factor[i + 1]
        for j in range(i + 1):
            row[j] = below[j]
        row[i + 1] = 1 / below[i + 1]
    for j in range(gone, size - 1):
        inverse = 1 / np.sqrt(factor[j, j] ** 2 + factor[j, j + 1] ** 2)
        cos, sin = factor[j, j] * inverse, factor[j, j + 1] * inverse
        for i in range(j + 1, size - 1):
            left, right = factor[i, j], factor[i, j + 1]
            factor[i, j], factor[i, j + 1] = cos * left + sin * right, cos * right - sin * left
        ones[j], ones[j + 1] = cos * ones[j] + sin * ones[j + 1], cos * ones[j + 1] - sin * ones[j]
        factor[j, j] = inverse


@_inner
def _entering(
    a: np.ndarray,
    pairs: np.ndarray,
    v: np.ndarray,
    support: np.ndarray,
    barred: np.ndarray,
    slack: np.ndarray,
    entering: np.ndarray,
) -> int:
    """List in `entering` the rows whose weight would most lower the objective, and count them.

    Taking several at once halves the work.
    """
    total, weighted = 0.0, 0.0
    for j in support:
        total += v[j]
        weighted += v[j] * a[j]
    for i in range(len(a)):
        slack[i] = 1.0 - weighted - total * a[i]
    for j in support:
        share, column = v[j], pairs[j]
        for i in range(len(a)):
            slack[i] += share * column[i]
    for j in support:
        slack[j] = 0.0
    steepest, count = _OPTIMAL, 0
    for i in range(len(a)):
        if barred[i]:
            slack[i] = 0.0
        elif slack[i] > steepest:
            steepest, entering[0], count = slack[i], i, 1
    if count:
        for i in range(len(a)):
            if slack[i] > 0.5 * steepest and i != entering[0] and count <= len(support):
                entering[count] = i
                count += 1
    return count


@_inner
def _solve(
    a: np.ndarray,
    nugget: np.ndarray,
    neighbours: _Neighbours,
    variogram: Variogram,
    pairs: np.ndarray,
    factor: np.ndarray,
    w: np.ndarray,
) -> float:
    """Return one query's minimum, and write its weights into `w`.

    The search starts from the rows that already have weight in `w`.

    The method is Lawson and Hanson's active set on min ½vᵀAv − Σv, v ≥ 0, with w = v/Σv. Only the
    columns of A that become active are computed. `factor` is the Cholesky factor of the active
    part, whose diagonal is stored inverted.
    """
    count = len(a)
    v = w[:count].copy()
    trial, slack, ones = np.empty(count), np.empty(count), np.empty(count)
    entering, barred = np.empty(count, np.int64), np.zeros(count, np.bool_)
    active, known = np.empty(count, np.int64), np.zeros(count, np.bool_)
    size, waiting = 0, 0
    for i in range(count):
        if v[i] > 0:
            entering[waiting] = i
            waiting += 1
    for round_ in range(20 * count):
        if round_ or not waiting:
            waiting = _entering(a, pairs, v, active[:size], barred, slack, entering)
            if not waiting:
                break
        for new in entering[:waiting]:
            if not known[new]:
                _fill_pairs(neighbours, variogram, new, pairs[new])
                known[new] = True
        _append(factor, ones, active, size, entering[:waiting], a, nugget, pairs)
        size += waiting
        while size:
            for s in range(size):
                trial[s] = ones[s]
            _back_substitute(factor, size, trial)
            reach, blocking = 1.0, -1
            for s in range(size):
                if trial[s] <= 0:
                    fraction = v[active[s]] / (v[active[s]] - trial[s] + 1e-300)
                    if fraction <= reach:
                        reach, blocking = fraction, s
            for s in range(size):
                v[active[s]] += reach * (trial[s] - v[active[s]])
            if blocking < 0:
                break
            # Only rounding can throw out a row that entered alone; it must not enter for ever.
            barred[active[blocking]] = reach == 0 and waiting == 1
            for s in range(size - 1, -1, -1):
                if s == blocking or (trial[s] <= 0 and v[active[s]] <= 0):
                    v[active[s]] = 0.0
                    _drop(factor, ones, active, size, s)
                    size -= 1
    total = v.sum()
    w[:] = 0.0
    if 0 < total < np.inf:
        for i in range(count):
            w[i] = v[i] / total
    else:  # so far away that rounding hides the rows' differences
        w[0] = 1.0
    return 1 / total
