"""The learned space in which neighbours are found, and the Adam optimiser that learns it.

Features are standardised, with outliers beyond four deviations drawn in logarithmically. Each gets
a scale and, up to 32 features, a monotone piecewise-linear warp of six pieces. Above 64 features
the result is projected on 47 principal axes and the length of the rest. `Geometry` then adds the
scaled guide, as one more coordinate for each output.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

PIECES = 6
MAX_WARPED_FEATURES = 32
MAX_UNPROJECTED_FEATURES = 64
MAX_AXES = 48
_TAIL = 4.0
_POWER_STEPS = 2
_LEAST_ROWS_BESIDE_A_GAP = 10

Parameters = dict[str, np.ndarray]


@dataclass(frozen=True)
class Standardiser:
    """Drops constant columns, draws far outliers in logarithmically, and standardises the rest.

    A gap takes its column's median.
    """

    columns: np.ndarray
    median: np.ndarray
    width: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray) -> "Standardiser":
        """Fit a standardiser to these rows."""
        if (gaps := np.isnan(x)).any():
            x = np.where(gaps, np.nanmedian(np.where(gaps.all(axis=0), 0.0, x), axis=0), x)
        varies = np.ptp(x, axis=0) > 4e-16 * np.abs(x).max(axis=0)
        columns = np.flatnonzero(varies) if varies.any() else np.zeros(1, np.int64)
        low, median, high = np.quantile(x[:, columns], [0.05, 0.5, 0.95], axis=0)
        width = np.where(high > low, high - low, np.ptp(x[:, columns], axis=0)) / 3.29
        width[width == 0] = 1.0
        ones = np.ones(len(columns))
        rough = cls(columns, median, width, np.zeros_like(ones), ones)(x)
        deviation = rough.std(axis=0)
        return cls(
            columns, median, width, rough.mean(axis=0), np.where(deviation > 0, deviation, 1)
        )

    def __call__(self, x: np.ndarray) -> np.ndarray:
        z = x.take(self.columns, axis=1)
        z -= self.median
        z /= self.width
        odd = np.flatnonzero(~(np.abs(z) <= _TAIL))
        far = z.flat[odd]
        drawn_in = np.sign(far) * _TAIL * (1 + np.log(np.minimum(np.abs(far), 1e300) / _TAIL))
        z.flat[odd] = np.nan_to_num(drawn_in)
        z -= self.mean
        z /= self.deviation
        return z


@dataclass(frozen=True)
class Space:
    """Maps standardised features: a monotone warp and a scale each, then perhaps a projection.

    `knots` is (feature, piece + 1). With one piece the warp is a straight line. `axes` is empty
    or (feature, axis); a projection has one more coordinate, the length of what it leaves out.
    """

    knots: np.ndarray
    log_slope: np.ndarray
    log_scale: np.ndarray
    axes: np.ndarray

    @classmethod
    def plain(cls, x: np.ndarray, pieces: int = PIECES) -> "Space":
        """Return the space that leaves x as it is, with knots at its quantiles."""
        d = x.shape[1]
        # A column of two values, such as a category's, has no shape to learn and is not counted.
        shaped = ((x > x.min(axis=0)) & (x < x.max(axis=0))).any(axis=0).sum()
        pieces = pieces if 0 < shaped <= MAX_WARPED_FEATURES else 1
        knots = _knots(x, pieces)
        return cls(knots, np.zeros((d, pieces)), np.zeros(d), np.empty((0, 0)))

    @classmethod
    def average(cls, spaces: list["Space"]) -> "Space":
        """Return the geometric mean of spaces that share their knots, without any projection."""
        log_slope = np.mean([space.log_slope for space in spaces], axis=0)
        log_scale = np.mean([space.log_scale for space in spaces], axis=0)
        return cls(spaces[0].knots, log_slope, log_scale, np.empty((0, 0)))

    @property
    def warps(self) -> bool:
        """Whether the warps have more than one piece."""
        return bool(self.knots.shape[1] > 2)

    @property
    def slopes(self) -> np.ndarray:
        """The slope of each piece with its feature's scale applied, as (feature, piece)."""
        return np.exp(self.log_slope + self.log_scale[:, None])

    def pieces(self, x: np.ndarray) -> np.ndarray:
        """Return how far x has come along each piece from the mean, as (row, feature, piece).

        The end pieces run on for ever.
        """
        low, high = self.knots[:, :-1].copy(), self.knots[:, 1:].copy()
        low[:, 0], high[:, -1] = -np.inf, np.inf
        return np.clip(x[:, :, None], low, high) - np.clip(0.0, low, high)

    def warped(self, x: np.ndarray) -> np.ndarray:
        """Return x warped and scaled, but not projected."""
        if not self.warps:
            return x * self.slopes[:, 0]
        return np.einsum("ndp,dp->nd", self.pieces(x), self.slopes)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.project(self.warped(x))

    def project(self, z: np.ndarray) -> np.ndarray:
        """Return z along the axes and the length of the rest, or z itself if there are no axes."""
        if not self.axes.size:
            return z
        along = z @ self.axes
        left_out = np.einsum("nd,nd->n", z, z) - np.einsum("nd,nd->n", along, along)
        return np.column_stack([along, np.sqrt(np.maximum(left_out, 0.0) + 1e-6)])

    def unproject(self, gradient: np.ndarray, z: np.ndarray, projected: np.ndarray) -> np.ndarray:
        """Carry a gradient by `projected`, which is `project(z)`, back to z."""
        if not self.axes.size:
            return gradient
        by_rest = gradient[:, -1:] / projected[:, -1:]
        return (gradient[:, :-1] - by_rest * projected[:, :-1]) @ self.axes.T + by_rest * z

    def spread(self, x: np.ndarray) -> float:
        """Return the root of the total variance of the warped rows."""
        return float(np.sqrt(self.warped(x).var(axis=0).sum())) or 1.0

    def unit(self, x: np.ndarray) -> "Space":
        """Return the space rescaled so that x has a total variance of 1, as the labels have."""
        return replace(self, log_scale=self.log_scale - np.log(self.spread(x)))

    def projected(self, x: np.ndarray) -> "Space":
        """Keep the leading principal axes of a wide space, which makes its search cheap."""
        if x.shape[1] <= MAX_UNPROJECTED_FEATURES:
            return self
        z = self.warped(x)
        axes = z[: 2 * MAX_AXES].T
        for _ in range(_POWER_STEPS):
            axes = np.linalg.qr(z.T @ (z @ axes))[0]
        along = z @ axes
        leading = np.linalg.eigh(along.T @ along)[1][:, ::-1][:, : MAX_AXES - 1]
        return replace(self, axes=np.ascontiguousarray(axes @ leading))


