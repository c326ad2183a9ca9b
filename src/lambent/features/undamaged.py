"""What a coupon's undamaged recordings say of each path: its level, its drift and its scatter.

A level is the log of the first arrival's amplitude.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import polygamma, stdtrit

from lambent.features.gaps import column_medians, gaps_filled

# These two hold wherever the config has no say, so that a feature does not depend on an alarm.
USUAL_RATE, USUAL_FLOOR = 0.01, 0.12
LEAST_DEGREES = 3
_LEAST_SPAN_C = 2.0
# Repeats that were taken within a minute agree better than any later recording will.
_LEAST_LIMIT = 0.03


@dataclass(frozen=True)
class Undamaged:
    """`levels` is (recording, path). `transducers` is their number, or 0 if that is unknown."""

    levels: np.ndarray
    temperatures_c: np.ndarray
    transducers: int

    @cached_property
    def range_c(self) -> tuple[float, float]:
        return np.fmin.reduce(self.temperatures_c), np.fmax.reduce(self.temperatures_c)

    @cached_property
    def reach_c(self) -> tuple[float, float]:
        """The temperatures for which the drift is known: half their span more on each side."""
        low, high = self.range_c
        margin = (high - low) / 2 * self._drifts
        return low - margin, high + margin

    @cached_property
    def _drifts(self) -> bool:
        return bool(self.range_c[1] - self.range_c[0] >= _LEAST_SPAN_C)

    @cached_property
    def _usual_c(self) -> float:
        return float(np.nanmean(self.temperatures_c)) if self._drifts else np.nan

    def _warmer(self, temperature_c: np.ndarray | float) -> np.ndarray:
        return np.nan_to_num(np.clip(temperature_c, *self.reach_c) - self._usual_c)

    @cached_property
    def _line(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each path's mean and its slope for each °C, and the residuals."""
        levels = gaps_filled(self.levels, column_medians(self.levels))
        warmer, mean = self._warmer(self.temperatures_c), levels.mean(axis=0)
        slope = warmer @ levels / (warmer @ warmer or 1.0)
        return mean, slope, levels - mean - np.outer(warmer, slope)

    def expected(self, temperature_c: float) -> np.ndarray:
        mean, slope, _ = self._line
        return mean + slope * self._warmer(temperature_c)

    @property
    def degrees(self) -> int:
        return len(self.levels) - 1 - self._drifts

    @property
    def knows_scatter(self) -> bool:
        return self.degrees >= LEAST_DEGREES

    @cached_property
    def _scatter(self) -> tuple[float, np.ndarray, float]:
        """The SD of what all paths share, that of the rest of each, and the rest's degrees.

        A few recordings tell little of one path, so its variance is drawn towards that of all, as
        far as the paths look alike. That is the moderated t of Smyth (2004).
        """
        heard = np.isfinite(self.levels).any(axis=0)
        residuals, degrees = self._line[2], self.degrees
        common = residuals[:, heard].mean(axis=1)
        own = ((residuals - common[:, None]) ** 2).sum(axis=0) / degrees + 1e-12
        # Paths that share a transducer share its scatter, and so do not each count in full.
        independent = min(heard.sum(), self.transducers or heard.sum()) - 1
        unlike = np.log(own[heard]).var() - polygamma(1, degrees / 2)
        prior = min(1 + 2 / max(unlike, 1e-9), degrees * max(independent - 1, 0))
        moderated = (prior * own[heard].mean() + degrees * own) / (prior + degrees)
        return float(np.sqrt(common @ common / degrees)), np.sqrt(moderated), degrees + prior

    def limits(self, temperature_c: float, rate: float, floor: float) -> np.ndarray:
        """The losses of level of which an undamaged recording passes any with chance `rate`.

        The worst path's loss is what all share plus the greatest of the rest. The limit is that
        greatest one's median, plus the two parts' tails added in quadrature.
        """
        unknown: np.ndarray | float = 0.0
        if np.isnan(temperature_c) and self._drifts:  # it may be any that was met
            unknown = np.abs(self._line[1]) * np.abs(self._warmer(np.array(self.range_c))).max()
        if not self.knows_scatter:
            return np.full(self.levels.shape[1], -np.log1p(-floor)) + unknown
        (common, own, degrees), paths = self._scatter, self.levels.shape[1]
        median, tail = stdtrit(degrees, np.array([0.5, 1 - rate]) ** (1 / paths))
        shared = stdtrit(self.degrees, 1 - rate) * common
        limits = median * own + np.hypot(shared, (tail - median) * own)
        warmer = self._warmer(self.temperatures_c)
        leverage = 1 / len(warmer) + self._warmer(temperature_c) ** 2 / (warmer @ warmer or 1.0)
        return np.hypot(limits * np.sqrt(1 + leverage), _LEAST_LIMIT) + unknown
