"""The compiled weights of both estimators, and the simplex solver that they share.

They stand in one file because numba's cache does not notice an edit to a callee in another.

Both problems are: minimise wᵀAw on the simplex, with Aᵢⱼ = aᵢ + aⱼ − dᵢⱼ^α + λᵢδᵢⱼ.
"""

import numpy as np
from numba import njit

FIRST_PREFILTER = 16
PULL_TO_RBF = 1e-6
_OPTIMAL = 1e-12

_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


@_kernel
def _pair_d2(points: np.ndarray, i: int, j: int) -> float:
    total = points.dtype.type(0)
    for c in range(points.shape[1]):
        difference = points[i, c] - points[j, c]
        total += difference * difference
    return np.float64(total)


@_kernel
def _fill_pairs(
    pairs: np.ndarray,
    known: np.ndarray,
    j: int,
    count: int,
    rows: np.ndarray,
    points: np.ndarray,
    table: np.ndarray,
    alpha: float,
) -> None:
    """Complete dᵢⱼ^α from candidate j to the first `count`, from the table if there is one."""
    if len(table):
        source, target, others = table[rows[j]], pairs[j, known[j] :], rows[known[j] :]
        for i in range(count - known[j]):
            target[i] = source[np.uint64(others[i])]
        known[j] = max(known[j], count)
    for i in range(known[j], count):
        if known[i] > j:
            pairs[j, i] = pairs[i, j]
        else:
            d2 = _pair_d2(points, rows[j], rows[i])
            pairs[j, i] = d2 if alpha == 2.0 else d2 ** (0.5 * alpha)
    known[j] = max(known[j], count)


@_kernel
def _back_substitute(factor: np.ndarray, size: int, x: np.ndarray) -> None:
    # Two rows a pass halves the traffic on x.
    for i in range(size - 1, 0, -2):
        last = x[i] = x[i] * factor[i, i]
        before = x[i - 1] = (x[i - 1] - factor[i, i - 1] * last) * factor[i - 1, i - 1]
        upper, lower = factor[i - 1], factor[i]
        for j in range(i - 1):
            x[j] -= lower[j] * last + upper[j] * before
    if size % 2:
        x[0] *= factor[0, 0]


@_kernel
def _forward_substitute(factor: np.ndarray, start: int, size: int, x: np.ndarray) -> None:
    for i in range(start, size):
        total, row = 0.0, factor[i]
        for j in range(i):
            total += row[j] * x[j]
        x[i] = (x[i] - total) * row[i]


@_kernel
def _forward_substitute_four(factor: np.ndarray, size: int) -> None:
    """Solve for the factor's next four rows at once, so that their sums run side by side."""
    x0, x1, x2, x3 = factor[size], factor[size + 1], factor[size + 2], factor[size + 3]
    for i in range(size):
        t0, t1, t2, t3, row = x0[i], x1[i], x2[i], x3[i], factor[i]
        for j in range(i):
            t0, t1 = t0 - row[j] * x0[j], t1 - row[j] * x1[j]
            t2, t3 = t2 - row[j] * x2[j], t3 - row[j] * x3[j]
        x0[i], x1[i], x2[i], x3[i] = t0 * row[i], t1 * row[i], t2 * row[i], t3 * row[i]


@_kernel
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
    active[size : size + len(entering)] = entering
    for e, new in enumerate(entering):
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


@_kernel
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


@_kernel
def _entering(
    a: np.ndarray,
    pairs: np.ndarray,
    v: np.ndarray,
    support: np.ndarray,
    barred: np.ndarray,
    slack: np.ndarray,
    entering: np.ndarray,
) -> int:
    """List the rows that most want weight. Taking several at once halves the work."""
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
    steepest, found = _OPTIMAL, 0
    for i in range(len(a)):
        if barred[i]:
            slack[i] = 0.0
        elif slack[i] > steepest:
            steepest, entering[0], found = slack[i], i, 1
    if found:
        for i in range(len(a)):
            if slack[i] > 0.5 * steepest and i != entering[0] and found <= len(support):
                entering[found] = i
                found += 1
    return found


@_kernel
def solve_simplex(
    a: np.ndarray,
    nugget: np.ndarray,
    rows: np.ndarray,
    points: np.ndarray,
    table: np.ndarray,
    alpha: float,
    pairs: np.ndarray,
    known: np.ndarray,
    factor: np.ndarray,
    active: np.ndarray,
    w: np.ndarray,
) -> int:
    """Minimise wᵀAw on the simplex into `w`, starting from its support; return the support's size.

    Lawson and Hanson's active set on min ½vᵀAv − Σv, v ≥ 0, with w = v/Σv. Only the columns of A
    that become active are computed. `active` and `factor` end as the support and its Cholesky
    factor, whose diagonal is stored inverted.
    """
    count = len(a)
    v = w[:count].copy()
    trial, slack, ones = np.empty(count), np.empty(count), np.empty(count)
    entering, barred = np.empty(count, np.int64), np.zeros(count, np.bool_)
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
            _fill_pairs(pairs, known, new, count, rows, points, table, alpha)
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
    return size


