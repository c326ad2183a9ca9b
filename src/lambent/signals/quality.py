"""Finds what is wrong with a recording, beside its coupon's baseline."""

from collections.abc import Iterator, Sequence

import numpy as np

from lambent.constants import LEAST_CLIPPED_SAMPLES, OTHER_BURST, OTHER_WAVE
from lambent.findings import Finding, FindingKind, listed_channels
from lambent.schema import Channel, Recording
from lambent.signals.refined import Aligned, Reference
from lambent.signals.settings import TracePart

_REFINED_ONLY = "only the refined features correct for it"
_NOISE_BLOCKS = 16
# Below this share of a trace's peak, what looks like noise is the rounding of its numbers.
_ROUNDING = 1e-5


def flaws(
    recording: Recording, baseline: Recording, reference: Reference, now: Aligned, part: TracePart
) -> Iterator[Finding]:
    """Yield what is amiss in a recording that can still give an estimate."""
    names, received, windows = _array(recording.channels), recording.received, reference.windows
    missing = np.isnan(received[:, 0])
    if missing.any():
        yield Finding(
            FindingKind.MISSING_CHANNEL, f"no signal on {listed_channels(names[missing])}"
        )
    if (dead := now.dead & ~missing).any():
        yield Finding(
            FindingKind.DEAD_CHANNEL, f"no wave above the noise on {listed_channels(names[dead])}"
        )
    used = {TracePart.ARRIVAL: windows.arrival, TracePart.CODA: windows.coda}.get(part)
    used = np.ones_like(windows.coda) if used is None else used
    if (flat := clipped(received, used, now.shift) & ~now.dead).any():
        yield Finding(
            FindingKind.CLIPPED, f"the signal is clipped on {listed_channels(names[flat])}"
        )
    changed, drives = recording.amplified_otherwise(baseline), now.drive[now.drive > 0]
    drive = float(np.median(drives)) if len(drives) else 1.0
    if changed.any():
        detail = (
            f"gain or amplitude differs from the baseline's on {listed_channels(names[changed])}"
        )
        yield Finding(FindingKind.GAIN, f"{detail}; {_REFINED_ONLY}")
    elif np.isnan(recording.amplitude).all() and not 0.8 <= drive <= 1.25:
        detail = f"the excitation is {drive:.2f} times the baseline's"
        yield Finding(FindingKind.GAIN, f"{detail}; {_REFINED_ONLY}")
    if abs(periods := np.median(now.shift / reference.period)) > 0.25:
        detail = f"the burst is {periods:+.1f} periods from the baseline's"
        yield Finding(FindingKind.TRIGGER, f"{detail}; {_REFINED_ONLY}")
    if (recording.excitation is None) != (baseline.excitation is None):
        yield Finding(FindingKind.SAMPLING, "only one of it and its baseline holds the excitation")
    if recording.entry.cycles < baseline.entry.cycles:
        yield Finding(FindingKind.ORDER, "precedes its coupon's baseline")


def retuned(recording: Recording, now: Aligned) -> Iterator[Finding]:
    """Yield a finding if the burst has another frequency, which no feature corrects for."""
    names, apart = _array(recording.channels), np.abs(np.log(now.frequency_ratio))
    other = apart > np.log(OTHER_BURST)
    if recording.excitation is None:
        other = (apart > np.log(OTHER_WAVE)) & ~now.dead
    if other.any():
        ratio = np.median(now.frequency_ratio[other])
        detail = f"the burst's frequency is {ratio:.2f} times the baseline's"
        yield Finding(FindingKind.FREQUENCY, f"{detail} on {listed_channels(names[other])}")


def clipped(traces: np.ndarray, window: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Return the channels with many adjacent samples at an extreme, some in the window."""
    is_clipped = np.zeros(len(traces), bool)
    for extreme in (traces.max(axis=1), traces.min(axis=1)):
        channel, sample = np.divmod(np.flatnonzero(traces == extreme[:, None]), traces.shape[1])
        count = np.bincount(channel, minlength=len(traces))
        adjacent = np.bincount(channel[1:][np.diff(sample) == 1], minlength=len(traces))
        time = np.rint(sample / traces.shape[1] * window.shape[1] - shift[channel]).astype(int)
        touching = np.bincount(channel, window[channel, time % window.shape[1]], len(traces))
        is_clipped |= (count >= LEAST_CLIPPED_SAMPLES) & (2 * adjacent > count) & (touching > 0)
    return is_clipped


def noise_floor(traces: np.ndarray) -> np.ndarray:
    """Return the size of each trace's broadband noise, or NaN where it has none.

    A fourth difference leaves little of the wave, and the quieter half of the trace less still.
    """
    rough = np.diff(traces.astype(np.float32), 4)
    blocks = np.array_split(rough, min(_NOISE_BLOCKS, rough.shape[1]), axis=1)
    powers = np.sort([np.vecdot(block, block) / block.shape[1] for block in blocks], axis=0)
    size = np.sqrt(powers[: len(powers) // 2].mean(axis=0) / 70)  # Σ (4 choose k)² = 70
    return np.where(size > _ROUNDING * np.ptp(traces, axis=1), size, np.nan)


def _array(channels: Sequence[Channel]) -> np.ndarray:
    return np.fromiter(channels, object)
