"""A feature set: wavelet-packet energies.

plugins: {wavelet: lambent.examples.wavelet:energies}
feature_sets: [paper, wavelet]
"""

import numpy as np
import pywt

from lambent import Feature, Recording

BANDS = 4


def _band_energies(traces: np.ndarray, level: int) -> np.ndarray:
    """Return the energy in each of the lowest bands, as (band, channel)."""
    packet = pywt.WaveletPacket(traces - traces.mean(axis=1, keepdims=True), "db4", maxlevel=level)
    return np.array(
        [(node.data**2).sum(axis=1) for node in packet.get_level(level, "freq")[:BANDS]]
    )


def energies(recording: Recording, baseline: Recording) -> dict[Feature, float]:
    """Return the log of each band's energy over the baseline's, for each channel."""
    # Deep enough for the bands to reach about 600 kHz, whatever the rate of sampling.
    level = max(round(np.log2(BANDS / (2 * recording.interval_s * 600e3))), 2)
    with np.errstate(divide="ignore", invalid="ignore"):  # a dead channel gives a gap
        ratios = np.log(
            _band_energies(recording.received, level) / _band_energies(baseline.received, level)
        )
    return {
        Feature(f"band{band} {channel}", channel=channel): ratios[band, number]
        for band in range(BANDS)
        for number, channel in enumerate(recording.channels)
    }
