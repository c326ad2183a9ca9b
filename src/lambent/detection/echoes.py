"""Locates the source of an echo by delay-and-sum imaging.

Damage off the paths adds an echo. The best-fitting copy of its baseline is taken from each wave,
and what is left is averaged at the time that an echo from each point would take. The speed in each
direction is learned from the baselines' first arrivals.
"""

from dataclasses import dataclass

import numpy as np

from lambent.signals.residual import Residual

# A true first arrival comes within this share of the time that the other paths suggest.
_ARRIVAL_TOLERANCE = 0.12
_ROUNDS = 6
# What is expected before any path speaks, as shares: of an arrival's error, of a lag that all paths
# share, and of the harmonics of the slowness.
_ARRIVAL_SD, _LAG_SD, _HARMONIC_SDS = 0.02, 0.1, (0.3, 0.3, 0.1, 0.1)


def _harmonics(ways: np.ndarray) -> np.ndarray:
    """Return each way's length times the five terms of its direction. Ways are complex numbers."""
    twice = np.exp(2j * np.angle(ways))
    return np.abs(ways)[..., None] * np.stack(
        [np.ones(ways.shape), twice.real, twice.imag, (twice**2).real, (twice**2).imag], -1
    )


@dataclass(frozen=True)
class TravelTimes:
    """The first arrival's time, as a lag and a slowness that depends on the direction.

    `used` marks the paths that it was learned from, and `error_us` is how far they miss it.
    """

    lag_us: float
    terms: np.ndarray
    used: np.ndarray
    error_us: float

    def along(self, ways_mm: np.ndarray) -> np.ndarray:
        return np.asarray(_harmonics(ways_mm) @ self.terms)

    @classmethod
    def of(
        cls, ways_mm: np.ndarray, arrivals_us: np.ndarray, gates_us: np.ndarray
    ) -> "TravelTimes":
        """Learn from the paths that show their true first arrival, starting from the longest.

        On a short path the gate hides it, and its tail or a later packet passes for it.
        """
        lengths_mm, design = np.abs(ways_mm), np.c_[np.ones(len(ways_mm)), _harmonics(ways_mm)]
        used = lengths_mm >= 0.8 * np.quantile(lengths_mm, 0.9)
        usual_us, slowness = (
            np.median(arrivals_us[used]),
            np.median((arrivals_us / lengths_mm)[used]),
        )
        sds = np.r_[_LAG_SD * usual_us, slowness * np.r_[100, _HARMONIC_SDS]] / (
            _ARRIVAL_SD * usual_us
        )
        for _ in range(_ROUNDS):
            normal = design[used].T @ design[used] + np.diag(sds**-2)
            fitted = np.linalg.solve(normal, design[used].T @ arrivals_us[used])
            expected_us = design @ fitted
            agrees = (expected_us > gates_us) & (
                np.abs(arrivals_us / expected_us - 1) < _ARRIVAL_TOLERANCE
            )
            used = agrees if agrees.sum() > 1 else used
        error_us = np.sqrt(np.mean((arrivals_us - expected_us)[used] ** 2))
        return cls(float(fitted[0]), fitted[1:], used, float(error_us))


def delay_and_sum(
    residual: Residual, places: np.ndarray, times: TravelTimes, legs_mm: np.ndarray
) -> np.ndarray:
    """Return the residual of each of these paths at the time that an echo from each point takes.

    `legs_mm` is (path, end, y, x), with the way from each end to each point.
    """
    envelopes, time = residual.envelopes[places], np.arange(residual.envelopes.shape[1])
    echoes_us = times.lag_us + times.along(legs_mm).sum(axis=1)
    at = (echoes_us - residual.starts_us[places, None, None]) / residual.step_us
    return np.array(
        [
            np.interp(when, time, envelope, 0, 0)
            for when, envelope in zip(at, envelopes, strict=True)
        ]
    )
