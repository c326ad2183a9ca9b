"""Learns how undamaged waves vary, and finds what of a later wave that does not explain."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from lambent.constants import FURTHEST, WAYS
from lambent.signals.refined import advanced, power
from lambent.signals.template import Template


@dataclass(frozen=True)
class Variations:
    """The ways in which undamaged waves vary, as (channel, way, time), the commonest first.

    The complex waves show more, but hide a change in the size of a packet whose phase varies, so
    the envelopes have theirs too.
    """

    of_waves: np.ndarray
    of_envelopes: np.ndarray

    @classmethod
    def of(cls, template: Template, waves: np.ndarray) -> "Variations":
        """Learn from aligned waves as (wave, channel, time), with 0 where nothing was heard."""
        waves = template.compressed(np.nan_to_num(waves)).swapaxes(0, 1)
        waves = waves * template.windows.after[:, None]
        sizes = np.linalg.norm(waves, axis=2, keepdims=True)
        waves = waves / np.where(sizes > 0, sizes, 1)
        leading, time = _leading(waves), np.arange(waves.shape[2])
        by_stretch = leading[:, 0] * ((time - template.windows.origin) / len(time)).astype("f4")
        return cls(np.concatenate([leading, by_stretch[:, None]], axis=1), _leading(np.abs(waves)))

    def moved(self, old: Template, new: Template) -> "Variations":
        """Return these ways of an old template on the samples of a new one, and at its trigger."""
        length = new.wave.shape[1]
        earlier = old.windows.origin[:, 0] * length / old.wave.shape[1] - new.windows.origin[:, 0]
        moved = [
            np.stack([advanced(way, earlier, length) for way in spectra.swapaxes(0, 1)], axis=1)
            for spectra in (fft.fft(self.of_waves), fft.rfft(self.of_envelopes))
        ]
        return Variations(fft.ifft(moved[0], length), fft.irfft(moved[1], length))

    def joined(self, earlier: "Variations") -> "Variations":
        """Return these ways, and those in which earlier waves varied about their own mean."""

        def both(own: np.ndarray, other: np.ndarray) -> np.ndarray:
            sizes = [np.linalg.norm(ways[:, :1], axis=2, keepdims=True) for ways in (own, other)]
            return np.hstack([own, other[:, 1:] * sizes[0] / np.where(sizes[1] > 0, sizes[1], 1)])

        return Variations(
            both(self.of_waves, earlier.of_waves), both(self.of_envelopes, earlier.of_envelopes)
        )


def _leading(waves: np.ndarray) -> np.ndarray:
    """Return each channel's leading singular vectors, times their singular values."""
    _, mixes = np.linalg.eigh(waves @ np.conj(waves).swapaxes(1, 2))
    return np.asarray(np.conj(mixes[:, :, ::-1][:, :, :WAYS]).swapaxes(1, 2) @ waves)


def _left(
    wave: np.ndarray, ways: np.ndarray, both: np.ndarray, furthest: float = np.inf
) -> np.ndarray:
    """Return the power that is left of a wave, once these ways are projected out of it.

    Each is taken up to `furthest` times as far as the undamaged waves usually go.
    """
    ways, wave = ways * both[:, None], np.nan_to_num(wave) * both
    inverse = np.linalg.pinv(np.conj(ways) @ ways.swapaxes(1, 2), 1e-6, hermitian=True)
    mix = inverse @ np.vecdot(ways, wave[:, None])[..., None]
    mix *= np.fmin(furthest * np.abs(mix[:, :1] / mix), 1)
    return np.asarray(np.abs(wave - (mix * ways).sum(axis=1)) ** 2)


def unexplained(
    wave: np.ndarray, both: np.ndarray, noise: np.ndarray, variations: Variations
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the sizes of what is left and of the noise, over the wave's, and where it is left.

    The first is (kind, channel), of the complex wave and of its envelope. Neither counts the noise.
    """
    of_wave = _left(wave, variations.of_waves, both)
    of_envelope = _left(np.abs(wave), variations.of_envelopes, both, FURTHEST)
    energy, of_noise = power(wave * both).sum(axis=1), noise * both.sum(axis=1)
    sizes = np.sqrt(np.maximum(np.sum([of_wave, of_envelope], axis=2) - of_noise, 0) / energy)
    return sizes, np.sqrt(of_noise / energy), np.sqrt(np.maximum(of_wave, of_envelope))
