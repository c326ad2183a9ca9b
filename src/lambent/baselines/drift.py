"""Models how one measure of each path drifts with temperature and scatters in the baselines.

Where the baselines span temperatures, each path follows a line through them. The scatter counts as
known from four baselines on, or from five if their temperatures differ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import polygamma, stdtrit

LEAST_DEGREES = 3
SAME_C = 1.0
_LEAST_SPAN_C = 2.0


@dataclass(frozen=True)
class Trend:
    """One measure's line against temperature on each path, and the scatter about that line.

    `values` is (recording, path), and is missing where a path was not heard. `transducers` is the
    number of transducers, or 0 if that is unknown. What all paths share, and the rest of each, is
    expected to scatter by `usual_sd`, which counts for at most `usual_degrees` recordings.
    """

    values: np.ndarray
    temperatures_c: np.ndarray
    transducers: int = 0
    usual_sd: float = 0.0
    usual_degrees: int = 0

    @cached_property
    def range_c(self) -> tuple[float, float]:
        return np.fmin.reduce(self.temperatures_c), np.fmax.reduce(self.temperatures_c)

    @cached_property
    def drifts(self) -> bool:
        """Whether the recordings span enough temperatures to show the drift."""
        return bool(self.range_c[1] - self.range_c[0] >= _LEAST_SPAN_C)

    def outside_c(self, temperature_c: float) -> float:
        """Return how far a temperature lies outside the recordings', or 0 if that is unknown."""
        low, high = self.range_c
        return float(np.nanmax([low - temperature_c, temperature_c - high, 0.0]))

    @cached_property
    def _heard(self) -> np.ndarray:
        return np.isfinite(self.values)

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of recordings in which each path was heard."""
        return np.asarray(self._heard.sum(axis=0))

    @cached_property
    def degrees(self) -> np.ndarray:
        """The degrees of freedom of each path's scatter."""
        return self.counts - np.where(self.drifts, 2, 1)

    @cached_property
    def knows_scatter(self) -> np.ndarray:
        return self.degrees >= LEAST_DEGREES

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.where(self._heard, values, 0).sum(axis=0) / np.maximum(self.counts, 1))

    def _warmer(self, temperature_c: np.ndarray | float) -> np.ndarray:
        """Return the °C above the recordings' mean, up to half their span past either end."""
        low, high = self.range_c
        if not self.drifts:
            return np.zeros(np.shape(temperature_c))
        within = np.clip(temperature_c, low - (high - low) / 2, high + (high - low) / 2)
        return np.nan_to_num(within - np.nanmean(self.temperatures_c))

    @cached_property
    def _line(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each path's slope for each °C, and the mean and the variance of its temperatures."""
        warmer = self._warmer(self.temperatures_c)[:, None]
        usual = self._mean(warmer)
        variance = self._mean((warmer - usual) ** 2)
        variance = np.where(variance > 0.1, variance, np.inf)  # heard at one temperature only
        return self._mean((warmer - usual) * self.values) / variance, usual, variance

    def expected(self, temperature_c: np.ndarray | float) -> np.ndarray:
        """Return each path's value on its line."""
        slope, usual, _ = self._line
        return np.asarray(self._mean(self.values) + slope * (self._warmer(temperature_c) - usual))

    @cached_property
    def residuals(self) -> np.ndarray:
        return np.nan_to_num(self.values - self.expected(self.temperatures_c[:, None]))

    def _interpolated(self, temperature_c: float) -> np.ndarray:
        """Return each path's value between the recordings next to a temperature, or at the last."""
        known = np.isfinite(self.temperatures_c)
        steps, step = np.unique(np.round(self.temperatures_c[known] / SAME_C), return_inverse=True)
        counts = np.bincount(step)
        means_c = np.bincount(step, self.temperatures_c[known]) / counts
        place = np.interp(temperature_c, means_c, np.arange(len(steps)))
        weights = np.maximum(1 - np.abs(step - place), 0) / counts[step]
        return np.asarray(
            self.expected(weights @ self.temperatures_c[known]) + weights @ self.residuals[known]
        )

    def departure(self, values: np.ndarray, temperature_c: float) -> np.ndarray:
        """Return how far each path lies from its undamaged value at this temperature.

        The line averages out the baselines' sittings, but it must not make a change. So the result
        is at most twice the difference from the neighbouring baselines, and outside their span at
        most that difference itself. With no temperature, any that they had will do.
        """
        from_line = values - self.expected(temperature_c)
        if not self.drifts:
            return np.asarray(from_line)
        if np.isnan(temperature_c):
            ends = self.expected(np.array(self.range_c)[:, None])
            return np.asarray(values - np.clip(values, ends.min(axis=0), ends.max(axis=0)))
        most = values - self._interpolated(temperature_c)
        most *= 1 if self.outside_c(temperature_c) > SAME_C else 2
        return np.asarray(np.clip(from_line, np.minimum(most, 0), np.maximum(most, 0)))

    @cached_property
    def _scatter(self) -> tuple[float, float, np.ndarray, float]:
        """The SD of what all paths share and its degrees, and those of the rest of each path.

        A few recordings tell little of one path, so its variance is drawn towards that of all, as
        far as the paths look alike. That is the moderated t of Smyth (2004).
        """
        known, degrees = self.knows_scatter, np.maximum(self.degrees, 1)
        heard, typical = self._heard & known, float(np.median(degrees[known]))
        common = (self.residuals * heard).sum(axis=1) / np.maximum(heard.sum(axis=1), 1)
        rest = ((self.residuals - common[:, None]) ** 2 * heard).sum(axis=0) / degrees + 1e-12
        # Paths that share a transducer share its scatter, and so do not each count in full.
        independent = min(known.sum(), self.transducers or known.sum()) - 1
        unlike = np.log(rest[known]).var() - polygamma(1, typical / 2)
        prior = min(1 + 2 / max(unlike, 1e-9), typical * max(independent - 1, 0))
        moderated = (prior * rest[known].mean() + degrees * rest) / (prior + degrees)
        # The usual scatter counts for less the more these recordings exceed it.
        expected = self.usual_sd**2 * (1 + 1 / known.sum())
        usual = self.usual_degrees * min(expected * typical / (common @ common + 1e-12), 1) ** 2
        shared = (common @ common + usual * expected) / (typical + usual)
        return float(np.sqrt(shared)), typical + usual, np.sqrt(moderated), typical + prior

    def limits(self, temperature_c: float, rate: float) -> tuple[np.ndarray, np.ndarray]:
        """Return two sets of one-sided limits, each passed on some path with the chance `rate`.

        The first is of a path's departure, and the second of that less the mean of the others'.
        The worst path's departure is what all share plus the greatest of the rest. Its limit is
        that greatest one's median, plus the two parts' tails added in quadrature. Both are missing
        where the scatter is unknown.
        """
        if not (paths := int(self.knows_scatter.sum())):
            return np.full(len(self.counts), np.nan), np.full(len(self.counts), np.nan)
        common, common_degrees, rest, degrees = self._scatter
        median, tail = stdtrit(degrees, np.array([0.5, 1 - rate]) ** (1 / paths))
        shared = stdtrit(common_degrees, 1 - rate) * common
        _, usual, variance = self._line
        leverage = (1 + (self._warmer(temperature_c) - usual) ** 2 / variance) / np.maximum(
            self.counts, 1
        )
        widened = np.where(self.knows_scatter, np.sqrt(1 + leverage), np.nan)
        whole = median * rest + np.hypot(shared, (tail - median) * rest)
        contrast = tail * rest * paths / (paths - 1) if paths > 1 else np.inf
        return whole * widened, contrast * widened
