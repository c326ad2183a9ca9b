"""The equations of the paper's section 3, in its order, and then the loop of its appendix.

Each takes a batch of queries. `d2` is (query, neighbour): squared distances, nearest first.
"""

from dataclasses import dataclass

import numpy as np

from lambent.maxent.compiled import compiled
from lambent.maxent.exponential import decay
from lambent.maxent.memory import Memory
from lambent.maxent.solver import Variogram, simplex_weights

FIRST_PREFILTER = 16
PULL_TO_RBF = 1e-6
# A query this near a row is that row.
_NO_DISTANCE = 1e-280

_kernel = compiled(fastmath={"reassoc", "contract"})


# Convex subset definition


def rbf(d2: np.ndarray, h2: np.ndarray) -> np.ndarray:
    """RBF⁽ⁱ⁾(h) = exp(−‖X⁽ⁱ⁾ − X*‖²/h²)."""
    return decay(d2 / h2)


@_kernel
def convex_subset(r: np.ndarray, threshold: float) -> int:
    """C = {X⁽ⁱ⁾: RBF⁽ⁱ⁾(h) > t}. These are the first rows, so it returns their number."""
    size = len(r)
    while size and r[size - 1] <= threshold:
        size -= 1
    return size


# Maximisation of mean entropy


@_kernel
def mean_entropy(r: np.ndarray, d2: np.ndarray, h2: float) -> float:
    """The mean over C of −RBF log RBF, where −log RBF is d²/h²."""
    total = 0.0
    for i in range(len(r)):
        total += r[i] * d2[i]
    return total / (h2 * len(r))


def maximum_entropy(d2: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """Each query's h*², from the grid d₁²·2^(j/4) with j ≥ −8, and the size of its subset."""
    first, last = np.maximum(d2[:, :1], _NO_DISTANCE), np.maximum(d2[:, -1:], _NO_DISTANCE)
    top = np.floor(4 * np.log2(last / np.maximum(first, 1e-195 * last)))
    steps = top.astype(np.int64) - np.arange(4)
    h2 = first * 2.0 ** (steps / 4)
    return _down_the_grid(d2, steps, h2, rbf(d2[:, None], h2[:, :, None]), threshold)


@_kernel
def _down_the_grid(
    d2: np.ndarray, steps: np.ndarray, h2s: np.ndarray, rbfs: np.ndarray, threshold: float
) -> tuple[np.ndarray, np.ndarray]:
    """From the grid's top four steps. Four steps down halve h², which squares every RBF."""
    best_h2, best_size = np.zeros(len(d2)), np.ones(len(d2), np.int64)
    for q, own in enumerate(d2):
        best = -1.0
        for chain in range(4 if own[0] >= _NO_DISTANCE else 0):
            r, h2 = rbfs[q, chain], h2s[q, chain]
            for halvings in range((steps[q, chain] + 8) // 4 + 1):
                if halvings % 12 == 11:  # squaring doubles the rounding error each time
                    r = np.exp(-own[: len(r)] / h2)
                r = r[: convex_subset(r, threshold)]
                if not len(r):
                    break
                entropy = mean_entropy(r, own, h2)
                if entropy > best:
                    best, best_h2[q], best_size[q] = entropy, h2, len(r)
                for i in range(len(r)):
                    r[i] *= r[i]
                h2 /= 2
    return best_h2, best_size


# Convex combination, and calculation of the interpolation weights


def interpolation_weights(
    memory: Memory,
    subset: np.ndarray,
    d2: np.ndarray,
    h2: np.ndarray,
    start: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The u ≥ 0 with Σu = 1 that brings X̂ = Σu⁽ⁱ⁾X⁽ⁱ⁾ nearest to X*, and that ‖X* − X̂‖.

    `subset` is -1 outside C. With Σu = 1, 2‖X* − X̂‖² = 2Σuᵢdᵢ² − Σuᵢuⱼdᵢⱼ², the solver's form.
    The paper iterates from the RBF values; a faint pull towards them stands for that, and makes u
    unique.
    """
    inside = subset >= 0
    r = rbf(d2, h2[:, None]) * inside
    r /= r.sum(axis=1, keepdims=True)
    mean = (d2 * inside).sum(axis=1, keepdims=True) / inside.sum(axis=1, keepdims=True)
    pull = 2 * PULL_TO_RBF * mean
    # On the simplex a constant added to A changes nothing, and makes it positive definite.
    added = mean - pull * r
    nugget = np.broadcast_to(pull, d2.shape)
    table = memory.table_for(len(d2))
    u, least = simplex_weights(d2 + added, nugget, subset, memory.points, Variogram(), table, start)
    return u, np.sqrt(np.maximum(least - np.einsum("qk,qk->q", u, 2 * added + pull * u), 0) / 2)


# Calculation of the error


def reconstruction_error(queries: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """‖X* − X̂‖/‖X*‖ from its numerator, or that alone where X* = 0."""
    norm = np.sqrt(np.einsum("qd,qd->q", queries, queries))
    return residual / np.where(norm > 0, norm, 1.0)


# Calculation of the prediction. Either is Σ weight·label, which `Memory.average` takes.


@dataclass(frozen=True)
class Combination:
    """For each query, its neighbours' weights, and h*."""

    weights: np.ndarray
    bandwidth: np.ndarray


def classification(d2: np.ndarray, threshold: float) -> Combination:
    """Ŷ = mode(Y⁽ⁱ⁾) over C: a vote for each row in the subset. `d2` is the first prefilter.

    The text says that the interpolation weights are not used, so no error widens the prefilter.
    """
    h2, size = maximum_entropy(d2, threshold)
    rank = np.arange(d2.shape[1])
    # A trace more for nearer rows settles ties, and keeps predict the argmax of predict_proba.
    votes = (rank < size[:, None]) * (1 + 1e-8 * 0.5**rank)
    votes /= votes.sum(axis=1, keepdims=True)
    return Combination(votes, np.sqrt(h2))


def regression(
    queries: np.ndarray,
    memory: Memory,
    index: np.ndarray,
    d2: np.ndarray,
    threshold: float,
    convergence_tolerance: float,
    local_min_tolerance: float,
) -> Combination:
    """Ŷ = Σu⁽ⁱ⁾Y⁽ⁱ⁾. The appendix doubles the prefilter until the error is small or settles."""
    u, bandwidth, error = np.zeros(d2.shape), np.zeros(len(d2)), np.full(len(d2), np.inf)
    on_a_row = d2[:, 0] < _NO_DISTANCE
    u[on_a_row, 0] = 1.0
    left, width = np.flatnonzero(~on_a_row), min(FIRST_PREFILTER, d2.shape[1])
    while len(left):
        near = d2[left, :width]
        h2, size = maximum_entropy(near, threshold)
        subset = np.where(np.arange(width) < size[:, None], index[left, :width], -1)
        weights, residual = interpolation_weights(memory, subset, near, h2, start=u[left, :width])
        now = reconstruction_error(queries[left], residual)
        done = (now < convergence_tolerance) | (np.abs(now - error[left]) < local_min_tolerance)
        u[left, :width], bandwidth[left], error[left] = weights, np.sqrt(h2), now
        if width == d2.shape[1]:
            break
        left, width = left[~done], min(2 * width, d2.shape[1])
    return Combination(u, bandwidth)
