"""Describes a baseline set's undamaged state, and how far a healthy recording may lie from it.

The limits come from the baselines' scatter. Repeats from one sitting agree far better than later
recordings will, so each limit has a least value, and a noisy path gets a higher one. Outside the
baselines' temperatures the limits widen for each °C, in quadrature.

Where the baselines cannot show how much a healthy part varies, the constants here stand in. They
are what real plates show between sittings and temperatures; docs/measurements.md names the sources.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy.special import fdtri, ndtri

from lambent.baselines.drift import Trend
from lambent.baselines.measures import Measures

# These two hold wherever the config has no say, so that a feature does not depend on an alarm.
USUAL_RATE, USUAL_FLOOR = 0.01, 0.12
# Between sittings, the SD of the level that all paths share, and that of the rest of each path.
_SITTING_SD = 0.025
_SITTING_DEGREES = 6
_LEAST_SHAPE = 0.16
# The least limit of a delay is this share of the time of flight, kept between these periods.
_DELAY_SHARE, _DELAY_PERIODS = 0.02, (0.1, 0.4)
# For each °C outside the baselines' span: of the level, the time of flight and the shape. They are
# what a laminate's flexural mode shows, which on some paths is the first arrival.
LEVEL_PER_C, _DELAY_PER_C, _SHAPE_PER_C = 0.0115, 0.0025, 0.02
# Two modes that overlap slip against each other and change the shape this fast. Only baselines
# that span temperatures can show that they do not.
_INTERFERING_SHAPE_PER_C = 0.05
# Where only one of a recording and its baselines has a temperature, they may be this far apart.
_UNKNOWN_C = 25.0
# A trace with no excitation may begin at its first arrival, and so understate the time of flight.
_LEAST_FLIGHT_PERIODS = 5.0
# A squared change of shape is taken to scatter like a χ² with these degrees: a few packets.
_SHAPE_DEGREES = 4
# Noise alone moves a level by about half its ratio to the wave, and a shape by 0.7 of it.
_LEVEL_PER_NOISE, _SHAPE_PER_NOISE = 1.8, 1.6


class Measure(IntEnum):
    """The ways in which a wave can change, and their places in an array of (measure, path).

    Loss and gain are of the first arrival's amplitude, and delay is of its time. Shape is the
    distance between the envelope and that of the baseline nearest in temperature, both scaled to
    size 1.
    """

    LOSS = 0
    GAIN = 1
    DELAY = 2
    SHAPE = 3


@dataclass(frozen=True)
class Undamaged:
    """The undamaged state that a baseline set's recordings show.

    `baselines` has arrays of (recording, path). `transducers` is the number of transducers, or 0 if
    that is unknown.
    """

    baselines: Measures
    temperatures_c: np.ndarray
    transducers: int = 0

    @cached_property
    def levels(self) -> Trend:
        return Trend(
            self.baselines.level,
            self.temperatures_c,
            self.transducers,
            _SITTING_SD,
            _SITTING_DEGREES,
        )

    @cached_property
    def delays(self) -> Trend:
        return Trend(self.baselines.delay, self.temperatures_c, self.transducers)

    @cached_property
    def _shape_per_c(self) -> np.ndarray:
        """How fast each path's shape changes, from the two baselines that are furthest apart."""
        far_c = np.where(
            np.isfinite(self.baselines.far_shape), np.nan_to_num(self.baselines.far_c), 0
        )
        widest = far_c.argmax(axis=0), np.arange(far_c.shape[1])
        rate = np.nan_to_num(self.baselines.far_shape[widest]) / np.maximum(far_c[widest], 2.0)
        return np.where(self.levels.drifts, rate, 0.0)

    def limits(
        self, level: np.ndarray, now: Measures, temperature_c: float, rate: float, floor: float
    ) -> np.ndarray:
        """Return as (measure, path) the changes that a healthy recording passes with chance `rate`.

        `level` is the recording's departure, in which what all paths share makes room for more.
        Each measure has a fifth of the chance, and the last fifth is for a plate whose sittings
        differ more than usual. A path with too few baselines gets `floor`.
        """
        rate, noise = rate / (len(Measure) + 1), _LEVEL_PER_NOISE * now.noise
        loss, gain = (
            np.fmax(self._level_limits(sign * level, temperature_c, rate, floor), noise)
            for sign in (-1, 1)
        )
        least_delay = np.clip(_DELAY_SHARE * np.nan_to_num(now.flight), *_DELAY_PERIODS)
        delay = np.fmax(self.delays.limits(temperature_c, rate / 2)[0], least_delay)
        return np.array([loss, gain, delay, self._shape_limits(now, temperature_c, rate)])

    def _level_limits(
        self, change: np.ndarray, temperature_c: float, rate: float, floor: float
    ) -> np.ndarray:
        """Return each path's limit for a loss or a gain.

        A sitting moves all paths at once, so one that changes alone is held to a lower limit.
        """
        paths = max(int(self.levels.knows_scatter.sum()), 1)
        if paths > 1:
            rate /= 2
        sitting = -ndtri(rate / paths) * _SITTING_SD
        whole, contrast = self.levels.limits(temperature_c, rate)
        others = (np.nansum(change) - np.nan_to_num(change)) / max(np.isfinite(change).sum() - 1, 1)
        if np.isfinite(change).sum() < 2:
            others += np.inf
        limits = np.minimum(
            np.maximum(whole, 2**0.5 * sitting),
            np.maximum(contrast, sitting) + np.maximum(others, 0),
        )
        return np.where(self.levels.knows_scatter, limits, -np.log1p(-floor))

    def _shape_limits(self, now: Measures, temperature_c: float, rate: float) -> np.ndarray:
        """Return each path's limit for a change of shape.

        Each baseline was compared with an earlier one. What drift does not explain of that distance
        is taken as scatter.
        """
        drifted = self._shape_per_c * np.nan_to_num(self.baselines.apart_c)
        squares = np.maximum(self.baselines.shape**2 - drifted**2, 0)
        counts = np.maximum(np.isfinite(squares).sum(axis=0), 1)
        paths = max(int(self.levels.knows_scatter.sum()), 1)
        tail = fdtri(_SHAPE_DEGREES, _SHAPE_DEGREES * counts, 1 - rate / paths)
        scatter = np.sqrt(tail * np.nansum(squares, axis=0) / counts) * self.levels.knows_scatter
        least = np.fmax(_LEAST_SHAPE, _SHAPE_PER_NOISE * now.shape_noise)
        low, high = self.levels.range_c
        usual_gap_c = np.nan_to_num(high - low) / 2 / len(self.temperatures_c)
        between_c = np.nan_to_num(now.apart_c, nan=usual_gap_c) - self.levels.outside_c(
            temperature_c
        )
        return np.hypot(
            np.maximum(scatter, least), 2 * self._shape_per_c * np.maximum(between_c, 0)
        )

    def widened(self, limits: np.ndarray, now: Measures, temperature_c: float) -> np.ndarray:
        """Return the limits with room for the drift outside the baselines' span."""
        level = np.full(len(now.level), LEVEL_PER_C)
        delay = _DELAY_PER_C * np.fmax(now.flight, _LEAST_FLIGHT_PERIODS)
        least = _SHAPE_PER_C if self.levels.drifts else _INTERFERING_SHAPE_PER_C
        shape = np.maximum(2 * self._shape_per_c, least)
        outside_c = self.levels.outside_c(temperature_c)
        if np.isnan(temperature_c) != np.isnan(self.levels.range_c[0]) and not self.levels.drifts:
            outside_c = _UNKNOWN_C
        return np.hypot(limits, np.array([level, level, delay, shape]) * outside_c)
