"""The equations of the paper's section 3, in its order, and then the loop of its appendix.

    In the paper                                     Here
    Radial Basis Function (RBF)                      rbf
    Convex Subset Definition                         convex_subset
    Maximization of Mean Entropy                     mean_entropy, maximum_entropy
    Convex Combination                               interpolation_weights
    Calculation of the Interpolation Weights         interpolation_weights
    Calculation of the Error                         reconstruction_error
    Calculation of the Prediction                    regression with Memory.average, classification
    Stopping conditions (appendix)                   regression

The paper leaves the prefilter, the grid and the solver open, and its loop cannot end as printed.
Lambent reads it so:

1. Scale each feature to [−1, 1], which `maxent/paper.py` does. A query on training rows gets their
   mean label.
2. Prefilter to the 16 nearest rows. This stands for `h_filter` and `threshold_filter`.
3. Take the h that maximises the mean entropy of the rows whose RBF exceeds `threshold_entropy`,
   from h² = d₁²·2^(j/4), with j from −8 up to the farthest row.
4. On the rows kept, find the interpolation weights exactly. Σu = 1 is a hard constraint, and
   `it_convergence` and `it_local_min` have no meaning here.
5. Stop when the error is under `convergence_tolerance`, when it changed by under
   `local_min_tolerance`, or when the rows run out. Otherwise double the prefilter, up to
   `max_neighbors`, and go to 3.
6. Predict Σu⁽ⁱ⁾Y⁽ⁱ⁾. A classifier stops after step 3, and predicts the mode of the rows kept.

The entropy often peaks at a single neighbour, and always does when d₂/d₁ ≥ 2.146, so the prefilter
acts as a hidden k.

X* is a query, X⁽ⁱ⁾ a training row and Y⁽ⁱ⁾ its label. `d2` holds squared distances as (query,
neighbour), nearest first, `h2` is h², and `r` holds RBF values. `convex_subset` and `mean_entropy`
take a single query, and the other functions take a batch.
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
    """Return the radial basis function, RBF⁽ⁱ⁾(h) = exp(−‖X⁽ⁱ⁾ − X*‖²/h²)."""
    return decay(d2 / h2)


@_kernel
def convex_subset(r: np.ndarray, threshold: float) -> int:
    """Return the size of the convex subset, C = {X⁽ⁱ⁾: RBF⁽ⁱ⁾(h) > t}.

    The rows come nearest first, so C is the first rows.
    """
    size = len(r)
    while size and r[size - 1] <= threshold:
        size -= 1
    return size


# Maximization of mean entropy


@_kernel
def mean_entropy(r: np.ndarray, d2: np.ndarray, h2: float) -> float:
    """Return the mean entropy, which is the mean over C of −RBF log RBF.

    `r` holds the RBF values of C alone, and −log RBF is d²/h².
    """
    total = 0.0
    for i in range(len(r)):
        total += r[i] * d2[i]
    return total / (h2 * len(r))


def maximum_entropy(d2: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each query's h*², which maximises the mean entropy, and the size of its subset.

    The candidates are the grid d₁²·2^(j/4), with j from −8 up to the farthest row.
    """
    first, last = np.maximum(d2[:, :1], _NO_DISTANCE), np.maximum(d2[:, -1:], _NO_DISTANCE)
    top = np.floor(4 * np.log2(last / np.maximum(first, 1e-195 * last)))
    steps = top.astype(np.int64) - np.arange(4)
    h2 = first * 2.0 ** (steps / 4)
    return _down_the_grid(d2, steps, h2, rbf(d2[:, None], h2[:, :, None]), threshold)


