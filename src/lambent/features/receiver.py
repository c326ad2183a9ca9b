"""Tells a change of the receiver's gain from damage.

The gain scales the crosstalk and the noise with the wave, and damage leaves both alone. On real
joints each varies by a third of itself between recordings, so a small change must fit closely.
"""

import numpy as np

from lambent.features.measures import Measures

# Logs of ratios. A large change shows as at least these in the one and in the other.
_LESSER, _GREATER = 0.25, 0.4
# A small one is at least this, and they follow the wave to within these shares of it.
_SMALL, _CROSSTALK_FITS, _NOISE_FITS = 0.1, 0.15, 0.5


def receiver_gain(level: np.ndarray, now: Measures, baselines: Measures) -> np.ndarray:
    """Return the log of each path's gain where it seems to have changed, and elsewhere 0.

    `level` is the wave's change. Where there is no crosstalk, the noise alone must tell.
    """
    has_crosstalk = np.isfinite(now.crosstalk)
    found, known = (
        np.array([np.where(has_crosstalk, own.crosstalk, own.noise_floor), own.noise_floor])
        for own in (now, baselines)
    )
    low, high = np.fmin.reduce(known, axis=1), np.fmax.reduce(known, axis=1)
    # How far both have gone the wave's way, from the baseline that shows it best.
    along = np.where(level < 0, high - found, found - low)
    size = np.abs(level)
    large = (along.min(axis=0) > _LESSER) & (along.max(axis=0) > _GREATER)
    large &= size > along.min(axis=0) / 2
    fits = np.abs(along - size) < np.array([[_CROSSTALK_FITS], [_NOISE_FITS]]) * size
    small = fits.all(axis=0) & (size > _SMALL) & has_crosstalk
    # A higher gain can also cancel a loss, so that the wave itself shows nothing.
    risen = (found - high).min(axis=0)
    hidden = np.where((risen > _GREATER) & has_crosstalk, risen, 0.0)
    return np.where(large | small, np.sign(level) * along.max(axis=0), hidden)
