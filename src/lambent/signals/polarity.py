"""Notices a sensor whose leads have been swapped.

A wave that is half a period late also looks inverted, but its envelope has moved with it. So the
test is the phase at the lag where the envelopes match best. Damage changes a wave too much for
that against the baseline, so each recording is tested against the one before it. A swap is missed
if damage has changed the wave greatly between the two.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from lambent.signals.paths import Paths
from lambent.signals.refined import Aligned, Reference

_CLEAR = 0.7
_AS_THE_BASELINE = 0.5
_STILL = 0.003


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
        moved: np.ndarray,
    ) -> np.ndarray:
        """Return which channels of the next recording are upside down.

        A path's frequencies vote together, and it keeps its state until they clearly agree. A wave
        that agrees with the `nearest` baseline's is upright, whatever came before it. `moved`
        is how far each channel's slowing has changed since the last recording. A wave that has
        slowed may have turned its phase too, so that its sign says nothing.
        """
        last = reference.wave if self.last is None else self.last
        alive = ~now.dead & ~reference.dead

        def votes(other: np.ndarray) -> np.ndarray:
            return paths.mean(np.where(alive, _agreement(reference, now.wave, other), np.nan))

        agreement = votes(last)
        is_clear = (np.abs(agreement) > _CLEAR) & ~(paths.mean(moved) > _STILL)
        flipped = np.where(is_clear, agreement < 0, self.reversed)
        if flipped.any():
            flipped &= ~(votes(nearest) > _AS_THE_BASELINE)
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
