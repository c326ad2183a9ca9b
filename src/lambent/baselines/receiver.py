"""Tells a change of the receiver's gain from damage.

The gain scales the crosstalk and the noise with the wave, and damage leaves both alone. On real
joints each varies by a third of itself between recordings, so a small change must fit closely.
"""

import numpy as np

from lambent.baselines.measures import Measures

# These are logs of ratios. A large change of gain moves both the crosstalk and the noise by the
# first, and one of them by the second.
_LARGE_IN_BOTH, _LARGE_IN_ONE = 0.25, 0.4
# A small change is at least this. Crosstalk and noise must follow it to within these shares.
_SMALL, _TOLERANCES = 0.1, np.array([[0.15], [0.5]])
# Over several paths they are known well, and may also miss the wave by what a sitting adds to it.
_POOLED_PATHS, _SITTING = 3, 0.07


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
    large = (along.min(axis=0) > _LARGE_IN_BOTH) & (along.max(axis=0) > _LARGE_IN_ONE)
    large &= size > np.where(has_crosstalk, _SMALL, along.min(axis=0) / 2)
    small = (
        (np.abs(along - size) < _TOLERANCES * size).all(axis=0) & (size > _SMALL) & has_crosstalk
    )
    pooled = _pooled(np.where(has_crosstalk, level, np.nan), current - (low + high) / 2)
    # A higher gain can also cancel a loss, so that the wave itself shows nothing.
    risen = (current - high).min(axis=0)
    hidden = np.where((risen > _LARGE_IN_ONE) & has_crosstalk, risen, pooled)
    return np.where(large | small, np.sign(level) * along.max(axis=0), hidden)


def _pooled(level: np.ndarray, changes: np.ndarray) -> float:
    """Return the gain of a receiver that all paths share, if their medians show one, or else 0.

    A converter's own noise does not scale, so for a large change the crosstalk is enough.
    """
    heard = np.isfinite(level + changes[0])
    if heard.sum() < _POOLED_PATHS:
        return 0.0
    wave, both = np.median(level[heard]), np.median(changes[:, heard], axis=1)
    fits = (np.abs(both - wave) < _TOLERANCES[0] * abs(wave) + _SITTING) & (np.abs(both) > _SMALL)
    return float(both[0]) if fits[0] and (fits[1] or abs(wave) > _LARGE_IN_ONE) else 0.0
