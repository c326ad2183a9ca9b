"""Describes a baseline set's undamaged state, and how far a healthy recording may lie from it.

The limits come from the baselines' scatter. Repeats from one sitting agree far better than later
recordings will, so each limit has a least value, and a noisy path gets a higher one. Outside the
baselines' temperatures the limits widen for each °C, in quadrature.

Where the baselines cannot show how much a healthy part varies, what real plates show stands in.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy.special import fdtri, ndtri

from lambent.baselines.drift import SAME_C, Trend
from lambent.baselines.measures import Measures
from lambent.constants import (
    LEAST_DELAY_PERIODS,
    LEAST_RESIDUAL,
    LEAST_SLOWING,
    LEVEL_PER_C,
    LEVEL_PER_NOISE,
    ONE_SITTING_SD,
    RESIDUAL_DEGREES,
    RESIDUAL_PER_C,
    SITTING_DEGREES,
    SITTING_SD,
    SLOWING_PER_C,
    UNKNOWN_C,
)

# These two hold wherever the config has no say, so that a feature does not depend on an alarm.
USUAL_RATE, USUAL_FLOOR = 0.01, 0.12


class Measure(IntEnum):
    """The ways in which a wave can change, and their places in an array of (measure, path).

    Loss and gain are of the first arrival's amplitude, and delay is the slowing. Shape is the
    residual.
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
            SITTING_SD,
            SITTING_DEGREES,
        )

    @cached_property
    def wholes(self) -> Trend:
        return Trend(self.baselines.whole, self.temperatures_c)

    @cached_property
    def slowings(self) -> Trend:
        return Trend(self.baselines.slowing, self.temperatures_c, self.transducers)

    @cached_property
    def knows_scatter(self) -> np.ndarray:
        """The paths on which the baselines show how much a healthy wave varies.

        Baselines that agree like repeats of one sitting do not, however many they are.
        """
        heard = self.wholes.counts > 1
        if self.levels.drifts or not heard.any():
            return self.levels.knows_scatter
        spread = np.sqrt((self.wholes.residuals**2).sum(axis=0)[heard] / self.wholes.degrees[heard])
        return self.levels.knows_scatter & (np.median(spread) > ONE_SITTING_SD)

    def limits(
        self, level: np.ndarray, now: Measures, temperature_c: float, rate: float, floor: float
    ) -> np.ndarray:
        """Return as (measure, path) the changes that a healthy recording passes with chance `rate`.

        `level` is the recording's departure, in which what all paths share makes room for more.
        Each measure has a fifth of the chance, and the last fifth is for a plate whose sittings
        differ more than usual. A path with too few baselines gets `floor`.
        """
        rate, noise = rate / (len(Measure) + 1), LEVEL_PER_NOISE * now.noise
        loss, gain = (
            np.fmax(self._level_limits(sign * level, temperature_c, rate, floor), noise)
            for sign in (-1, 1)
        )
        least = np.fmax(LEAST_SLOWING, LEAST_DELAY_PERIODS / now.flight_periods)
        slowing = np.fmax(self.slowings.limits(temperature_c, rate / 2)[0], least)
        return np.array([loss, gain, slowing, self._residual_limits("of_envelope", now, rate)])

    def _level_limits(
        self, change: np.ndarray, temperature_c: float, rate: float, floor: float
    ) -> np.ndarray:
        """Return each path's limit for a loss or a gain.

        A sitting moves all paths at once, so one that changes alone is held to a lower limit.
        """
        paths = max(int(self.levels.knows_scatter.sum()), 1)
        if paths > 1:
            rate /= 2
        sitting = -ndtri(rate / paths) * SITTING_SD
        whole, contrast = self.levels.limits(temperature_c, rate)
        others = (np.nansum(change) - np.nan_to_num(change)) / max(np.isfinite(change).sum() - 1, 1)
        if np.isfinite(change).sum() < 2:
            others += np.inf
        together = np.where(
            self.knows_scatter, np.maximum(whole, 2**0.5 * sitting), -np.log1p(-floor)
        )
        return np.fmin(together, np.maximum(contrast, sitting) + np.maximum(others, 0))

    def shape_of(self, now: Measures) -> np.ndarray:
        """Return the greater of the two residuals, each counted by the envelope's limit."""
        of_wave, of_envelope = (
            self._residual_limits(name, now, USUAL_RATE / len(Measure))
            for name in ("residual", "of_envelope")
        )
        return np.asarray(
            np.fmax(now.of_envelope, now.residual * np.fmin(of_envelope / of_wave, 1))
        )

    def _residual_limits(self, name: str, now: Measures, rate: float) -> np.ndarray:
        """Return each path's limit for one of the two residuals.

        Each baseline was fitted with those before it. The median of that, on all paths, passes over
        a glitch and over the first few. One that lay outside the earlier ones' temperatures shows
        their drift and not their scatter, so it does not count.
        """
        squares = np.ma.masked_invalid(getattr(self.baselines, name) ** 2)
        span_c = np.fmax.accumulate(self.temperatures_c) - np.fmin.accumulate(self.temperatures_c)
        squares[np.diff(span_c, prepend=0) > SAME_C] = np.ma.masked
        usual, counts = np.ma.median(squares) if squares.count() else 0.0, max(squares.count(), 1)
        paths = max(int(self.knows_scatter.sum()), 1)
        median, tail = (
            fdtri(RESIDUAL_DEGREES, RESIDUAL_DEGREES * counts, share)
            for share in (0.5, 1 - rate / paths)
        )
        scatter = np.where(self.knows_scatter, np.sqrt(usual * tail / median), 0)
        return np.fmax(np.maximum(scatter, LEAST_RESIDUAL), now.whole_noise)

    def widened(self, limits: np.ndarray, temperature_c: float) -> np.ndarray:
        """Return the limits with room for the drift outside the baselines' span."""
        outside_c = self.levels.outside_c(temperature_c)
        if np.isnan(temperature_c) != np.isnan(self.levels.range_c[0]) and not self.levels.drifts:
            outside_c = UNKNOWN_C
        per_c = np.array([LEVEL_PER_C, LEVEL_PER_C, SLOWING_PER_C, RESIDUAL_PER_C])
        return np.hypot(limits, per_c[:, None] * outside_c)
