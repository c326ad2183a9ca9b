"""What is wrong with a recording, beside its coupon's baseline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lambent.errors import refusal
from lambent.features.refined import Comparison
from lambent.recordings.recording import Recording

_LEAST_CLIPPED_SAMPLES = 8
# Ratios of frequency that count as another. Damage moves a wave's spectrum, but not a burst's.
_OTHER_BURST, OTHER_WAVE = 1.08, 1.35
_REFINED_ONLY = "only the refined features correct for it"
Note = tuple[str, str, str]


def conformed(recording: Recording, baseline: Recording) -> tuple[Recording, list[Note]]:
    """The recording on the baseline's channels and samples, and notes of what that took."""
    recording, channel_notes = _on_channels(recording, baseline)
    recording, sampling_notes = _on_samples(recording, baseline)
    return recording, channel_notes + sampling_notes


def _on_channels(recording: Recording, baseline: Recording) -> tuple[Recording, list[Note]]:
    """Absent channels become NaN."""
    if recording.channels == baseline.channels:
        return recording, []
    place = {name: i for i, name in enumerate(recording.channels)}
    order = np.array([place.get(name, -1) for name in baseline.channels])

    def picked(values: np.ndarray) -> np.ndarray:
        chosen = values[order]
        chosen[order < 0] = np.nan
        return chosen

    ordered = replace(
        recording,
        channels=baseline.channels,
        received=picked(recording.received),
        excitation=None if recording.excitation is None else picked(recording.excitation),
        gain_db=picked(recording.gain_db),
        amplitude=picked(recording.amplitude),
    )
    known = set(baseline.channels)
    if extra := [name for name in recording.channels if name not in known]:
        return ordered, [("channels", "flagged", f"the baseline lacks {_listed(extra)}")]
    return ordered, []


def _on_samples(recording: Recording, baseline: Recording) -> tuple[Recording, list[Note]]:
    have, want = recording.received.shape[1], baseline.received.shape[1]
    step = baseline.interval_s / recording.interval_s
    step = 1.0 if abs(step - 1) < 0.005 else step
    if have == want and step == 1:
        return recording, []
    detail = (
        f"has {have} samples {recording.interval_s:.3g} s apart, and its baseline "
        f"{baseline.entry.file} has {want}, {baseline.interval_s:.3g} s apart"
    )
    if not 0.5 <= have / (want * step) <= 100:
        raise refusal(
            recording.entry.paths[0], f"{detail}. It is cut short, or its time is in other units"
        )

    def resampled(traces: np.ndarray) -> np.ndarray:
        at = step * np.arange(want)
        return np.array(
            [np.interp(at, np.arange(have), trace, right=trace.mean()) for trace in traces]
        )

    fate = "; it may be cut short, and is padded" if have < 0.99 * want * step else "; resampled"
    fitted = replace(
        recording,
        received=resampled(recording.received),
        excitation=None if recording.excitation is None else resampled(recording.excitation),
        interval_s=baseline.interval_s,
    )
    return fitted, [("sampling", "corrected", detail + fate)]


def faults(recording: Recording, baseline: Recording, comparison: Comparison) -> Iterator[Note]:
    names, received = np.array(recording.channels), recording.received
    missing = np.isnan(received[:, 0])
    if missing.any():
        yield "missing channel", "flagged", f"no signal on {_listed(names[missing])}"
    if (dead := comparison.dead & ~missing).any():
        yield "dead channel", "flagged", f"no wave above the noise on {_listed(names[dead])}"
    if (clipped := _clipped(received) & ~comparison.dead).any():
        yield "clipped", "flagged", f"the signal is clipped on {_listed(names[clipped])}"
    changed, drive = recording.amplified_otherwise(baseline), comparison.drive
    if changed.any():
        detail = f"gain or amplitude differs from the baseline's on {_listed(names[changed])}"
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
    names, ratio = np.array(recording.channels), comparison.frequency_ratio
    other = np.abs(np.log(ratio)) > np.log(_OTHER_BURST)
    if recording.excitation is None:
        other = (np.abs(np.log(ratio)) > np.log(OTHER_WAVE)) & ~comparison.dead
    if other.any():
        detail = f"the burst's frequency is {np.median(ratio[other]):.2f} times the baseline's"
        yield "frequency", "flagged", f"{detail} on {_listed(names[other])}"
    if inverted.any():
        detail = f"the signal is upside down on {_listed(names[inverted])}"
        yield "reversed", "flagged", f"{detail}; check the sensor's leads"


def _clipped(traces: np.ndarray) -> np.ndarray:
    """Many samples stand at an extreme, and most of them next to each other."""
    clipped = np.zeros(len(traces), bool)
    for extreme in (traces.max(axis=1), traces.min(axis=1)):
        channel, sample = np.divmod(np.flatnonzero(traces == extreme[:, None]), traces.shape[1])
        count = np.bincount(channel, minlength=len(traces))
        adjacent = np.bincount(channel[1:][np.diff(sample) == 1], minlength=len(traces))
        clipped |= (count >= _LEAST_CLIPPED_SAMPLES) & (2 * adjacent > count)
    return clipped


def _listed(channels: Sequence[str] | np.ndarray) -> str:
    if len(channels) == 1:
        return f"channel {channels[0]}"
    more = "; ..." if len(channels) > 3 else ""
    return f"{len(channels)} channels ({'; '.join(channels[:3])}{more})"
