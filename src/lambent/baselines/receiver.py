"""Tells a change of the receiver's gain from damage.

The gain scales the crosstalk and the noise with the wave, and damage leaves both alone. On real
joints each varies by a third of itself between recordings, so a small change must fit closely.
"""

import numpy as np

from lambent.baselines.measures import Measures
from lambent.constants import (
    GAIN_SITTING,
    GAIN_TOLERANCES,
    LARGE_IN_BOTH,
    LARGE_IN_ONE,
    LEAST_PATHS,
    SMALL_GAIN,
)


def receiver_gain(level: np.ndarray, now: Measures, baselines: Measures) -> np.ndarray:
    """Return the log of each path's gain where it seems to have changed, and elsewhere 0.

    `level` is the wave's change. Where there is no crosstalk, the noise alone must tell.
    """
    has_crosstalk = np.isfinite(now.crosstalk)
    current, known = (
        np.array(
            [
                np.where(has_crosstalk, measures.crosstalk, measures.noise_floor),
                measures.noise_floor,
            ]
        )
        for measures in (now, baselines)
    )
    low, high = np.fmin.reduce(known, axis=1), np.fmax.reduce(known, axis=1)
    # How far both have gone the wave's way, from the baseline that shows it best.
    along, size = np.where(level < 0, high - current, current - low), np.abs(level)
    large = (along.min(axis=0) > LARGE_IN_BOTH) & (along.max(axis=0) > LARGE_IN_ONE)
    large &= size > np.where(has_crosstalk, SMALL_GAIN, along.min(axis=0) / 2)
    small = (
        (np.abs(along - size) < np.outer(GAIN_TOLERANCES, size)).all(axis=0)
        & (size > SMALL_GAIN)
        & has_crosstalk
    )
    pooled = _pooled(np.where(has_crosstalk, level, np.nan), current - (low + high) / 2)
    # A higher gain can also cancel a loss, so that the wave itself shows nothing.
    risen = (current - high).min(axis=0)
    hidden = np.where((risen > LARGE_IN_ONE) & has_crosstalk, risen, pooled)
    return np.where(large | small, np.sign(level) * along.max(axis=0), hidden)


def _pooled(level: np.ndarray, changes: np.ndarray) -> float:
    """Return the gain of a receiver that all paths share, if their medians show one, or else 0.

    A converter's own noise does not scale, so for a large change the crosstalk is enough.
    """
    heard = np.isfinite(level + changes[0])
    if heard.sum() < LEAST_PATHS:
        return 0.0
    wave, both = np.median(level[heard]), np.median(changes[:, heard], axis=1)
    fits = (np.abs(both - wave) < GAIN_TOLERANCES[0] * abs(wave) + GAIN_SITTING) & (
        np.abs(both) > SMALL_GAIN
    )
    return float(both[0]) if fits[0] and (fits[1] or abs(wave) > LARGE_IN_ONE) else 0.0
