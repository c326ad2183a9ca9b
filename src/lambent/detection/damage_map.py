"""Maps where the damage is: by RAPID from the direct waves that have changed, or from an echo.

RAPID spreads each path's change over an ellipse around the path. In a run's figure the change is
the loss of first-arrival energy, and in `watch` any change that has passed its threshold. It cannot
see outside the outermost path.

A map's peak comes with the distance to the furthest point that is nearly as likely.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lambent.constants import EQUAL_PEAK, FOCUSED, NEAR_PEAK
from lambent.detection.echoes import TravelTimes, delay_and_sum
from lambent.detection.geometry import PlateGeometry
from lambent.schema import Kind, of_kind
from lambent.signals.residual import Residual

# A point counts for a path while the way through it is at most this much longer.
BETA = 1.015
# Paths run alike, as between facing rows, if the mean of their doubled directions is this long.
_ALIKE = 0.6
_FEWEST_HEARING = 3


@dataclass(frozen=True)
class DamageMap:
    """An image of the damage. `values` is (y, x), and is all 0 if nothing has changed.

    For an echo it is the echo's size over the first arrival's. Otherwise it is how much more the
    paths through each point have changed than the clear ones. The damage lies within `error_mm`
    of `peak_mm`, which is None where it cannot be placed. `doubt` says what the map cannot tell.
    """

    x_mm: np.ndarray
    y_mm: np.ndarray
    values: np.ndarray
    is_echo: bool = False
    peak_mm: tuple[float, float] | None = None
    error_mm: float = np.nan
    doubt: str = ""

    @property
    def method(self) -> str:
        return "delay and sum" if self.is_echo else "RAPID"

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
        self._points = self._x + 1j * self._y[:, None]
        self._ends = np.array(list(geometry.paths.values())) @ [1, 1j]
        self._legs_mm = self._points - self._ends[:, :, None, None]
        self._to_ends_mm = np.abs(self._legs_mm)
        self._ways_mm = self._to_ends_mm.sum(axis=1)
        self._direct_mm = self._ends[:, 1] - self._ends[:, 0]
        self._lengths_mm = np.abs(self._direct_mm)
        self.blank = DamageMap(self._x, self._y, np.zeros(self._points.shape))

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
        drawn = self._placed(np.tensordot(extra, self._weights, 1), is_echo=False)
        if not drawn.peak_mm or drawn.doubt:
            return drawn
        changed = extra > extra.max() / 2
        if abs(np.exp(2j * np.angle(self._direct_mm[changed])).mean()) < _ALIKE:
            return drawn
        # The map leans to the middle of such paths, wherever along them the damage lies.
        furthest_mm = np.abs(self._ends[changed] - complex(*drawn.peak_mm)).max(axis=1).min()
        doubt = (
            "The changed paths run alike, as between two facing rows, so the place along them "
            "cannot be told."
        )
        return replace(drawn, error_mm=max(drawn.error_mm, float(furthest_mm)), doubt=doubt)

    def echo(self, residual: Residual, places: np.ndarray, hears: np.ndarray) -> DamageMap:
        """Return the map of an echo that these paths hear. It has a peak if one point explains it.

        `places` gives each path's place in the residual.
        """
        timed = np.isfinite(residual.arrivals_us[places])
        times = TravelTimes.of(
            self._direct_mm[timed],
            *(values[places[timed]] for values in (residual.arrivals_us, residual.gates_us)),
        )
        heard = delay_and_sum(residual, places[hears], times, self._legs_mm[hears])
        peaks = residual.envelopes[places[hears]].max(axis=1)
        shares = (heard / peaks[:, None, None]).mean(axis=0)
        drawn = self._placed(shares * np.median(peaks), is_echo=True)
        if hears.sum() < _FEWEST_HEARING:
            doubt = "Too few paths hear the echo to tell where it comes from."
        elif shares.max() < FOCUSED:
            doubt = "No one point explains what the paths hear."
        else:  # the first arrivals show how well the speeds are known
            return replace(drawn, error_mm=drawn.error_mm + times.error_us / times.terms[0])
        return replace(drawn, peak_mm=None, error_mm=np.nan, doubt=doubt)

    def _placed(self, values: np.ndarray, is_echo: bool) -> DamageMap:
        """Return the map of these values, with its peak and an error that takes in its rivals."""
        from scipy import ndimage  # noqa: PLC0415 (only a map needs it)

        drawn = DamageMap(self._x, self._y, values, is_echo)
        if not values.any():
            return replace(drawn, doubt="All paths have changed alike.")
        peak, is_near = (
            self._points.flat[values.argmax()],
            values >= NEAR_PEAK[0 if is_echo else 1] * values.max(),
        )
        regions, _ = ndimage.label(is_near, np.ones((3, 3)))
        if (count := len(np.unique(regions[values >= EQUAL_PEAK * values.max()]))) > 1:
            drawn = replace(
                drawn, doubt=f"It has {count} equal peaks, and the damage may lie at any."
            )
        if is_echo and drawn.doubt:  # an echo has one source, while several paths may be damaged
            return drawn
        error_mm = np.abs(self._points[is_near] - peak).max() + abs(
            self._points[1, 1] - self._points[0, 0]
        )
        return replace(
            drawn, peak_mm=(float(peak.real), float(peak.imag)), error_mm=float(error_mm)
        )


def rapid(features: pd.Series, geometry: PlateGeometry) -> DamageMap:
    """Return the map of one recording's loss of log energy, from its refined features."""
    energies = (
        of_kind(features.to_frame().T, Kind.ENERGY).iloc[0].rename(lambda feature: feature.channel)
    )
    return Mapper(geometry).rapid(-energies.reindex(list(geometry.paths)).to_numpy(float))
