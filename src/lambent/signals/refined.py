"""Frees a wave of trigger, crosstalk, noise and gain, so that it can be set against another.

Traces become band-passed analytic signals at about two samples a period, which is all that the
band holds and makes every later step cheap. Times are in those samples.

1. Band-pass each trace around the burst's frequency, with a Gaussian of 35% of it.
2. Shift it so that its excitation matches the reference's, and divide it by the gain and by the
   excitation's size.
3. Gate out the crosstalk and find the first arrival, as `windows` describes.

The config's `signals.band_khz` replaces the band, and `signals.window_us` the windows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from lambent.constants import BAND, LEAST_SNR
from lambent.schema import Recording
from lambent.signals.settings import SignalSettings, duration_us, starts_us
from lambent.signals.windows import windows_of

# Log ratios of energy: of a wave that is gone, and of a trace that lacks even noise.
_SILENCE, _FLAT = np.log(1e-5), np.log(1e-10)


@dataclass(frozen=True)
class Spectra:
    """Band-passed spectra, corrected for gain, and the power that noise alone would give.

    `frequency` is that of the burst, in bins, wherever the band lies.
    """

    received: np.ndarray
    excitation: np.ndarray | None
    white_noise: np.ndarray
    frequency: np.ndarray


@dataclass(frozen=True)
class Aligned:
    """A recording that is corrected to its reference's trigger, gain and drive.

    `wave` is the analytic signal of `spectrum`, and `noise` the power of the noise in it. Each
    channel was moved by `shift` and divided by `scale`, of which `drive` is the excitation's part.
    `energy` is the log of the first arrival's energy over the reference's, even where the wave is
    `dead`. `frequency_ratio` is the burst's frequency over the reference's.
    """

    spectrum: np.ndarray
    wave: np.ndarray
    noise: np.ndarray
    energy: np.ndarray
    dead: np.ndarray
    shift: np.ndarray
    scale: np.ndarray
    drive: np.ndarray
    frequency_ratio: np.ndarray


def power(z: np.ndarray) -> np.ndarray:
    """Return the squared magnitude of each complex value."""
    return z.real**2 + z.imag**2


def _transform(traces: np.ndarray) -> np.ndarray:
    return fft.rfft(traces.astype(np.float32, copy=False))


def advanced(spectrum: np.ndarray, shift: np.ndarray, length: int) -> np.ndarray:
    """Return the spectrum with each channel moved earlier by its `shift`."""
    turn = np.outer(2 * np.pi * shift / length, np.arange(spectrum.shape[1])).astype("f4")
    return np.asarray(spectrum * phasor(turn))


def phasor(angle: np.ndarray) -> np.ndarray:
    """Return exp(i angle) in single precision, in which sine and cosine are the quicker way."""
    turned = np.empty(angle.shape, np.complex64)
    turned.real, turned.imag = np.cos(angle), np.sin(angle)
    return turned


class Reference:
    """An undamaged recording, with the band and the windows that it sets for later ones."""

    def __init__(self, recording: Recording, signal_settings: SignalSettings | None = None) -> None:
        signal_settings = signal_settings or SignalSettings()
        self.recording, self._passband = recording, signal_settings.passband(recording)
        burst = recording.received if recording.excitation is None else recording.excitation
        bursts, waves = (self._passed(_transform(traces)) for traces in (burst, recording.received))
        self.frequency = _burst_frequency(np.abs(bursts * waves))
        highest = 2 * self.frequency.max()
        if self._passband is not None:
            highest = max(highest, np.flatnonzero(self._passband > 0.05)[-1])
        self.length = fft.next_fast_len(max(int(highest), 64))
        self.period, self.step_us = (
            self.length / self.frequency,
            duration_us(recording) / self.length,
        )
        bins = np.arange(min(self.length, waves.shape[1]))
        self.band = np.exp(-0.5 * ((bins / self.frequency[:, None] - 1) / BAND) ** 2, dtype="f4")
        if self._passband is not None:
            self.band[:] = self._passband[bins]
        self.band[:, 0] = 0
        self.spectra = self._spectra(recording)
        self.wave, excitation = (
            fft.ifft(self.spectra.received, self.length),
            self.spectra.excitation,
        )
        self.windows = windows_of(
            np.abs(self.wave),
            None if excitation is None else np.abs(fft.ifft(excitation, self.length)),
            self.period[:, None],
            -starts_us(recording)[:, None] / self.step_us,
            signal_settings.window(recording),
        )
        self.energy = np.vecdot(self.windows.arrival, power(self.wave))
        self.dead = self._is_dead(power(self.wave), self.spectra.white_noise) | ~(self.energy > 0)
        self.lags = np.rint(fft.fftfreq(self.length) * self.length)

    @cached_property
    def frequency_khz(self) -> float:
        """The burst's frequency, as the median over the channels that hold a wave."""
        alive = self.frequency[~self.dead]
        return float(np.median(alive) / duration_us(self.recording) * 1e3) if len(alive) else np.nan

    @property
    def holds_waves(self) -> bool:
        """Whether at least half of the channels hold a wave."""
        return bool(self.dead.mean() <= 0.5)

    def _passed(self, spectrum: np.ndarray) -> np.ndarray:
        """Return the spectrum without what lies outside the user's band, if there is one."""
        return spectrum if self._passband is None else spectrum * self._passband

    def _gain(self, recording: Recording) -> np.ndarray:
        return 10 ** (np.nan_to_num(recording.gain_db - self.recording.gain_db) / 20)

    def _spectra(self, recording: Recording) -> Spectra:
        width = self.band.shape[1]
        received = _transform(recording.received)
        scale = (1 / self._gain(recording)).astype(np.float32)
        highest = received[:, -max(received.shape[1] // 16, 2) :]
        noise = power(highest).mean(axis=1) * np.vecdot(self.band, self.band) / self.length**2
        burst, excitation = received, None
        if recording.excitation is not None and self.recording.excitation is not None:
            burst = _transform(recording.excitation)
            excitation = burst[:, :width] * self.band
        frequency = _mean_frequency(self._passed(burst))
        passed = received[:, :width] * self.band * scale[:, None]
        return Spectra(passed, excitation, noise * scale**2, frequency)

    def _is_dead(self, powers: np.ndarray, white_noise: np.ndarray) -> np.ndarray:
        """Return which channels hold no wave.

        Such a channel is hardly stronger after the burst than before it, or than the noise outside
        the band.
        """
        before, after = (
            mean_in(window, powers) for window in (self.windows.before, self.windows.coda)
        )
        return ~(after > LEAST_SNR * np.maximum(before, white_noise))

    def peak_lag(self, match: np.ndarray, strength: np.ndarray) -> np.ndarray:
        """Return the lag at which each channel's cross-correlation peaks.

        The envelope's peak picks the period, and the phase there the place within it.
        """
        peak = (np.arange(len(match)), strength.argmax(axis=1))
        return self.lags[peak[1]] - np.angle(match[peak]) / (2 * np.pi) * self.period

    @np.errstate(all="ignore")
    def align(self, recording: Recording) -> Aligned:
        """Return a recording corrected to this one's trigger, gain and drive.

        It must have this one's channels and sampling.
        """
        spectra = self._spectra(recording)
        spectrum = spectra.received
        reference_burst = self.spectra.excitation
        burst = spectra.excitation
        if reference_burst is None or burst is None:
            drive = np.nan_to_num(recording.amplitude / self.recording.amplitude, nan=1.0)
            shift = np.zeros(len(drive))
        else:
            drive = np.sqrt(
                np.vecdot(burst, burst).real / np.vecdot(reference_burst, reference_burst).real
            )
            match = fft.ifft(burst * np.conj(reference_burst), self.length)
            shift = np.nan_to_num(self.peak_lag(match, power(match)))
            spectrum = advanced(spectrum, shift, self.length)
        spectrum = spectrum / drive[:, None].astype(np.float32)
        wave, white_noise = fft.ifft(spectrum, self.length), spectra.white_noise / drive**2
        powers = power(wave)
        energy = np.log(np.vecdot(self.windows.arrival, powers) / self.energy)
        before = np.where(
            self.windows.before.any(axis=1), mean_in(self.windows.before, powers), np.inf
        )
        return Aligned(
            spectrum,
            wave,
            noise=np.minimum(before, white_noise),
            energy=np.where(self.dead | (energy < _FLAT), np.nan, energy),
            dead=self._is_dead(powers, white_noise) | ~(energy > _SILENCE),
            shift=shift,
            scale=drive * self._gain(recording),
            drive=drive,
            frequency_ratio=spectra.frequency / self.spectra.frequency,
        )


def mean_in(window: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return each channel's mean within a window, or 0 if that is empty."""
    return np.asarray(np.vecdot(window, values) / np.maximum(window.sum(axis=1), 1))


@np.errstate(invalid="ignore")
def _mean_frequency(spectrum: np.ndarray) -> np.ndarray:
    """Return each channel's mean frequency in bins, which is missing for a flat trace.

    It is weighted by the square of the power, so that noise hardly counts.
    """
    powers = power(spectrum[:, 2:])
    weights = (powers / powers.max(axis=1, keepdims=True)) ** 2
    return weights @ np.arange(2, spectrum.shape[1], dtype=weights.dtype) / weights.sum(axis=1)


def _burst_frequency(spectrum: np.ndarray) -> np.ndarray:
    """Return the centre of the strongest lobe of each channel's cross-spectrum, in bins.

    The excitation alone would mislead: driven past its range, it gains lobes that carry no wave.
    """
    spectrum = np.nan_to_num(spectrum)
    spectrum[:, :2] = 0
    bins = np.arange(spectrum.shape[1])
    peak = spectrum.argmax(axis=1)[:, None]
    lobe = np.where((bins > 0.6 * peak) & (bins < 1.4 * peak), spectrum, 0)
    total = lobe.sum(axis=1)
    centres = (lobe * bins).sum(axis=1)[total > 0] / total[total > 0]
    frequency = np.full(len(spectrum), np.median(centres) if len(centres) else 2.0)
    frequency[total > 0] = centres
    return frequency
