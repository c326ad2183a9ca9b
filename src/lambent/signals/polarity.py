"""Notices a sensor whose leads have been swapped.

A wave that is half a period late also looks inverted, but its envelope has moved with it. So the
test is the phase at the lag where the envelopes match best. Damage changes a wave too much for
that against the baseline, so each recording is tested against the one before it. A swap is missed
if damage has changed the wave greatly between the two.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from lambent.constants import (
    CLEAR_AGREEMENT,
    CLEAR_CROSSTALK,
    FALLING_BACK,
    LEAST_SLOWING,
    STILL_SLOWING,
    UPRIGHT_AGREEMENT,
)
from lambent.signals.paths import Paths
from lambent.signals.refined import Aligned, Reference, mean_in, power


@dataclass
class Polarity:
    """A tracker of reversed sensors through one baseline set's recordings, in order.

    It remembers only each channel's `last` upright wave and which paths are `reversed`.
    """

    last: np.ndarray | None = None
    reversed: np.ndarray | bool = False

    def reversed_channels(
        self,
        reference: Reference,
        paths: Paths,
        now: Aligned,
        nearest: np.ndarray,
        slowings: np.ndarray,
    ) -> np.ndarray:
        """Return which channels of the next recording are upside down.

        A path's frequencies vote together, and it keeps its state until they clearly agree. A wave
        that agrees with the `nearest` baseline's is upright, whatever came before it. `slowings`
        has each channel's at the last recording and now. A wave that has slowed in between may
        have turned its phase too, so that its sign says nothing. So may one that has ever slowed,
        or has just changed its size, while its crosstalk has kept its sign.
        """
        last = reference.wave if self.last is None else self.last
        alive = ~now.dead & ~reference.dead

        def votes(other: np.ndarray) -> np.ndarray:
            return paths.mean(np.where(alive, _agreement(reference, now.wave, other), np.nan))

        agreement = votes(last)
        is_tired = (np.abs(slowings[1]) > LEAST_SLOWING) | _is_resized(reference, now.wave, last)
        is_turned = is_tired & (_crosstalk_agreement(reference, now.wave, last) > 0)
        has_changed = paths.mean(np.abs(slowings[1] - slowings[0])) > STILL_SLOWING
        has_changed |= (paths.mean(np.where(alive, is_turned, np.nan)) >= 0.5) & (agreement < 0)
        is_clear = (np.abs(agreement) > CLEAR_AGREEMENT) & ~has_changed
        flipped = np.where(is_clear, agreement < 0, self.reversed)
        if flipped.any():
            flipped &= ~(votes(nearest) > UPRIGHT_AGREEMENT)
        self.reversed, channels = flipped, flipped[paths.of_channel] & alive
        self.last = np.where(alive[:, None], np.where(channels[:, None], -now.wave, now.wave), last)
        return np.asarray(channels)


@np.errstate(all="ignore")
def _agreement(reference: Reference, wave: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return for each channel a value from 1, for a copy of `other`, to -1 for its inverse."""
    now, last = reference.windows.after * wave, reference.windows.after * other
    match = fft.ifft(fft.fft(now) * np.conj(fft.fft(last)))
    size, channel = np.abs(match), np.arange(len(match))
    peak = size.argmax(axis=1)
    before, at, after = (size[channel, (peak + step) % reference.length] for step in (-1, 0, 1))
    between = (before - after) / (2 * (before - 2 * at + after))
    turned = match[channel, peak] * np.exp(2j * np.pi * between / reference.period)
    return np.nan_to_num(turned.real / np.linalg.norm(now, axis=1) / np.linalg.norm(last, axis=1))


@np.errstate(all="ignore")
def _is_resized(reference: Reference, wave: np.ndarray, other: np.ndarray) -> np.ndarray:
    now, last = (np.linalg.norm(reference.windows.after * one, axis=1) for one in (wave, other))
    return np.asarray(np.abs(np.log(now / last)) > FALLING_BACK)


def _crosstalk_agreement(reference: Reference, wave: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return each channel's correlation during the burst, or 0 where the crosstalk is not clear."""
    during = reference.windows.crosstalk
    is_clear = mean_in(during, power(other)) > CLEAR_CROSSTALK * reference.spectra.white_noise
    return np.where(is_clear, np.vecdot(during * other, wave).real, 0)
