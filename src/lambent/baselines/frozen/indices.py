"""Computes the four indices of a recording, and frees them of temperature."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lambent.baselines.frozen.comparison import WaveComparison, compared
from lambent.baselines.frozen.stretch import MOST_STRETCH_PER_C, best_stretch, stretched
from lambent.baselines.measures import Measures, picked, receiver_signs
from lambent.baselines.references import BaselineSet
from lambent.schema import Recording
from lambent.signals.refined import Aligned, Reference, mean_in, power

_UNCHANGED = np.array([0.0, 0.0, 0.0, 1.0])[:, None]


class Stretched(NamedTuple):
    """The indices by channel, after a stretch to match the baseline nearest in temperature.

    `coda` counts from the baseline set's reference. The scatter is
    1 − `likeness`/cosh(`coda`/2), so `likeness` is its part that does not depend on the scale.
    """

    delay: np.ndarray
    likeness: np.ndarray
    coherence: np.ndarray
    coda: np.ndarray


@dataclass(frozen=True)
class FirstIndices:
    """One recording's indices as (index, channel), with what their compensation needs.

    `measures` has the level in the fixed window, from which drift and transducers are estimated.
    """

    values: np.ndarray
    stretched: Stretched
    measures: Measures


@np.errstate(all="ignore")
def first_indices(
    recording: Recording,
    baseline_set: BaselineSet,
    now: Aligned,
    apart_c: np.ndarray,
    is_first: bool,
) -> FirstIndices:
    """Return a recording's indices. `is_first` says that it is its baseline set's reference."""
    reference = baseline_set.reference
    plain = _against_reference(reference, now, is_first)
    level = np.where(now.dead | reference.dead, np.nan, now.energy.astype(float) / 2)
    arrival = mean_in(reference.windows.arrival, power(reference.wave))
    noise = np.sqrt((now.noise + baseline_set.aligned.noise) / arrival)
    crosstalk, noise_floor = receiver_signs(recording, baseline_set, now)
    measures = Measures.missing(len(level))._replace(
        level=np.where(reference.dead, np.nan, 0.0) if is_first else level,
        at_most=now.energy / 2,
        noise=np.where(np.isfinite(now.energy), noise, np.nan),
        crosstalk=crosstalk,
        noise_floor=noise_floor,
    )
    undone = _stretched(baseline_set, now, plain, apart_c, recording.temperature_c)
    return FirstIndices(plain.indices, undone, measures)


def compensated(paper: np.ndarray, indices: FirstIndices, correction: np.ndarray) -> np.ndarray:
    """Return the paper's features and the indices, without this change of each channel's level."""
    correction = 2 * correction
    (pw, cc), energy, undone = paper, indices.values[0], indices.stretched
    scatter = 1 - undone.likeness / np.cosh((undone.coda - correction) / 2)
    unmoved = _unmoved_power(pw, np.exp(energy))
    pw = unmoved + (pw - unmoved) / np.exp(correction)
    return np.vstack([pw, cc, energy - correction, undone.delay, scatter, undone.coherence])


def _unmoved_power(whole: np.ndarray, arrival: np.ndarray) -> np.ndarray:
    """Return the share of the baseline's power that does not change with the wave, as crosstalk.

    It shows in how much less the `whole` trace's power has changed than the first `arrival`'s.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.nan_to_num((whole - arrival) / (1 - arrival))
    return np.asarray(np.clip(share, 0, np.fmin(whole, 1)))


def _against_reference(reference: Reference, now: Aligned, is_itself: bool) -> WaveComparison:
    """Return the comparison with the reference, with gaps where either holds no wave."""
    comparison = compared(reference, now.spectrum, reference.wave)
    missing = now.dead | reference.dead | ~np.isfinite(comparison.indices).all(axis=0)
    if is_itself:  # without the rounding
        indices = np.where(missing & ~now.dead.all(), np.nan, _UNCHANGED)
        return replace(comparison, indices=indices, coda=np.zeros(len(missing)))
    return replace(comparison, indices=np.where(missing, np.nan, comparison.indices))


@np.errstate(all="ignore")
def _stretched(
    baseline_set: BaselineSet,
    now: Aligned,
    plain: WaveComparison,
    apart_c: np.ndarray,
    temperature_c: float,
) -> Stretched:
    """Return the features' indices once the change of speed with temperature is undone."""
    reference = baseline_set.reference
    baselines = baseline_set.baselines
    nearest = apart_c.argmin(axis=0)
    known_c = np.array([baseline.temperature_c for baseline in baselines])[nearest][~reference.dead]
    gap_c = np.nanmax([*np.abs(known_c - temperature_c), 0.0])
    comparison, energy = plain, np.zeros(len(nearest))
    if gap_c or nearest.any():
        undamaged = picked(baselines, nearest, "wave")
        windows = reference.windows
        spectrum = now.spectrum
        if gap_c:
            template = np.where(reference.dead[:, None], 0, windows.coda * np.nan_to_num(undamaged))
            by = best_stretch(spectrum, template, windows.origin, MOST_STRETCH_PER_C * gap_c)
            spectrum = np.fft.fft(stretched(spectrum, by, windows.origin, reference.length))
        comparison = compared(reference, spectrum, undamaged)
        # A channel that has just been given a reference is its own nearest baseline.
        fresh = np.isinf(apart_c.min(axis=0))
        comparison = WaveComparison(
            np.where(fresh | np.isnan(plain.indices), plain.indices, comparison.indices),
            np.where(fresh, plain.coda, comparison.coda),
        )
        energy = np.nan_to_num(picked(baselines, nearest, "energy"))
    _, delay, scatter, coherence = comparison.indices
    coda = comparison.coda.astype(float)
    return Stretched(delay, (1 - scatter) * np.cosh(coda / 2), coherence, coda + energy)
