"""Undoes the change of the waves' speed with temperature, by baseline signal stretch."""

import numpy as np

# The flexural mode of a laminate comes near this. A first arrival shows a tenth of it.
MOST_STRETCH_PER_C = 0.002
_STEPS_A_PERIOD = 8
_MOST_STEPS = 100


def stretched(spectra: np.ndarray, by: float, origin: np.ndarray, length: int) -> np.ndarray:
    """Return the analytic signals of these spectra, read at origin + (1 + by)(t − origin)."""
    # SciPy's signal package is slow to import, and only data with temperatures needs it.
    from scipy.signal import czt  # noqa: PLC0415

    turn = np.exp(-2j * np.pi * by * origin * np.arange(spectra.shape[1]) / length)
    waves = czt(spectra * turn, length, np.exp(2j * np.pi * (1 + by) / length))
    return (waves / length).astype(np.complex64)


def best_stretch(
    spectra: np.ndarray, template: np.ndarray, origin: np.ndarray, most: float
) -> float:
    """Return the one stretch, within ±`most`, with which the channels best match `template`."""
    length = template.shape[1]
    size = np.linalg.norm(spectra, axis=1) * np.linalg.norm(template, axis=1)
    if not (usable := size > 0).any():
        return 0.0
    spectra, template = spectra[usable], template[usable] / size[usable, None]

    def best_of(tried: np.ndarray) -> int:
        waves = (stretched(spectra, by, origin[usable], length) for by in tried)
        return int(np.argmax([np.vecdot(template, wave).real.sum() for wave in waves]))

    # A trace holds at most length/2 periods.
    steps = min(int(most * length / 2 * _STEPS_A_PERIOD) + 1, _MOST_STEPS)
    tried = np.linspace(-most, most, 2 * steps + 1)
    for _ in range(3):
        best = best_of(tried)
        tried = np.linspace(tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)], 9)
    return float(tried[best_of(tried)])