def _knots(x: np.ndarray, pieces: int) -> np.ndarray:
    """Return the knots of each feature's warp, which are its quantiles.

    A knot near a gap between two regimes moves into the gap, so that each has its own slopes.
    """
    ordered = np.sort(x, axis=0)
    places = np.linspace(0, len(x) - 1, pieces + 1).round().astype(int)
    knots, reach = ordered[places], len(x) // (2 * pieces)
    for knot in range(1, pieces if reach >= _LEAST_ROWS_BESIDE_A_GAP else 1):
        near = ordered[places[knot] - reach : places[knot] + reach]
        gaps = np.diff(near, axis=0)
        parted = (gaps.max(axis=0) > gaps.sum(axis=0) / 2) & ((gaps > 0).mean(axis=0) > 0.5)
        below, at = gaps.argmax(axis=0)[parted], np.flatnonzero(parted)
        knots[knot, at] = (near[below, at] + near[below + 1, at]) / 2
    return knots.T


def slope_gradients(
    pieces: np.ndarray, slopes: np.ndarray, by_points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Carry a gradient by the warped points back to the log slopes and the log scales."""
    by_log_slope = np.einsum("ndp,nd->dp", pieces, by_points) * slopes
    return by_log_slope, by_log_slope.sum(axis=1)


def adam(
    gradient: Callable[[Parameters], Parameters],
    start: Parameters,
    rates: dict[str, float],
    limits: dict[str, tuple[float, float]],
    steps: int,
) -> Parameters:
    """Return the parameters after that many steps of Adam, each kept within its limits.

    The betas are 0.8 and 0.95, and the rate falls linearly over the second half.

    The entries of one parameter share part of their step size, so that a feature with a faint,
    noisy gradient moves less than one with signal.
    """
    values = dict(start)
    mean = {name: np.zeros_like(values[name]) for name in rates}
    square = {name: np.zeros_like(values[name]) for name in rates}
    for step in range(1, steps + 1):
        slopes = gradient(values)
        decay = min(1.0, 2 * (steps - step + 1) / steps)
        for name, rate in rates.items():
            mean[name] = 0.8 * mean[name] + 0.2 * slopes[name]
            square[name] = 0.95 * square[name] + 0.05 * slopes[name] ** 2
            size = np.sqrt((square[name] + 0.05 * square[name].mean()) / (1 - 0.95**step)) + 1e-8
            moved = values[name] - decay * rate * mean[name] / (1 - 0.8**step) / size
            values[name] = np.clip(moved, *limits.get(name, (-np.inf, np.inf)))
    return values
