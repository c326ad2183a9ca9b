"""Puts a recording on its baseline's channels and samples, so that the two can be compared."""

from dataclasses import replace

import numpy as np

from lambent.errors import refusal
from lambent.findings import Action, Finding, FindingKind, listed_channels
from lambent.schema import Channel, Recording
from lambent.signals.settings import CLOCK_WINDOWS, duration_us

_LONGER = 1.1


def conformed(
    recording: Recording, baseline: Recording
) -> tuple[Recording, np.ndarray, list[Finding]]:
    """Return the recording on its baseline's channels and samples, its span, and the findings.

    The span has two rows: where each channel's recorded samples begin and end, as shares of the
    trace.
    """
    recording, channel_notes = _on_channels(recording, baseline)
    offsets_s, start_notes = _offsets_s(recording, baseline)
    ends_s = np.array([-offsets_s, 1e-6 * duration_us(recording) - offsets_s])
    span = np.clip(ends_s / (1e-6 * duration_us(baseline)), 0, 1).round(2)
    recording, sampling_notes = _on_samples(recording, baseline, offsets_s)
    return recording, span, channel_notes + start_notes + sampling_notes


def is_longer(recording: Recording, baseline: Recording) -> bool:
    """Return whether a recording is clearly longer than its baseline, in samples and in time."""
    more_samples = recording.received.shape[1] / baseline.received.shape[1]
    return bool(min(more_samples, duration_us(recording) / duration_us(baseline)) >= _LONGER)


def on_channels(recording: Recording, channels: tuple[Channel, ...]) -> Recording:
    """Return a copy of the recording with just these channels. The absent ones are NaN."""
    place = {channel: i for i, channel in enumerate(recording.channels)}
    order = np.array([place.get(channel, -1) for channel in channels], int)

    def picked(values: np.ndarray) -> np.ndarray:
        chosen = values[order]
        chosen[order < 0] = np.nan
        return chosen

    return replace(
        recording,
        channels=channels,
        received=picked(recording.received),
        excitation=None if recording.excitation is None else picked(recording.excitation),
        starts_s=picked(recording.starts_s),
        gain_db=picked(recording.gain_db),
        amplitude=picked(recording.amplitude),
    )


def patched(recording: Recording, other: Recording, chosen: np.ndarray) -> Recording:
    """Return a copy of the recording whose `chosen` channels come from `other`.

    `other` must have been conformed to the recording.
    """
    arrays = {}
    for name in ("received", "excitation", "starts_s", "gain_db", "amplitude"):
        if (values := getattr(recording, name)) is not None:
            arrays[name] = values.copy()
            arrays[name][chosen] = getattr(other, name)[chosen]
    return replace(recording, **arrays)


def _on_channels(recording: Recording, baseline: Recording) -> tuple[Recording, list[Finding]]:
    if recording.channels == baseline.channels:
        return recording, []
    ordered = on_channels(recording, baseline.channels)
    known = set(baseline.channels)
    if not (extra := [channel for channel in recording.channels if channel not in known]):
        return ordered, []
    detail = f"the baseline lacks {listed_channels(extra)}, so nothing is measured there"
    if known.isdisjoint(recording.channels):
        detail += "; rows form one recording only if the manifest names their channels"
    return ordered, [Finding(FindingKind.CHANNELS, detail)]


def _burst_times_s(excitation: np.ndarray, interval_s: float) -> np.ndarray:
    """Return the time from each channel's first sample to the middle of its burst."""
    weights = (excitation - np.median(excitation, axis=1, keepdims=True)).astype(float) ** 4
    with np.errstate(invalid="ignore"):
        return interval_s * (weights @ np.arange(weights.shape[1])) / weights.sum(axis=1)


def _offsets_s(recording: Recording, baseline: Recording) -> tuple[np.ndarray, list[Finding]]:
    """Return how long after each channel's first sample the baseline's window opens."""
    offsets = np.nan_to_num(baseline.starts_s - recording.starts_s)
    window_s = baseline.interval_s * baseline.received.shape[1]
    apart = np.abs(offsets)
    offsets[(apart < 0.999 * baseline.interval_s) | (apart > CLOCK_WINDOWS * window_s)] = 0
    if offsets.any() and recording.excitation is not None and baseline.excitation is not None:
        # The bursts show whether the times count from the trigger at all.
        later = _burst_times_s(recording.excitation, recording.interval_s) - _burst_times_s(
            baseline.excitation, baseline.interval_s
        )
        offsets[~(np.abs(later - offsets) < np.abs(later))] = 0
    if not offsets.any():
        return offsets, []
    most = offsets[np.abs(offsets).argmax()]
    detail = f"its window opens {1e6 * abs(most):.3g} µs {'earlier' if most > 0 else 'later'}"
    detail += " than its baseline's"
    covered_s = min(window_s, recording.interval_s * recording.received.shape[1] - most)
    if covered_s - max(-most, 0) < window_s / 2:
        detail += ", too far to be moved into place; it is compared as it is"
        return np.zeros_like(offsets), [Finding(FindingKind.SAMPLING, detail)]
    return offsets, [Finding(FindingKind.SAMPLING, f"{detail}; moved into place", Action.CORRECTED)]


def _on_samples(
    recording: Recording, baseline: Recording, offsets_s: np.ndarray
) -> tuple[Recording, list[Finding]]:
    """Return the recording resampled at its baseline's times, and any finding about that."""
    have, want = recording.received.shape[1], baseline.received.shape[1]
    step = baseline.interval_s / recording.interval_s
    step = 1.0 if abs(step - 1) < 0.005 else step
    alike = have == want and step == 1
    if alike and not offsets_s.any():
        return recording, []
    detail = (
        f"has {have} samples {recording.interval_s:.3g} s apart, and its baseline "
        f"{baseline.file} has {want}, {baseline.interval_s:.3g} s apart"
    )
    if not 0.5 <= have / (want * step) <= 100:
        where = recording.entry.paths[0] if recording.entry.paths else recording.file
        raise refusal(where, f"{detail}. It is cut short, or its time is in other units")

    def resampled(traces: np.ndarray) -> np.ndarray:
        places = (offsets_s / recording.interval_s).round(6)[:, None] + step * np.arange(want)
        return np.array(
            [
                np.interp(at, np.arange(have), trace, trace.mean(), trace.mean())
                for at, trace in zip(places, traces, strict=True)
            ]
        )

    fitted = replace(
        recording,
        received=resampled(recording.received),
        excitation=None if recording.excitation is None else resampled(recording.excitation),
        interval_s=baseline.interval_s,
        starts_s=recording.starts_s + offsets_s,
    )
    fate = "; it may be cut short, and is padded" if have < 0.99 * want * step else "; resampled"
    return fitted, [] if alike else [Finding(FindingKind.SAMPLING, detail + fate, Action.CORRECTED)]