@_kernel
def rbf(d2: np.ndarray, h2: float) -> np.ndarray:
    """The paper's radial basis function, exp(−d²/h²)."""
    return np.exp(-d2 / h2)


@_kernel
def mean_entropy(r: np.ndarray, d2: np.ndarray, h2: float) -> float:
    """The mean of −r log r, where −log r is d²/h²."""
    total = 0.0
    for i in range(len(r)):
        total += r[i] * d2[i]
    return total / (h2 * len(r))


@_kernel
def best_bandwidth(d2: np.ndarray, threshold: float) -> tuple[float, int]:
    """The h² of greatest mean entropy on the grid d₁²·2^(j/4), and the number of rows it keeps."""
    best, best_h2, best_kept = -1.0, d2[0], 1
    top = int(np.floor(4 * np.log2(d2[-1] / d2[0]))) if d2[-1] < 1e200 * d2[0] else 2600
    for first in range(top, top - 4, -1):
        # Four steps down the grid halve h², which squares every r and saves an exponential.
        r = rbf(d2, d2[0] * 2.0 ** (first / 4))
        kept = len(d2)
        for j in range(first, -9, -4):
            h2 = d2[0] * 2.0 ** (j / 4)
            if (first - j) % 64 == 60:  # squaring doubles the rounding error each time
                r = rbf(d2[:kept], h2)
            while kept and r[kept - 1] <= threshold:
                kept -= 1
            if not kept:
                break
            entropy = mean_entropy(r[:kept], d2, h2)
            if entropy > best:
                best, best_h2, best_kept = entropy, h2, kept
            for i in range(kept):
                r[i] *= r[i]
    return best_h2, best_kept


@_kernel
def reconstruction_error(
    query: np.ndarray, points: np.ndarray, rows: np.ndarray, w: np.ndarray
) -> float:
    """The paper's error, ‖x − x̂‖/‖x‖, or the plain norm where x = 0."""
    residual = query.copy()
    for i in range(len(rows)):
        share, row = w[i], rows[i]
        if share > 0:
            for c in range(len(query)):
                residual[c] -= share * points[row, c]
    missed, norm = 0.0, 0.0
    for c in range(len(query)):
        missed += residual[c] * residual[c]
        norm += query[c] * query[c]
    return np.sqrt(missed / norm if norm > 0 else missed)


@_kernel
def repeat_copies(
    index: np.ndarray, d2: np.ndarray, copies: np.ndarray, cap: int
) -> tuple[np.ndarray, np.ndarray]:
    """List each point once for each of the equal rows that it stands for, up to `cap` entries."""
    all_index, all_d2 = np.empty((len(index), cap), np.int64), np.empty((len(index), cap))
    for q in range(len(index)):
        at = 0
        for i in range(index.shape[1]):
            for _ in range(min(copies[index[q, i]], cap - at)):
                all_index[q, at], all_d2[q, at] = index[q, i], d2[q, i]
                at += 1
    return all_index, all_d2


