"""Learns a second distance by the leave-one-out error of the convex weights themselves.

The likelihood sees batches of a few hundred rows, so it misses structure that shows only between
close neighbours in a long table. This sees every row.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lambent.maxent.compiled import compiled
from lambent.maxent.geometry import points_of
from lambent.maxent.kriging import ALPHA, kriging_weights
from lambent.maxent.search import blocks_of, nearest
from lambent.maxent.solver import Variogram
from lambent.maxent.space import PIECES, Parameters, Space, adam, slope_gradients
from lambent.maxent.threads import each
from lambent.maxent.training import TrainingSet

_NEIGHBOURS = 24
_BATCH_ROWS = 256
_STEPS = 60
_PRIOR = 0.5
_FIRST_NUGGETS = (0.003, 0.1, 1.0, 5.0)

_kernel = compiled(fastmath={"reassoc", "contract"})


class Loss(NamedTuple):
    """Half the squared error of a batch, and its gradients."""

    value: float
    by_points: np.ndarray
    by_log_nugget: float


def refine_spaces(training: TrainingSet, guides: np.ndarray) -> tuple[list[Space], float]:
    """Return each fold's refined distance, and the guide's scale in it.

    More rows afford finer warps, of up to 20 pieces.
    """
    held_out = training.held_out(guides)
    start = Space.plain(training.x, int(np.clip(len(training.x) // 400, PIECES, 20)))

    def one_fold(fold: int) -> tuple[Space, float]:
        guide = held_out[training.fold != fold]
        return _refine(start, *training.without(fold), guide, training.seed + fold)

    spaces, scales = zip(*each(one_fold, training.folds, training.threads), strict=True)
    return list(spaces), float(np.median(scales))


def _refine(
    start: Space, x: np.ndarray, y: np.ndarray, groups: np.ndarray, guide: np.ndarray, seed: int
) -> tuple[Space, float]:
    """Learn a space by Adam on the log of the leave-group-out error.

    `guide` holds held-out predictions of y. Returns the space, and the guide's scale where the
    space's total variance is 1.
    """
    rng = np.random.default_rng(seed)
    pieces, (n, d) = start.pieces(x), x.shape
    unit_scale = start.unit(x).log_scale

    def survey(at: Parameters) -> tuple[np.ndarray, ...]:
        slopes = np.exp(at["slope"] + at["scale"][:, None])
        points = points_of(np.einsum("ndp,dp->nd", pieces, slopes), guide * np.exp(at["guide"]))
        batch = rng.choice(n, min(n, _BATCH_ROWS), replace=False)
        near = nearest(points[batch], blocks_of(points), n, _NEIGHBOURS, (groups[batch], groups))
        return batch, *near, points, slopes

    def gradient(at: Parameters) -> Parameters:
        batch, index, d2, points, slopes = survey(at)
        loss = held_out_loss(batch, index, d2, points, y, float(np.exp(at["nugget"])))
        by_points = loss.by_points / (loss.value + 1e-12)
        by_slope, by_scale = slope_gradients(pieces, slopes, by_points[:, :d])
        return {
            "slope": by_slope + 4 * _PRIOR / n * (at["slope"] - start.log_slope),
            "scale": by_scale + _PRIOR / n * (at["scale"] - unit_scale),
            "guide": (by_points[:, d:] * points[:, d:]).sum(),
            "nugget": np.array(loss.by_log_nugget / (loss.value + 1e-12)),
        }

    first = {"slope": start.log_slope, "scale": unit_scale, "guide": np.array(0.0)}
    batch, index, d2, points, _ = survey(first)
    typical = (d2[index >= 0].mean() + 1e-12) ** (ALPHA / 2)
    nugget = min(
        typical * np.array(_FIRST_NUGGETS),
        key=lambda nugget: held_out_loss(batch, index, d2, points, y, nugget).value,
    )
    learned = adam(
        gradient,
        first | {"nugget": np.array(np.log(nugget))},
        rates={"slope": 0.06 * start.warps, "scale": 0.15, "guide": 0.15, "nugget": 0.2},
        limits={"nugget": (-20.0, 10.0)},
        steps=_STEPS,
    )
    space = replace(start, log_slope=learned["slope"], log_scale=learned["scale"])
    return space, float(np.exp(learned["guide"]) / space.spread(x))


def held_out_loss(
    batch: np.ndarray,
    index: np.ndarray,
    d2: np.ndarray,
    points: np.ndarray,
    labels: np.ndarray,
    nugget: float,
) -> Loss:
    """Return the loss of the batch's rows, each predicted from its neighbours in `index`."""
    nuggets = np.full(index.shape, nugget)
    weights = kriging_weights(points[batch], index, d2, points, Variogram(ALPHA), nuggets)
    return Loss(*_loss(batch, index, weights, points, labels, nugget))


