"""Notices a sensor whose leads have been swapped.

A wave that is half a period late also looks inverted, but its envelope has moved with it. So the
test is the phase at the lag where the envelopes match best. Damage changes a wave too much for
that against the baseline, so each recording is tested against the one before it.
"""

import numpy as np
import pandas as pd
from scipy import fft

from lambent.features.refined import Comparison, Reference

_CLEAR = 0.7


class Polarity:
    """Follows the recordings that share one reference, in order.

    It remembers only each channel's `last` upright wave and which paths are `reversed`.
    """

    def __init__(self, reference: Reference) -> None:
        self._reference, self.last = reference, reference.wave
        paths = [channel.path for channel in reference.recording.channels]
        self._path = pd.factorize(np.array(paths))[0]
        self.reversed = np.zeros(self._path.max() + 1, bool)

    def reversed_channels(self, comparison: Comparison) -> np.ndarray:
        """A path's frequencies vote together, and it keeps its state until they clearly agree."""
        alive = ~np.isnan(comparison.indices[0])
        votes = np.bincount(self._path, np.where(alive, self._agreement(comparison.wave), 0))
        agreement = votes / np.maximum(np.bincount(self._path, alive), 1)
        self.reversed = np.where(np.abs(agreement) > _CLEAR, agreement < 0, self.reversed)
        channels = self.reversed[self._path] & alive
        upright = np.where(channels[:, None], -comparison.wave, comparison.wave)
        self.last = np.where(alive[:, None], upright, self.last)
        return channels

    @np.errstate(all="ignore")
    def _agreement(self, wave: np.ndarray) -> np.ndarray:
        """For each channel, from 1 for a copy of the last wave to -1 for an inverted one."""
        reference = self._reference
        now, last = reference.after * wave, reference.after * self.last
        match = fft.ifft(fft.fft(now) * np.conj(fft.fft(last)))
        size, channel = np.abs(match), np.arange(len(match))
        peak = size.argmax(axis=1)
        before, at, after = (size[channel, (peak + step) % reference.length] for step in (-1, 0, 1))
        between = (before - after) / (2 * (before - 2 * at + after))
        turned = match[channel, peak] * np.exp(2j * np.pi * between / reference.period)
        return np.nan_to_num(
            turned.real / np.linalg.norm(now, axis=1) / np.linalg.norm(last, axis=1)
        )
