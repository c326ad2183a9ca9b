"""Reads the signals in the struct `coupon` of NASA's recordings."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from lambent.data.formats.base import MIN_SAMPLES, Shot, Signals
from lambent.data.formats.mat_variables import Struct, number, structs
from lambent.errors import refusal
from lambent.limits import MAX_CHANNELS, MAX_RECORDING_VALUES
from lambent.schema import Channel

_USUAL_RATE_HZ = 12e6


def coupon_of(variables: Struct) -> Struct | None:
    """Return the struct `coupon` if there is just one and it has `path_data`, or else None."""
    coupons = structs(variables.get("coupon"))
    return coupons[0] if len(coupons) == 1 and "path_data" in coupons[0] else None


def path_signals(path: Path, coupon: Struct) -> Signals:
    """Return the trace and the excitation of each channel in a coupon's `path_data`."""
    paths = structs(coupon["path_data"])
    if not 0 < len(paths) <= MAX_CHANNELS:
        raise refusal(path, f"has {len(paths):,} channels; a recording has 1 to {MAX_CHANNELS:,}")
    if missing := {"actuator", "sensor", "frequency", "signal_sensor"} - set(paths[0]):
        raise refusal(path, f"its path_data has no field {', '.join(sorted(missing))}")
    received, bursts = (_traces(path, paths, f"signal_{end}") for end in ("sensor", "actuator"))
    if len(received[0]) < MIN_SAMPLES:
        raise refusal(path, "holds no received signal")
    excitations = bursts if len(bursts[0]) == len(received[0]) else [None] * len(paths)
    shots = {}
    for fields, trace, excitation in zip(paths, received, excitations, strict=True):
        channel = _channel(*(number(fields, name) for name in ("actuator", "sensor", "frequency")))
        levels = number(fields, "gain"), number(fields, "amplitude")
        shots[channel.name] = Shot(channel, trace, excitation, *levels)
    if len(shots) < len(paths):
        raise refusal(path, "lists one actuator, sensor and frequency twice")
    signals = {name: shot.received for name, shot in shots.items()}
    return Signals(signals, _interval_s(paths[0], excitations[0]), shots=shots)


@lru_cache(MAX_CHANNELS)
def _channel(actuator: float, sensor: float, frequency_khz: float) -> Channel:
    return Channel(int(actuator), int(sensor), frequency_khz)


def _traces(path: Path, paths: list[Struct], field: str) -> list[np.ndarray]:
    """Return this field of every channel, cut to the median length.

    A trace that is shorter or not finite becomes NaN, which marks a missing channel.
    """
    traces = [np.ravel(fields.get(field, ())) for fields in paths]
    samples = int(np.median([trace.size for trace in traces if trace.size] or [0]))
    if samples * len(traces) > MAX_RECORDING_VALUES:
        raise refusal(path, f"has more than the limit of {MAX_RECORDING_VALUES:,} samples")
    kind = np.result_type(np.float32, *{trace.dtype for trace in traces if trace.size})
    if kind.kind != "f":
        raise refusal(path, f"its {field} does not hold real numbers")
    missing = np.full(samples, np.nan, kind)
    cut = (trace[:samples].astype(kind, copy=False) for trace in traces)
    return [
        trace if len(trace) == samples and np.isfinite(trace).all() else missing for trace in cut
    ]


def _interval_s(first: Struct, excitation: np.ndarray | None) -> float:
    """Return the true time between samples.

    NASA's files state a tenth of the true sampling rate; the burst's frequency shows it.
    """
    stated_hz = number(first, "sampling_rate")
    rate_hz = stated_hz if stated_hz > 0 else _USUAL_RATE_HZ
    if excitation is not None and np.isfinite(excitation[0]):
        spectrum = np.abs(np.fft.rfft(excitation))
        seen_hz = (spectrum[2:].argmax() + 2) / len(excitation) * rate_hz
        if 7 < 1e3 * number(first, "frequency") / seen_hz < 14:
            rate_hz *= 10
    return float(1 / rate_hz)
