"""Learns a second distance by the leave-one-out error of the convex weights themselves.

The likelihood sees batches of a few hundred rows, so it misses structure that shows only between
close neighbours in a long table. This sees every row.
"""

from dataclasses import replace

import numpy as np

from lambent.maxent.search import blocks_of, nearest
from lambent.maxent.space import Parameters, Space, adam, slope_gradients
from lambent.maxent.weights import loss_gradient

_NEIGHBOURS = 24
_BATCH_ROWS = 512
_STEPS = 60
_PRIOR = 0.5


def refine_space(
    start: Space, x: np.ndarray, y: np.ndarray, groups: np.ndarray, guide: np.ndarray, seed: int
) -> tuple[Space, float]:
    """Adam on the log of the leave-group-out error. `guide` holds held-out predictions of y.

    Returns the space, and the guide's scale where the space's total variance is 1.
    """
    rng = np.random.default_rng(seed)
    pieces, (n, d) = start.pieces(x), x.shape
    unit_scale = start.log_scale - np.log(start.spread(x))

    def survey(at: Parameters) -> tuple[np.ndarray, ...]:
        slopes = np.exp(at["slope"] + at["scale"][:, None])
        warped = np.einsum("ndp,dp->nd", pieces, slopes)
        points = np.hstack([warped, guide * np.exp(at["guide"])]).astype(np.float32)
        batch = rng.choice(n, min(n, _BATCH_ROWS), replace=False)
        found = nearest(points[batch], blocks_of(points), n, _NEIGHBOURS, (groups[batch], groups))
        return batch, *found, points, slopes

    def gradient(at: Parameters) -> Parameters:
        batch, index, d2, points, slopes = survey(at)
        loss, by_points, by_alpha, by_nugget = loss_gradient(
            batch, index, d2, points, y, float(at["alpha"]), float(np.exp(at["nugget"]))
        )
        loss += 1e-12
        by_slope, by_scale = slope_gradients(pieces, slopes, by_points[:, :d] / loss)
        return {
            "slope": by_slope + 4 * _PRIOR / n * (at["slope"] - start.log_slope),
            "scale": by_scale + _PRIOR / n * (at["scale"] - unit_scale),
            "guide": (by_points[:, d:] * points[:, d:]).sum() / loss,
            "alpha": np.array(by_alpha / loss),
            "nugget": np.array(by_nugget / loss),
        }

    first = {"slope": start.log_slope, "scale": unit_scale, "guide": np.array(0.0)}
    batch, index, d2, points, _ = survey(first)
    typical = d2[index >= 0].mean() + 1e-12
    _, alpha, nugget = min(
        (loss_gradient(batch, index, d2, points, y, alpha, nugget)[0], alpha, nugget)
        for alpha in (1.0, 1.5, 1.9)
        for nugget in np.array([0.003, 0.1, 1.0, 5.0]) * typical ** (alpha / 2)
    )
    found = adam(
        gradient,
        first | {"alpha": np.array(alpha), "nugget": np.array(np.log(nugget))},
        rates={
            "slope": 0.06 * start.warps,
            "scale": 0.15,
            "guide": 0.15,
            "alpha": 0.04,
            "nugget": 0.2,
        },
        limits={"alpha": (0.5, 1.95), "nugget": (-20.0, 10.0)},
        steps=_STEPS,
    )
    space = replace(start, log_slope=found["slope"], log_scale=found["scale"])
    return space, float(np.exp(found["guide"]) / space.spread(x))
