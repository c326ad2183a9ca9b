"""Maps where the damage is, by RAPID from the paths that have changed or else from an echo.

RAPID spreads each path's change over an ellipse around the path. In a run's figure the change is
the loss of first-arrival energy, and in `watch` any change that has passed its threshold.

Two facing rows of transducers place damage well across the coupon and poorly along it, where the
map leans to the middle. RAPID cannot see outside the outermost path.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lambent.detection.echoes import Residual, delay_and_sum
from lambent.detection.geometry import PlateGeometry
from lambent.schema import Kind, of_kind

# A point counts for a path while the way through it is at most this much longer.
BETA = 1.015


@dataclass(frozen=True)
class DamageMap:
    """An image of the damage. `values` is (y, x), and is all 0 if nothing has changed.

    For an echo it is the echo's size over the first arrival's. Otherwise it is how much more the
    paths through each point have changed than the clear ones.
    """

    x_mm: np.ndarray
    y_mm: np.ndarray
    values: np.ndarray
    is_echo: bool = False
    peak_mm: tuple[float, float] | None = None

    @classmethod
    def of(
        cls, x_mm: np.ndarray, y_mm: np.ndarray, values: np.ndarray, is_echo: bool = False
    ) -> "DamageMap":
        """Return the map with the x and y of its greatest value, which a blank one lacks."""
        row, column = np.unravel_index(values.argmax(), values.shape)
        peak_mm = (float(x_mm[column]), float(y_mm[row])) if values.any() else None
        return cls(x_mm, y_mm, values, is_echo, peak_mm)

    def thinned(self) -> "DamageMap":
        """Return the map with every second point of its grid, as a page shows it."""
        values = self.values[::2, ::2].astype("f2")
        return replace(self, x_mm=self.x_mm[::2], y_mm=self.y_mm[::2], values=values)


class Mapper:
    """A maker of damage maps for one geometry.

    The arrays that its methods take are in the order of `geometry.paths`.
    """

    def __init__(self, geometry: PlateGeometry) -> None:
        self._x, self._y = np.linspace(
            geometry.corner_mm, geometry.corner_mm + geometry.size_mm, 101
        ).T
        grid = np.stack(np.meshgrid(self._x, self._y), axis=-1)
        ends = np.array(list(geometry.paths.values()))
        self._to_ends_mm = np.linalg.norm(grid - ends[:, :, None, None], axis=-1)
        self._ways_mm = self._to_ends_mm.sum(axis=1)
        self._lengths_mm = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        self.blank = DamageMap(self._x, self._y, np.zeros(grid.shape[:2]))

    @cached_property
    def _weights(self) -> np.ndarray:
        """Each path's ellipse, with the weight (β − R)/(β − 1).

        They are divided by the paths' cover, or the middle, which most cross, would always win.
        """
        weights = np.maximum(BETA - self._ways_mm / self._lengths_mm[:, None, None], 0) / (BETA - 1)
        # Near a transducer all its paths meet, and say little of where along them damage lies.
        weights *= 4 * self._to_ends_mm.prod(axis=1) / self._ways_mm**2
        return np.asarray(weights / (weights.sum(axis=0) + 2.0))

    def rapid(self, changes: np.ndarray) -> DamageMap:
        """Spread each path's change over an ellipse around it.

        The lower quartile of the changes is taken off, since matrix cracks dim all paths alike.
        """
        extra = np.nan_to_num(np.maximum(changes - np.quantile(np.nan_to_num(changes), 0.25), 0))
        return DamageMap.of(self._x, self._y, np.tensordot(extra, self._weights, 1))

    def echo(self, residual: Residual, places: np.ndarray) -> DamageMap | None:
        """Return the map of an echo, if there is one. `places` is −1 for an unheard path."""
        heard = places >= 0
        image = delay_and_sum(
            residual, places[heard], self._ways_mm[heard], self._lengths_mm[heard]
        )
        return None if image is None else DamageMap.of(self._x, self._y, image, is_echo=True)


def rapid(features: pd.Series, geometry: PlateGeometry) -> DamageMap:
    """Return the map of one recording's loss of log energy, from its refined features."""
    energies = (
        of_kind(features.to_frame().T, Kind.ENERGY).iloc[0].rename(lambda feature: feature.channel)
    )
    return Mapper(geometry).rapid(-energies.reindex(list(geometry.paths)).to_numpy(float))
