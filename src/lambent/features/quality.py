"""What is wrong with a recording, beside its coupon's baseline."""

from collections.abc import Iterator, Sequence

import numpy as np

from lambent.features.measuring import Reach
from lambent.features.refined import Comparison, Reference
from lambent.schema import Channel, Note, Recording

_LEAST_CLIPPED_SAMPLES = 8
# Ratios of frequency that count as another. Damage moves a wave's spectrum, but not a burst's.
_OTHER_BURST, OTHER_WAVE = 1.08, 1.35
_REFINED_ONLY = "only the refined features correct for it"


def faults(
    recording: Recording, baseline: Recording, comparison: Comparison, used: np.ndarray
) -> Iterator[Note]:
    """`used` is (channel, time), and marks the part of each trace in which clipping matters."""
    names, received = _array(recording.channels), recording.received
    missing = np.isnan(received[:, 0])
    if missing.any():
        yield "missing channel", "flagged", f"no signal on {listed(names[missing])}"
    if (dead := comparison.dead & ~missing).any():
        yield "dead channel", "flagged", f"no wave above the noise on {listed(names[dead])}"
    if (clipped := _clipped(received, used, comparison.shift) & ~comparison.dead).any():
        yield "clipped", "flagged", f"the signal is clipped on {listed(names[clipped])}"
    changed, drive = recording.amplified_otherwise(baseline), comparison.drive
    if changed.any():
        detail = f"gain or amplitude differs from the baseline's on {listed(names[changed])}"
        yield "gain", "flagged", f"{detail}; {_REFINED_ONLY}"
    elif np.isnan(recording.amplitude).all() and not 0.8 <= drive <= 1.25:
        detail = f"the excitation is {drive:.2f} times the baseline's"
        yield "gain", "flagged", f"{detail}; {_REFINED_ONLY}"
    if abs(comparison.trigger_periods) > 0.25:
        detail = f"the burst is {comparison.trigger_periods:+.1f} periods from the baseline's"
        yield "trigger", "flagged", f"{detail}; {_REFINED_ONLY}"
    if (recording.excitation is None) != (baseline.excitation is None):
        yield "sampling", "flagged", "only one of it and its baseline holds the excitation"
    if recording.entry.cycles < baseline.entry.cycles:
        yield "order", "flagged", "precedes its coupon's baseline"


def spoilers(recording: Recording, comparison: Comparison, inverted: np.ndarray) -> Iterator[Note]:
    """The faults that no feature corrects for, so that the recording can give no estimate."""
    names, ratio = _array(recording.channels), comparison.frequency_ratio
    if (other := at_other_frequency(recording, comparison)).any():
        detail = f"the burst's frequency is {np.median(ratio[other]):.2f} times the baseline's"
        yield "frequency", "flagged", f"{detail} on {listed(names[other])}"
    if inverted.any():
        detail = f"the signal is upside down on {listed(names[inverted])}"
        yield "reversed", "flagged", f"{detail}; check the sensor's leads"


def at_other_frequency(recording: Recording, comparison: Comparison) -> np.ndarray:
    apart = np.abs(np.log(comparison.frequency_ratio))
    if recording.excitation is None:
        return (apart > np.log(OTHER_WAVE)) & ~comparison.dead
    return apart > np.log(_OTHER_BURST)


def used_by(reach: Reach, reference: Reference) -> np.ndarray:
    windows = {Reach.ARRIVAL: reference.arrival, Reach.CODA: reference.coda}
    return windows.get(reach, np.ones_like(reference.coda)) > 0


def _clipped(traces: np.ndarray, used: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Many samples stand at an extreme, most of them next to each other, and some are used."""
    clipped = np.zeros(len(traces), bool)
    for extreme in (traces.max(axis=1), traces.min(axis=1)):
        channel, sample = np.divmod(np.flatnonzero(traces == extreme[:, None]), traces.shape[1])
        count = np.bincount(channel, minlength=len(traces))
        adjacent = np.bincount(channel[1:][np.diff(sample) == 1], minlength=len(traces))
        time = np.rint(sample / traces.shape[1] * used.shape[1] - shift[channel]).astype(int)
        touching = np.bincount(channel, used[channel, time % used.shape[1]], len(traces))
        clipped |= (count >= _LEAST_CLIPPED_SAMPLES) & (2 * adjacent > count) & (touching > 0)
    return clipped


def _array(channels: Sequence[Channel]) -> np.ndarray:
    return np.fromiter(channels, object)


def listed(channels: Sequence[Channel] | np.ndarray) -> str:
    if len(channels) == 1:
        return f"channel {channels[0]}"
    more = "; ..." if len(channels) > 3 else ""
    return f"{len(channels)} channels ({'; '.join(map(str, channels[:3]))}{more})"
