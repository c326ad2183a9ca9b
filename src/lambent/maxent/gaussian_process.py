"""A Gaussian process: the guide's smooth part, and the first estimate of the distance."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from lambent.maxent.compiled import compiled
from lambent.maxent.exponential import decay
from lambent.maxent.space import Parameters, Space, adam, slope_gradients

MAX_CENTRES = 1500
# Smaller batches miss features that matter only together, and the cost grows as the cube.
_BATCH_ROWS = 192
_WIDE_BATCH_ROWS, _WIDE_FEATURES = 256, 32
_STEPS = 60
_SLOPE_PRIOR = 4.0
_SCALE_PRIOR = 0.3


def _distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _from_products(a @ b.T, np.einsum("nd,nd->n", a, a), np.einsum("nd,nd->n", b, b))


@compiled()
def _from_products(
    products: np.ndarray, a_squares: np.ndarray, b_squares: np.ndarray
) -> np.ndarray:
    """Turn the dot products a·b into the distances ‖a − b‖, in place."""
    for i, row in enumerate(products):
        for j in range(len(row)):
            row[j] = np.sqrt(np.abs(a_squares[i] - 2 * row[j] + b_squares[j]))
    return products


def matern(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return (1 + r)·exp(−r), the Matérn kernel of smoothness 3/2, between all rows of a and b."""
    r = _distances(a, b)
    kernel = decay(r)
    r += 1
    kernel *= r
    return kernel


@dataclass(frozen=True)
class Noise:
    """The variance of a single row, and of the offset that a group shares. The kernel's is 1."""

    row: float
    group: float

    def covariance(self, kernel: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Return the kernel plus this noise, and a constant that stands for an unknown mean."""
        total = kernel + 1.0
        if self.group:
            total += self.group * (groups[:, None] == groups)
        total.flat[:: len(total) + 1] += self.row
        return total


@dataclass(frozen=True)
class GaussianProcess:
    """A fitted Gaussian process, which returns its posterior mean when called."""

    space: Space
    centres: np.ndarray
    coefficients: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        z = self.space(self._in_range(x))
        # Blocks that stay in the processor's cache are twice as fast as one large kernel.
        blocks = [
            matern(z[i : i + 32], self.centres) @ self.coefficients for i in range(0, len(z), 32)
        ]
        return np.concatenate(blocks) + self.coefficients.sum(axis=0)

    def _in_range(self, x: np.ndarray) -> np.ndarray:
        # Past the training range a kernel sinks back to the mean, and would call a part that is
        # worse than any seen half worn. It holds its last value instead.
        return np.clip(x, self.space.knots[:, 0], self.space.knots[:, -1])

    def rates(self, x: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the value and its rates of change at `share` of the way from the mean row to x.

        The way is straight, and the rates are through each feature, as (row, feature, output).
        """
        warped = self.space.warped(self._in_range(x))
        z = self.space.project(share * warped)
        r = _distances(z, self.centres)
        fall = decay(r)
        value = ((1 + r) * fall + 1) @ self.coefficients
        by_z = [(fall * c) @ self.centres - (fall @ c)[:, None] * z for c in self.coefficients.T]
        by_warped = [self.space.unproject(gradient, share * warped, z) for gradient in by_z]
        return value, np.stack(by_warped, axis=2) * warped[:, :, None]


def fit_process(
    space: Space, noises: list[Noise], x: np.ndarray, y: np.ndarray, groups: np.ndarray
) -> GaussianProcess:
    """Fit a process on the first `MAX_CENTRES` rows, once for each noise.

    The fits' outputs stand side by side.
    """
    x, y, groups = x[:MAX_CENTRES], y[:MAX_CENTRES], groups[:MAX_CENTRES]
    centres = space(x)
    kernel = matern(centres, centres)

    def coefficients(noise: Noise) -> np.ndarray:
        covariance = noise.covariance(kernel, groups).T
        factor = cho_factor(covariance, lower=True, overwrite_a=True, check_finite=False)
        return cho_solve(factor, y, check_finite=False)

    return GaussianProcess(space, centres, np.hstack(list(map(coefficients, noises))))


def learn_space(
    start: Space, x: np.ndarray, y: np.ndarray, groups: np.ndarray, seed: int
) -> tuple[Space, Noise]:
    """Return the space and the noise that maximise the marginal likelihood of batches of rows.

    The space is shrunk towards the plain distance.

    The likelihood overfits small, noisy tables far less than the leave-one-out error does.
    """
    rng = np.random.default_rng(seed)
    pieces = start.pieces(x)
    size = min(_WIDE_BATCH_ROWS if x.shape[1] > _WIDE_FEATURES else _BATCH_ROWS, len(x))
    grouped = len(np.unique(groups)) < len(groups)

    def gradient(at: Parameters) -> Parameters:
        batch = rng.choice(len(x), size, replace=False)
        slopes = np.exp(at["slope"] + at["scale"][:, None] + at["length"])
        batch_pieces = pieces[batch]
        z = np.einsum("ndp,dp->nd", batch_pieces, slopes)
        noise = Noise(float(np.exp(at["row"])), float(np.exp(at["group"])) if grouped else 0.0)
        r = _distances(z, z)
        fall = decay(r)
        covariance = noise.covariance((1 + r) * fall, groups[batch])
        factor = lapack.dpotrf(covariance.T, lower=1, overwrite_a=1)[0]
        lower = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
        inverse = lower + lower.T
        inverse.flat[:: size + 1] /= 2
        solved = inverse @ y[batch]
        amplitude = (solved * y[batch]).sum() / size + 1e-300
        by_kernel = 0.5 * (inverse - solved @ solved.T / amplitude)
        pull = by_kernel * fall
        pull.flat[:: size + 1] -= pull.sum(axis=1)
        by_points = 2 * np.matmul(pull, z, dtype=np.float32)
        by_slope, by_scale = slope_gradients(batch_pieces, slopes, by_points)
        seen = size / len(x)
        return {
            "slope": by_slope + seen * _SLOPE_PRIOR * at["slope"],
            "scale": by_scale + seen * _SCALE_PRIOR * at["scale"],
            "length": by_scale.sum(),
            "row": np.trace(by_kernel) * noise.row,
            "group": by_kernel[groups[batch, None] == groups[batch]].sum() * noise.group,
        }

    learned = adam(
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
    space = replace(
        start, log_slope=learned["slope"], log_scale=learned["scale"] + learned["length"]
    )
    return space, Noise(
        float(np.exp(learned["row"])), float(np.exp(learned["group"])) if grouped else 0.0
    )