@_kernel
def _gamma(points: np.ndarray, i: int, j: int) -> tuple[float, float]:
    """Return γ = d^1.5 between two points, and its derivative by d, divided by d.

    The power is `ALPHA`, computed by square roots.
    """
    d2 = 0.0
    for c in range(points.shape[1]):
        d2 += (points[i, c] - points[j, c]) ** 2
    gamma = np.sqrt(d2 * np.sqrt(d2))
    return gamma, 1.5 * gamma / d2 if d2 > 1e-12 else 0.0


@_kernel
def _pull_apart(gradient: np.ndarray, points: np.ndarray, i: int, j: int, rate: float) -> None:
    """Add `rate` times the difference of two points to i's gradient, and take it from j's."""
    for c in range(points.shape[1]):
        change = rate * (points[i, c] - points[j, c])
        gradient[i, c] += change
        gradient[j, c] -= change


@_kernel
def _loss(
    batch: np.ndarray,
    index: np.ndarray,
    weights: np.ndarray,
    points: np.ndarray,
    labels: np.ndarray,
    nugget: float,
) -> tuple[float, np.ndarray, float]:
    """Return half the squared error, and its gradients by the points and the log nugget.

    On the rows with weight, with the solver's A and Az = (y − ŷ)(ŷ − target), the change of half
    the squared error is −zᵀ(dA)w.
    """
    k = index.shape[1]
    gamma, slope, pair_slope = np.empty(k), np.empty(k), np.empty((k, k))
    loss, by_points, by_log_nugget = 0.0, np.zeros(points.shape), 0.0
    for q, target in enumerate(batch):
        rows, w = index[q][weights[q] > 0], weights[q][weights[q] > 0]
        matrix, pull = np.empty((len(w), len(w))), np.zeros(len(w))
        for s, row in enumerate(rows):
            gamma[s], slope[s] = _gamma(points, target, row)
            matrix[s, s] = 2 * gamma[s] + nugget
            for t in range(s):
                between, pair_slope[s, t] = _gamma(points, row, rows[t])
                matrix[s, t] = matrix[t, s] = gamma[s] + gamma[t] - between
        for o in range(labels.shape[1]):
            predicted = 0.0
            for s, row in enumerate(rows):
                predicted += w[s] * labels[row, o]
            miss = predicted - labels[target, o]
            loss += 0.5 * miss * miss
            for s, row in enumerate(rows):
                pull[s] += (labels[row, o] - predicted) * miss
        z = np.linalg.solve(matrix, pull)
        total = z.sum()
        for s, row in enumerate(rows):
            by_log_nugget -= nugget * z[s] * w[s]
            _pull_apart(by_points, points, target, row, -(z[s] + total * w[s]) * slope[s])
            for t in range(s):
                rate = (z[s] * w[t] + z[t] * w[s]) * pair_slope[s, t]
                _pull_apart(by_points, points, row, rows[t], rate)
    return loss, by_points, by_log_nugget