@_kernel
def _down_the_grid(
    d2: np.ndarray, steps: np.ndarray, h2s: np.ndarray, rbfs: np.ndarray, threshold: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the best h² and its subset's size, searching down from the grid's top four steps.

    Four steps down halve h², which squares every RBF, so few exponentials are needed.
    """
    best_h2, best_size = np.zeros(len(d2)), np.ones(len(d2), np.int64)
    for q, query_d2 in enumerate(d2):
        best = -1.0
        for chain in range(4 if query_d2[0] >= _NO_DISTANCE else 0):
            r, h2 = rbfs[q, chain], h2s[q, chain]
            for halvings in range((steps[q, chain] + 8) // 4 + 1):
                if halvings % 12 == 11:  # squaring doubles the rounding error each time
                    r = np.exp(-query_d2[: len(r)] / h2)
                r = r[: convex_subset(r, threshold)]
                if not len(r):
                    break
                entropy = mean_entropy(r, query_d2, h2)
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
    """Return the interpolation weights u, and the distance ‖X* − X̂‖ that they leave.

    The convex combination is X̂ = Σu⁽ⁱ⁾X⁽ⁱ⁾, with u ≥ 0 and Σu = 1. The paper writes X̂ = X* as the
    system Ku = b, and iterates from the RBF values r. This minimises instead, exactly,

        ‖X* − X̂‖² + 10⁻⁶·mean(d²)·‖u − r/Σr‖²

    The faint pull towards r stands for the paper's start, and makes u unique. With Σu = 1,
    2‖X* − X̂‖² = 2Σuᵢdᵢ² − Σuᵢuⱼdᵢⱼ², which is the solver's form.

    `subset` names each neighbour's point, and is -1 outside C. `start` only saves time.
    """
    inside = subset >= 0
    r = rbf(d2, h2[:, None]) * inside
    r /= r.sum(axis=1, keepdims=True)
    mean = (d2 * inside).sum(axis=1, keepdims=True) / inside.sum(axis=1, keepdims=True)
    pull = 2 * PULL_TO_RBF * mean
    # On the simplex a constant added to the solver's matrix changes no weight, and makes the
    # matrix positive definite.
    added = mean - pull * r
    nugget = np.broadcast_to(pull, d2.shape)
    table = memory.table_for(len(d2))
    u, least = simplex_weights(d2 + added, nugget, subset, memory.points, Variogram(), table, start)
    return u, np.sqrt(np.maximum(least - np.einsum("qk,qk->q", u, 2 * added + pull * u), 0) / 2)


# Calculation of the error


def reconstruction_error(queries: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """Return the paper's error, ‖X* − X̂‖/‖X*‖, from its numerator `residual`.

    Where X* = 0 it is the numerator alone. It is no error bar for the prediction, for which there
    is `predict_interval`.
    """
    norm = np.sqrt(np.einsum("qd,qd->q", queries, queries))
    return residual / np.where(norm > 0, norm, 1.0)


# Calculation of the prediction. Both kinds are Σ weight·label, which `Memory.average` computes.


@dataclass(frozen=True)
class Combination:
    """The weights of each query's neighbours, and its bandwidth h*."""

    weights: np.ndarray
    bandwidth: np.ndarray


def classification(d2: np.ndarray, threshold: float) -> Combination:
    """Return the votes for Ŷ = mode(Y⁽ⁱ⁾), which are equal for the rows in C.

    `d2` is the first prefilter, and a tie goes to the nearest row.

    The paper contradicts itself here. Its appendix widens the prefilter for classes too, but its
    text says that classification skips the interpolation weights, so that no error could widen it.
    This follows the text. Widening often keeps all 256 rows, and the vote then tends to the
    commonest class.
    """
    h2, size = maximum_entropy(d2, threshold)
    rank = np.arange(d2.shape[1])
    # A tiny extra for nearer rows settles ties, and keeps predict the argmax of predict_proba.
    votes = np.where(rank < size[:, None], 1 + 1e-8 * 0.5**rank, 0.0)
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
    """Return the weights for Ŷ = Σu⁽ⁱ⁾Y⁽ⁱ⁾, by the loop of the paper's appendix.

    The prefilter doubles until a stopping condition holds: the error is small (convergence), it has
    stopped changing (a local minimum), or the neighbours in `index` have run out.
    """
    u, bandwidth, error = np.zeros(d2.shape), np.zeros(len(d2)), np.full(len(d2), np.inf)
    on_a_row = d2[:, 0] < _NO_DISTANCE
    u[on_a_row, 0] = 1.0
    pending, width = np.flatnonzero(~on_a_row), min(FIRST_PREFILTER, d2.shape[1])
    while len(pending):
        near = d2[pending, :width]
        h2, size = maximum_entropy(near, threshold)
        subset = np.where(np.arange(width) < size[:, None], index[pending, :width], -1)
        weights, residual = interpolation_weights(
            memory, subset, near, h2, start=u[pending, :width]
        )
        new_error = reconstruction_error(queries[pending], residual)
        done = (new_error < convergence_tolerance) | (
            np.abs(new_error - error[pending]) < local_min_tolerance
        )
        u[pending, :width], bandwidth[pending], error[pending] = weights, np.sqrt(h2), new_error
        if width == d2.shape[1]:
            break
        pending, width = pending[~done], min(2 * width, d2.shape[1])
    return Combination(u, bandwidth)
