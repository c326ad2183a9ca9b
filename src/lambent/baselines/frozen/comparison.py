"""Compares a wave with an undamaged one, in the fixed windows of their reference."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from lambent.signals.refined import Reference, power

_MOST_DELAY_PERIODS = 2.0
_MOST_ADVANCE_PERIODS = 0.5


@dataclass(frozen=True)
class WaveComparison:
    """A wave's comparison with an undamaged one.

    `indices` is (index, channel), in the order of `INDICES`. `coda` is the log ratio of their
    energies over four bursts.
    """

    indices: np.ndarray
    coda: np.ndarray


@np.errstate(all="ignore")
def compared(reference: Reference, spectrum: np.ndarray, undamaged: np.ndarray) -> WaveComparison:
    """Return the four indices of an aligned spectrum, against an undamaged aligned wave.

    Energy and delay are taken over one burst from the first arrival, and the others over four.

    - Energy is the log of the energy over the undamaged wave's.
    - Delay is the shift in time of flight, over the time of flight.
    - Scatter is the energy of the difference between the envelopes, over both energies.
    - Coherence is the size of the complex correlation, which a phase shift leaves unchanged.
    """
    arrival, coda = reference.windows.arrival, reference.windows.coda
    wave = fft.ifft(spectrum, reference.length)
    now, then = power(wave), power(undamaged)
    energy = np.vecdot(arrival, then)
    template = np.conj(fft.fft(arrival * undamaged))[:, : spectrum.shape[1]]
    match = fft.ifft(spectrum * template, reference.length)
    energies = fft.irfft(fft.rfft(now) * np.conj(fft.rfft(arrival)), reference.length)
    coherence2 = power(match) / (np.maximum(energies, 1e-3 * energies[:, :1]) * energy[:, None])
    lag_periods = reference.peak_lag(match, coherence2 * _lag_prior(reference)) / reference.period
    # Damage only slows a wave, so a large advance is a delay that has slipped by a period.
    periods = lag_periods + np.ceil(np.maximum(-_MOST_ADVANCE_PERIODS - lag_periods, 0))
    # Between envelopes: temperature alone turns the phase enough to swamp a plain residual.
    scattered = np.vecdot(coda, (np.sqrt(now) - np.sqrt(then)) ** 2)
    coda_now, coda_then = np.vecdot(coda, now), np.vecdot(coda, then)
    indices = [
        np.log(np.vecdot(arrival, now) / energy),
        periods / reference.windows.flight_periods,
        scattered / (coda_then + coda_now),
        np.abs(np.vecdot(coda * undamaged, wave)) / np.sqrt(coda_then) / np.sqrt(coda_now),
    ]
    return WaveComparison(np.array(indices), np.log(coda_now / coda_then))


def _lag_prior(reference: Reference) -> np.ndarray:
    """Return each lag's weight. A burst's periods look alike, so a long delay needs evidence."""
    periods = reference.lags / reference.period[:, None]
    is_possible = np.abs(periods) <= _MOST_DELAY_PERIODS
    return np.where(is_possible, np.exp(-((periods / 2) ** 2)), 0).astype("f4")
