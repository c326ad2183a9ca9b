"""A Matérn kernel regression: the guide's smooth part, and the first estimate of the distance."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack, solve

from lambent.maxent.space import Parameters, Space, adam, slope_gradients

MAX_CENTRES = 1500
_BATCH_ROWS = 256
_STEPS = 60
_SLOPE_PRIOR = 4.0
_SCALE_PRIOR = 0.3


def _distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    d2 = (-2 * a) @ b.T
    d2 += np.einsum("nd,nd->n", a, a)[:, None]
    d2 += np.einsum("nd,nd->n", b, b)
    return np.sqrt(np.abs(d2, out=d2), out=d2)


def matern(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """(1 + r)·exp(−r), the Matérn kernel of smoothness 3/2."""
    r = _distances(a, b)
    decay = np.negative(r)
    r += 1
    r *= np.exp(decay, out=decay)
    return r


@dataclass(frozen=True)
class Noise:
    """Variances beside the kernel's 1: of a single row, and of the offset that a group shares."""

    row: float
    group: float

    def covariance(self, groups: np.ndarray) -> np.ndarray:
        shared = 1.0 + self.group * (groups[:, None] == groups)
        shared[np.diag_indices(len(groups))] += self.row
        return shared


@dataclass(frozen=True)
class Smooth:
    space: Space
    centres: np.ndarray
    coefficients: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        # Past the training range a kernel sinks back to the mean, and would call a part that is
        # worse than any seen half worn. It holds its last value instead.
        z = self.space(np.clip(x, self.space.knots[:, 0], self.space.knots[:, -1]))
        # Blocks that stay in the processor's cache are twice as fast as one large kernel.
        blocks = [
            matern(z[i : i + 32], self.centres) @ self.coefficients for i in range(0, len(z), 32)
        ]
        return np.concatenate(blocks) + self.coefficients.sum(axis=0)

    def changes(self, x: np.ndarray, other: np.ndarray) -> np.ndarray:
        """As (feature, row, output), the first-order change when that feature is from `other`."""
        z = self.space(x)
        decay = np.exp(-_distances(z, self.centres))
        slopes = np.stack(
            [(decay * c) @ self.centres - (decay @ c)[:, None] * z for c in self.coefficients.T]
        )
        if self.space.axes.size:
            slopes = slopes[:, :, :-1] @ self.space.axes.T
        return (slopes * (self.space.warped(other) - self.space.warped(x))).T


def fit_smooth(
    space: Space, noises: list[Noise], x: np.ndarray, y: np.ndarray, groups: np.ndarray
) -> Smooth:
    """Fit on the first rows, once for each noise; the fits' outputs stand side by side."""
    x, y, groups = x[:MAX_CENTRES], y[:MAX_CENTRES], groups[:MAX_CENTRES]
    space = space.projected(x)
    centres = space(x)
    kernel = matern(centres, centres)
    fits = [solve(kernel + noise.covariance(groups), y, assume_a="pos") for noise in noises]
    return Smooth(space, centres, np.hstack(fits))


def learn_space(
    start: Space, x: np.ndarray, y: np.ndarray, groups: np.ndarray, seed: int
) -> tuple[Space, Noise]:
    """Maximise the marginal likelihood of batches of rows, shrunk towards the plain distance.

    The likelihood overfits small, noisy tables far less than the leave-one-out error does.
    """
    rng = np.random.default_rng(seed)
    pieces = start.pieces(x)
    size = min(_BATCH_ROWS, len(x))
    grouped = len(np.unique(groups)) < len(groups)

    def gradient(at: Parameters) -> Parameters:
        batch = rng.choice(len(x), size, replace=False)
        slopes = np.exp(at["slope"] + at["scale"][:, None] + at["length"])
        z = np.einsum("ndp,dp->nd", pieces[batch], slopes)
        noise = Noise(float(np.exp(at["row"])), float(np.exp(at["group"])) * grouped)
        r = _distances(z, z)
        decay = np.exp(-r)
        factor = lapack.dpotrf((1 + r) * decay + noise.covariance(groups[batch]), lower=1)[0]
        inverse = lapack.dpotri(factor, lower=1)[0]
        inverse += np.tril(inverse, -1).T
        solved = inverse @ y[batch]
        amplitude = (solved * y[batch]).sum() / size + 1e-300
        by_kernel = 0.5 * (inverse - solved @ solved.T / amplitude)
        pull = by_kernel * decay
        by_points = 2 * (pull @ z - pull.sum(axis=1)[:, None] * z)
        by_slope, by_scale = slope_gradients(pieces[batch], slopes, by_points)
        seen = size / len(x)
        return {
            "slope": by_slope + seen * _SLOPE_PRIOR * at["slope"],
            "scale": by_scale + seen * _SCALE_PRIOR * at["scale"],
            "length": by_scale.sum(),
            "row": np.trace(by_kernel) * noise.row,
            "group": by_kernel[groups[batch, None] == groups[batch]].sum() * noise.group,
        }

    found = adam(
        gradient,
        {
            "slope": start.log_slope,
            "scale": start.log_scale,
            "length": np.array(-0.5 * np.log(x.shape[1])),
            "row": np.array(-3.0),
            "group": np.array(-3.0),
        },
        rates={"slope": 0.1 * start.warps, "scale": 0.15, "length": 0.05, "row": 0.4, "group": 0.4},
        limits={"row": (-15.0, 5.0), "group": (-15.0, 3.0), "scale": (-6.0, 4.0)},
        steps=_STEPS,
    )
    space = replace(start, log_slope=found["slope"], log_scale=found["scale"] + found["length"])
    return space, Noise(float(np.exp(found["row"])), float(np.exp(found["group"])) * grouped)
