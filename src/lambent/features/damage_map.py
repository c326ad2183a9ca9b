"""RAPID: where the damage is, from how much each path's wave has dimmed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lambent.features.geometry import Geometry

# A point counts for a path while the way through it is at most this much longer.
BETA = 1.015


@dataclass(frozen=True)
class DamageMap:
    """`values` is (y, x), the log ratio of energy lost beyond what the clear paths lose."""

    x_mm: np.ndarray
    y_mm: np.ndarray
    values: np.ndarray

    @property
    def peak_mm(self) -> tuple[float, float]:
        row, column = np.unravel_index(self.values.argmax(), self.values.shape)
        return float(self.x_mm[column]), float(self.y_mm[row])


def rapid(features: pd.Series, geometry: Geometry) -> DamageMap:
    """The map of one recording's refined features."""
    return next(rapid_maps([-features[list(geometry.paths)].to_numpy(float)], geometry))


def rapid_maps(losses: Iterable[np.ndarray], geometry: Geometry) -> Iterator[DamageMap]:
    """Spread each path's loss of log energy over an ellipse around it, with weight (β − R)/(β − 1).

    The lower quartile of the losses is taken off, since matrix cracks dim all paths alike.
    The sum is divided by the paths' cover, or the middle, which most cross, would always win.
    """
    x, y = np.linspace(geometry.corner_mm, geometry.corner_mm + geometry.size_mm, 101).T
    paths = geometry.paths
    grid = np.stack(np.meshgrid(x, y), axis=-1)
    ratio = np.array(
        [
            sum(np.linalg.norm(grid - end, axis=-1) for end in ends)
            / np.linalg.norm(ends[0] - ends[1])
            for ends in paths.values()
        ]
    )
    weight = np.maximum(BETA - ratio, 0) / (BETA - 1)
    # Near a transducer all of its paths meet and say little of where along them the damage lies.
    for ends, own in zip(paths.values(), weight, strict=True):
        reach = [np.linalg.norm(grid - end, axis=-1) for end in ends]
        own *= 4 * reach[0] * reach[1] / (reach[0] + reach[1]) ** 2
    weight /= weight.sum(axis=0) + 2.0
    for loss in losses:
        index = np.nan_to_num(np.maximum(loss - np.quantile(np.nan_to_num(loss), 0.25), 0))
        yield DamageMap(x, y, np.tensordot(index, weight, 1))