@_kernel
def paper_weights(
    queries: np.ndarray,
    index: np.ndarray,
    d2: np.ndarray,
    points: np.ndarray,
    table: np.ndarray,
    threshold_entropy: float,
    convergence_tolerance: float,
    local_min_tolerance: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The paper's Minconvex loop: weights, rows kept, bandwidth h and error for each query."""
    m, cap = index.shape
    weights, n_kept = np.zeros((m, cap)), np.zeros(m, np.int64)
    bandwidth, errors = np.zeros(m), np.zeros(m)
    pairs, factor = np.empty((cap, cap)), np.empty((cap, cap))
    known, active = np.empty(cap, np.int64), np.empty(cap, np.int64)
    for q in range(m):
        if d2[q, 0] < 1e-280:
            weights[q, 0], n_kept[q] = 1.0, 1
            continue
        known[:] = 0
        count, error = min(FIRST_PREFILTER, cap), np.inf
        while True:
            h2, kept = best_bandwidth(d2[q, :count], threshold_entropy)
            near, rows = d2[q, :kept], index[q, :kept]
            start = rbf(near, h2)
            pull = PULL_TO_RBF * near.mean()
            # On the simplex a constant added to A changes nothing, and makes it positive definite.
            a = near + near.mean() - 2 * pull * start / start.sum()
            nugget = np.full(kept, 2 * pull)
            solve_simplex(
                a, nugget, rows, points, table, 2.0, pairs, known, factor, active, weights[q]
            )
            previous, error = error, reconstruction_error(queries[q], points, rows, weights[q])
            settled = abs(error - previous) < local_min_tolerance
            if error < convergence_tolerance or settled or count == cap:
                break
            count = min(2 * count, cap)
        n_kept[q], bandwidth[q], errors[q] = kept, np.sqrt(h2), error
    return weights, n_kept, bandwidth, errors


@_kernel
def adaptive_weights(
    index: np.ndarray,
    d2: np.ndarray,
    points: np.ndarray,
    copies: np.ndarray,
    table: np.ndarray,
    alpha: float,
    nugget: float,
) -> np.ndarray:
    """Minimise 2Σwᵢdᵢ^α − Σwᵢwⱼdᵢⱼ^α + λ‖w‖². A point that stands for c equal rows has λ/c."""
    m, k = index.shape
    weights = np.zeros((m, k))
    pairs, factor = np.empty((k, k)), np.empty((k, k))
    known, active = np.empty(k, np.int64), np.empty(k, np.int64)
    for q in range(m):
        rows = index[q, : np.count_nonzero(index[q] >= 0)]
        known[:] = 0
        a = d2[q, : len(rows)] ** (0.5 * alpha)
        nuggets = nugget / copies[rows]
        solve_simplex(
            a, nuggets, rows, points, table, alpha, pairs, known, factor, active, weights[q]
        )
    return weights


@_kernel
def _pull_apart(gradient: np.ndarray, points: np.ndarray, i: int, j: int, rate: float) -> None:
    for c in range(points.shape[1]):
        change = rate * (points[i, c] - points[j, c])
        gradient[i, c] += change
        gradient[j, c] -= change


@_kernel
def loss_gradient(
    batch: np.ndarray,
    index: np.ndarray,
    d2: np.ndarray,
    points: np.ndarray,
    labels: np.ndarray,
    alpha: float,
    nugget: float,
) -> tuple[float, np.ndarray, float, float]:
    """Half the squared error of the batch's rows, and its gradient by the points, α and log λ.

    On the active set, with Az = (y − ŷ)(ŷ − target), d(½ error²) = −zᵀ(dA)w.
    """
    k = index.shape[1]
    pairs, factor = np.empty((k, k)), np.empty((k, k))
    known, active = np.empty(k, np.int64), np.empty(k, np.int64)
    w, z, no_table = np.empty(k), np.empty(k), np.empty((0, 0))
    predicted = np.empty(labels.shape[1])
    by_points = np.zeros(points.shape)
    loss, by_alpha, by_log_nugget = 0.0, 0.0, 0.0
    for q, target in enumerate(batch):
        rows = index[q, : np.count_nonzero(index[q] >= 0)]
        known[:], w[:], predicted[:] = 0, 0.0, 0.0
        a = d2[q, : len(rows)] ** (0.5 * alpha)
        nuggets = np.full(len(rows), nugget)
        size = solve_simplex(
            a, nuggets, rows, points, no_table, alpha, pairs, known, factor, active, w
        )
        z[:] = 0.0
        for o in range(labels.shape[1]):
            for i in active[:size]:
                predicted[o] += w[i] * labels[rows[i], o]
            miss = predicted[o] - labels[target, o]
            loss += 0.5 * miss * miss
            for s in range(size):
                z[s] += (labels[rows[active[s]], o] - predicted[o]) * miss
        _forward_substitute(factor, 0, size, z)
        _back_substitute(factor, size, z)
        z_total = z[:size].sum()
        for s in range(size):
            i = active[s]
            by_log_nugget -= nugget * z[s] * w[i]
            if d2[q, i] > 1e-12:
                rate = -(z[s] + z_total * w[i]) * a[i]
                by_alpha += 0.5 * rate * np.log(d2[q, i])
                _pull_apart(by_points, points, target, rows[i], rate * alpha / d2[q, i])
            for t in range(s):
                j = active[t]
                apart = _pair_d2(points, rows[i], rows[j])
                if apart > 1e-12:
                    rate = (z[s] * w[j] + z[t] * w[i]) * pairs[i, j]
                    by_alpha += 0.5 * rate * np.log(apart)
                    _pull_apart(by_points, points, rows[i], rows[j], rate * alpha / apart)
    return loss, by_points, by_alpha, by_log_nugget
