"""The refined signal features: the first arrival, freed of trigger, crosstalk, noise and gain.

Traces become band-passed analytic signals at about two samples a period, which is all that the
band holds and makes every later step cheap. Times are in those samples.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from lambent.features.measuring import Measuring, duration_us, starts_us
from lambent.features.stretch import best_stretch, stretched
from lambent.schema import Kind, Recording

INDICES = (Kind.ENERGY, Kind.DELAY, Kind.SCATTER, Kind.COHERENCE)
_BAND = 0.35  # the filter's standard deviation, over the burst's frequency
_EDGE = 0.1  # a burst or a wave begins where its envelope reaches this share of its peak
_RINGING_PERIODS = 1.5  # crosstalk outlasts the burst by about this much
_USUAL_BURST_PERIODS = 5.0
_MOST_DELAY_PERIODS = 2.0
_MOST_ADVANCE_PERIODS = 0.5
_SCATTER_BURSTS = 4
_LEAST_SNR = 4.0
# Log ratios of energy: of a wave that is gone, and of a trace that lacks even noise.
_SILENCE, _FLAT = np.log(1e-5), np.log(1e-10)


@dataclass(frozen=True)
class Spectra:
    """Band-passed spectra, corrected for gain, and the power that noise alone would give.

    `frequency` is the burst's own, in bins, wherever the band lies.
    """

    received: np.ndarray
    excitation: np.ndarray | None
    white_noise: np.ndarray
    frequency: np.ndarray


@dataclass(frozen=True)
class Comparison:
    """`indices` is (index, channel), missing where `dead`.

    `energy` is the first index even where the wave is lost in the noise, and `coda` the same log
    ratio over the longer window. `wave` is the analytic signal once each channel's `shift` of the
    trigger, its `scale` by gain and drive, and the common `stretch` are undone. `frequency_ratio`
    is each channel's burst frequency over the reference's.
    """

    indices: np.ndarray
    dead: np.ndarray
    energy: np.ndarray
    coda: np.ndarray
    shift: np.ndarray
    scale: np.ndarray
    stretch: float
    trigger_periods: float
    drive: float
    wave: np.ndarray
    frequency_ratio: np.ndarray


def _power(z: np.ndarray) -> np.ndarray:
    return z.real**2 + z.imag**2


def _transform(traces: np.ndarray) -> np.ndarray:
    return fft.rfft(traces.astype(np.float32, copy=False))


class Reference:
    """An undamaged recording, with the band and the windows that it sets for later ones."""

    def __init__(self, recording: Recording, measuring: Measuring | None = None) -> None:
        measuring = measuring or Measuring()
        self.recording, self._passband = recording, measuring.passband(recording)
        burst = recording.received if recording.excitation is None else recording.excitation
        bursts, waves = (self._passed(_transform(own)) for own in (burst, recording.received))
        self.frequency = _burst_frequency(np.abs(bursts * waves))
        highest = 2 * self.frequency.max()
        if self._passband is not None:
            highest = max(highest, np.flatnonzero(self._passband > 0.05)[-1])
        self.length = fft.next_fast_len(max(int(highest), 64))
        self.period = self.length / self.frequency
        bins = np.arange(min(self.length, waves.shape[1]))
        self.band = np.exp(-0.5 * ((bins / self.frequency[:, None] - 1) / _BAND) ** 2, dtype="f4")
        if self._passband is not None:
            self.band[:] = self._passband[bins]
        self.band[:, 0] = 0
        self.spectra = self._spectra(recording)
        self.wave = fft.ifft(self.spectra.received, self.length)
        self._set_windows(measuring.window(recording))

    @cached_property
    def frequency_khz(self) -> float:
        """The burst's, as the median over the channels that hold a wave."""
        seconds = self.recording.interval_s * self.recording.received.shape[1]
        alive = self.frequency[~self.dead]
        return float(np.median(alive) / seconds / 1e3) if len(alive) else np.nan

    def _passed(self, spectrum: np.ndarray) -> np.ndarray:
        """Without what lies outside the user's band, if there is one."""
        return spectrum if self._passband is None else spectrum * self._passband

    def _gain(self, recording: Recording) -> np.ndarray:
        return 10 ** (np.nan_to_num(recording.gain_db - self.recording.gain_db) / 20)

    def _spectra(self, recording: Recording) -> Spectra:
        width = self.band.shape[1]
        received = _transform(recording.received)
        scale = (1 / self._gain(recording)).astype(np.float32)
        highest = received[:, -max(received.shape[1] // 16, 2) :]
        noise = _power(highest).mean(axis=1) * np.vecdot(self.band, self.band) / self.length**2
        burst, excitation = received, None
        if recording.excitation is not None and self.recording.excitation is not None:
            burst = _transform(recording.excitation)
            excitation = burst[:, :width] * self.band
        frequency = _mean_frequency(self._passed(burst))
        passed = received[:, :width] * self.band * scale[:, None]
        return Spectra(passed, excitation, noise * scale**2, frequency)

    def _set_windows(self, given: tuple[np.ndarray, np.ndarray] | None) -> None:
        time, period = np.arange(self.length), self.period[:, None]
        if self.spectra.excitation is None:
            start = gate = np.zeros_like(period)
            burst = _USUAL_BURST_PERIODS * period
            trigger = -starts_us(self.recording) / duration_us(self.recording) * self.length
            self.origin = trigger[:, None] + burst / 2
        else:
            envelope = np.abs(fft.ifft(self.spectra.excitation, self.length))
            peak = envelope.argmax(axis=1)[:, None]
            quiet = envelope < _EDGE * envelope.max(axis=1, keepdims=True)
            start = np.where(quiet & (time < peak), time, 0).max(axis=1, keepdims=True)
            end = np.where(quiet & (time > peak), time, self.length).min(axis=1, keepdims=True)
            burst, gate = np.maximum(end - start, period), end + _RINGING_PERIODS * period
            self.origin = (start + end) / 2
        if given:
            opens, closes = (self.length * share for share in given)
            gate = np.minimum(gate, opens)
        # The transform is circular, so each end of the trace leaks into the other.
        self.after = after = (time >= gate) & (time < self.length - period)
        envelope = np.abs(self.wave) * after
        onset = (envelope > _EDGE * envelope.max(axis=1, keepdims=True)).argmax(axis=1)[:, None]
        phase, bursts = (time - onset + 0.5) / burst, _SCATTER_BURSTS
        if given:
            onset, phase, bursts = opens, (time - opens) / np.maximum(closes - opens, 2), 1
        self.arrival = (np.clip(4 * np.minimum(phase, 1 - phase), 0, 1) * after).astype("f4")
        self.coda = ((phase > 0) & (phase < bursts) & after).astype("f4")
        self.before = ((time < start - 2 * period) & (time > 3 * period)).astype("f4")
        self.onset_periods = np.maximum((onset - start)[:, 0] / self.period, 1.0)
        power = _power(self.wave)
        self.envelope = np.sqrt(power)
        self.energy, self.coda_energy = np.vecdot(self.arrival, power), np.vecdot(self.coda, power)
        self.dead = self._is_dead(power, self.spectra.white_noise) | ~(self.energy > 0)
        self.template = np.conj(fft.fft(self.arrival * self.wave))
        self.window = np.conj(fft.rfft(self.arrival))
        self.lags = np.rint(fft.fftfreq(self.length) * self.length)
        lag_periods = self.lags / period
        # Neighbouring periods of a burst look alike, so a longer delay needs clear evidence.
        self.doubt = (
            np.exp(-((lag_periods / 2) ** 2)) * (np.abs(lag_periods) <= _MOST_DELAY_PERIODS)
        ).astype("f4")

    def _is_dead(self, power: np.ndarray, white_noise: np.ndarray) -> np.ndarray:
        """No stronger after the burst than before it, or than the noise outside the band."""
        before = np.vecdot(self.before, power) / np.maximum(self.before.sum(axis=1), 1)
        after = np.vecdot(self.coda, power) / np.maximum(self.coda.sum(axis=1), 1)
        return ~(after > _LEAST_SNR * np.maximum(before, white_noise))

    def _aligned(
        self, recording: Recording, spectra: Spectra
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The received spectrum on our trigger, and each channel's drive over ours and shift."""
        ours, theirs = self.spectra.excitation, spectra.excitation
        if ours is None or theirs is None:
            drive = np.nan_to_num(recording.amplitude / self.recording.amplitude, nan=1.0)
            return spectra.received, drive, np.zeros(len(drive))
        drive = np.sqrt(np.vecdot(theirs, theirs).real / np.vecdot(ours, ours).real)
        match = fft.ifft(theirs * np.conj(ours), self.length)
        shift = np.nan_to_num(self._peak_lag(match, _power(match)))
        turn = np.outer(2 * np.pi * shift / self.length, np.arange(ours.shape[1])).astype("f4")
        moved = np.empty(turn.shape, np.complex64)
        moved.real, moved.imag = np.cos(turn), np.sin(turn)
        return spectra.received * moved, drive, shift

    def _peak_lag(self, match: np.ndarray, strength: np.ndarray) -> np.ndarray:
        """The envelope's peak picks the period, and the phase there the place within it."""
        peak = (np.arange(len(match)), strength.argmax(axis=1))
        return self.lags[peak[1]] - np.angle(match[peak]) / (2 * np.pi) * self.period

    @np.errstate(all="ignore")
    def compare(self, recording: Recording, most_stretch: float = 0.0) -> Comparison:
        """The four indices of a recording that has this one's channels and sampling.

        It is first stretched in time by up to `most_stretch`, to match this one best.
        """
        spectra, stretch = self._spectra(recording), 0.0
        received, drive, shift = self._aligned(recording, spectra)
        received = received / drive[:, None].astype(np.float32)
        if most_stretch > 0:
            template = self.coda * self.wave * ~self.dead[:, None]
            stretch = best_stretch(received, template, self.origin, most_stretch)
            received = fft.fft(stretched(received, stretch, self.origin, self.length))
        wave = fft.ifft(received, self.length)
        power = _power(wave)
        match = fft.ifft(received * self.template[:, : received.shape[1]], self.length)
        energies = fft.irfft(fft.rfft(power) * self.window, self.length)
        floor = 1e-3 * energies[:, :1]
        coherence2 = _power(match) / (np.maximum(energies, floor) * self.energy[:, None])
        delay = self._peak_lag(match, coherence2 * self.doubt)
        # Damage only slows a wave, so a large advance is a delay that has slipped by a period.
        periods = delay / self.period
        periods += np.ceil(np.maximum(-_MOST_ADVANCE_PERIODS - periods, 0))
        # Between envelopes: temperature alone turns the phase enough to swamp a plain residual.
        scattered = np.vecdot(self.coda, (np.sqrt(power) - self.envelope) ** 2)
        coda_energy = np.vecdot(self.coda, power)
        indices = np.array(
            [
                np.log(np.vecdot(self.arrival, power) / self.energy),
                periods / self.onset_periods,
                scattered / (self.coda_energy + coda_energy),
                np.abs(np.vecdot(self.coda * self.wave, wave))
                / np.sqrt(self.coda_energy)
                / np.sqrt(coda_energy),
            ]
        )
        dead = self._is_dead(power, spectra.white_noise / drive**2) | ~(indices[0] > _SILENCE)
        energy = np.where(self.dead | (indices[0] < _FLAT), np.nan, indices[0])
        indices[:, dead | self.dead | ~np.isfinite(indices).all(axis=0)] = np.nan
        known = drive[drive > 0]
        return Comparison(
            indices,
            dead,
            energy,
            coda=np.log(coda_energy / self.coda_energy),
            shift=shift,
            scale=drive * self._gain(recording),
            stretch=stretch,
            trigger_periods=float(np.median(shift / self.period)),
            drive=float(np.median(known)) if len(known) else 1.0,
            wave=wave,
            frequency_ratio=spectra.frequency / self.spectra.frequency,
        )


@np.errstate(invalid="ignore")
def _mean_frequency(spectrum: np.ndarray) -> np.ndarray:
    """In bins, weighed by the square of the power, so that noise has no say. Missing if flat."""
    power = _power(spectrum[:, 2:])
    weights = (power / power.max(axis=1, keepdims=True)) ** 2
    return weights @ np.arange(2, spectrum.shape[1], dtype=weights.dtype) / weights.sum(axis=1)


def _burst_frequency(spectrum: np.ndarray) -> np.ndarray:
    """In bins, the centre of the strongest lobe of the cross-spectrum.

    The excitation alone would mislead: driven past its range, it gains lobes that carry no wave.
    """
    spectrum = np.nan_to_num(spectrum)
    spectrum[:, :2] = 0
    bins = np.arange(spectrum.shape[1])
    peak = spectrum.argmax(axis=1)[:, None]
    lobe = spectrum * ((bins > 0.6 * peak) & (bins < 1.4 * peak))
    total = lobe.sum(axis=1)
    found = (lobe * bins).sum(axis=1)[total > 0] / total[total > 0]
    frequency = np.full(len(spectrum), np.median(found) if len(found) else 2.0)
    frequency[total > 0] = found
    return frequency
