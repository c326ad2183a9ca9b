"""Reads recordings in the layout of NASA's CFRP composites data set."""

import hashlib
import os
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path, PurePath

import numpy as np

from lambent.errors import refusal
from lambent.limits import MAX_MAT_BYTES, MAX_RECORDING_VALUES, read_limited
from lambent.recordings.matfile import Column, Fields, read_coupon
from lambent.recordings.recording import (
    Entry,
    Finding,
    Recording,
    channel_name,
    condition_of,
    natural_key,
)

CONDITION_CODES = {"1": "loaded", "2": "clamped", "3": "traction free"}
SIMULATED = "simulated"
STIFFNESS_LOSS = "stiffness_loss"
_NAME = re.compile(r"(?P<coupon>.+?)_(?P<cycles>\d+)_(?P<code>\d)(?:_(?P<repeat>\d+))?")
_COUPON = re.compile(r"L(\d+)_?S(\d+)", re.IGNORECASE)
_LOADED_ABOVE_KIPS = 0.1
_LEAST_SAMPLES = 16
# The first load ramps are logged as cycles 1 to 3.
_PRISTINE_CYCLES = 3
_MISLABELLED = re.compile(r"L1S18_10000_")


def is_recording(path: PurePath) -> bool:
    """Tells PZT recordings from strain data, which is `.mat` too, and from macOS's litter."""
    folders = [re.sub(r"[^a-z]", "", part.lower()) for part in path.parts[:-1]]
    if path.suffix.lower() != ".mat" or path.name.startswith(".") or "macosx" in folders:
        return False
    if "pztdata" in folders:
        return True
    strain = any("strain" in name for name in [*folders, path.name.lower()])
    return not strain and bool(_NAME.fullmatch(path.stem))


def list_folder(root: Path, target: str | None = None) -> list[Entry]:
    """The recordings under a folder, or a single file, as far as their names tell."""
    if root.is_file():
        return [_entry(root, root.name, target)]
    found = [
        Path(folder, name).relative_to(root)
        for folder, _, names in os.walk(root, followlinks=True)
        for name in names
    ]
    files = [path.as_posix() for path in found if is_recording(path)]
    return [_entry(root / file, file, target) for file in sorted(files, key=natural_key)]


def _entry(path: Path, file: str, target: str | None) -> Entry:
    name = _NAME.fullmatch(path.stem)
    known = _COUPON.match(path.stem) or (None if name else _COUPON.search(file))
    if known:
        coupon = f"L{known[1]}S{known[2]}"
    else:
        coupon = name["coupon"] if name else path.absolute().parent.parent.name
    return Entry(
        coupon=coupon,
        file=file,
        paths=(path,),
        cycles=float(name["cycles"]) if name else np.nan,
        condition=CONDITION_CODES.get(name["code"]) if name else None,
        layup=known[1] if known else None,
        baseline=bool(name and name["code"] == "0"),
        labels={target: np.nan} if target == STIFFNESS_LOSS else {},
    )


def settle_condition(named: str | None, written: str | None, load_kips: float) -> str:
    """A stored load settles whether it was loaded; then the stored text outranks the name."""
    if load_kips > _LOADED_ABOVE_KIPS:
        return "loaded"
    said = [word for word in (written, named) if word and word != "baseline"]
    if np.isnan(load_kips):
        return said[0] if said else ""
    return next((word for word in said if word != "loaded"), "clamped" if said else "")


def read_mat(entry: Entry) -> Recording:
    path = entry.paths[0]
    content = read_limited(path, MAX_MAT_BYTES)
    fields, channels = read_coupon(path, content)
    needed = {"actuator", "sensor", "frequency", "signal_sensor"}
    if missing := needed - set(channels):
        raise refusal(path, f"its path_data has no field {', '.join(sorted(missing))}")
    try:
        entry, findings = _described(entry, fields)
        scalars = {
            name: _scalars(channels.get(name, []), len(channels["sensor"]))
            for name in ("frequency", "actuator", "sensor", "gain", "amplitude", "sampling_rate")
        }
        names = _names(*(scalars[name].tobytes() for name in ("frequency", "actuator", "sensor")))
        received = _signals(channels["signal_sensor"])
        excitation = _signals(channels.get("signal_actuator", []))
    except (TypeError, ValueError, OverflowError) as error:
        raise refusal(path, f"holds a value of the wrong kind ({error})") from error
    if len(set(names)) < len(names):
        raise refusal(path, "lists one actuator, sensor and frequency twice")
    if received is None:
        raise refusal(path, "holds no received signal")
    if np.isnan(entry.cycles):
        raise refusal(path, "has no cycle count, in its name or inside")
    if excitation is not None and excitation.shape != received.shape:
        excitation = None
    interval_s = _interval_s(scalars["sampling_rate"][0], scalars["frequency"][0], excitation)
    return Recording(
        entry,
        names,
        received,
        excitation,
        interval_s,
        scalars["gain"],
        scalars["amplitude"],
        hashlib.sha256(content).hexdigest(),
        _text(fields, "comment") == SIMULATED,
        findings,
    )


def _text(fields: Fields, name: str) -> str:
    return " ".join(map(str, np.ravel(fields.get(name, []))))


def _number(fields: Fields, name: str) -> float:
    values = np.ravel(fields.get(name, []))
    return float(values[0]) if values.size and values[0] != "" else np.nan


def _scalars(values: Column, count: int) -> np.ndarray:
    """As floats: the file has uint8 and uint16, which would overflow."""
    if isinstance(values, np.ndarray):
        return values[:, 0].astype(float)
    found = [value.item(0) if value.size else np.nan for value in values]
    return np.array(found or [np.nan] * count, float)


@lru_cache(8)
def _names(*columns: bytes) -> tuple[str, ...]:
    triples = zip(*map(np.frombuffer, columns), strict=True)
    return tuple(channel_name(khz, int(actuator), int(sensor)) for khz, actuator, sensor in triples)


def _signals(traces: Column) -> np.ndarray | None:
    """As (channel, sample). A trace that is not finite becomes NaN, a missing channel."""
    signals = traces if isinstance(traces, np.ndarray) else _stacked(traces)
    if signals.shape[1] < _LEAST_SAMPLES:
        return None
    with np.errstate(invalid="ignore"):
        signals[~np.isfinite(signals @ np.zeros_like(signals[0]))] = np.nan
    return signals


def _stacked(traces: list[np.ndarray]) -> np.ndarray:
    """At the usual length. A trace that is empty or shorter becomes NaN."""
    samples = int(np.median([trace.size for trace in traces if trace.size] or [0]))
    if samples * len(traces) > MAX_RECORDING_VALUES:
        raise ValueError(f"over {MAX_RECORDING_VALUES:,} samples")
    kind = np.result_type(np.float32, *{trace.dtype for trace in traces if trace.size})
    signals = np.full((len(traces), samples), np.nan, kind)
    for row, trace in zip(signals, traces, strict=True):
        if trace.size >= samples:
            row[:] = trace.ravel()[:samples]
    return signals


def _interval_s(stated_hz: float, frequency_khz: float, excitation: np.ndarray | None) -> float:
    """NASA's files state a tenth of the true sampling rate; the burst's frequency shows it."""
    rate_hz = stated_hz if stated_hz > 0 else 12e6
    if excitation is not None and np.isfinite(excitation[0, 0]):
        spectrum = np.abs(np.fft.rfft(excitation[0]))
        seen_hz = (spectrum[2:].argmax() + 2) / excitation.shape[1] * rate_hz
        if 7 < 1e3 * frequency_khz / seen_hz < 14:
            rate_hz *= 10
    return float(1 / rate_hz)


def _stiffness_loss(fields: Fields, undamaged: bool) -> float:
    """NASA stored a zero where it had no reading, so after the baseline a zero is no label."""
    loss = _number(fields, "straingage_data.stiffness_degradation")
    return loss if np.isfinite(loss) and (loss or undamaged) else np.nan


def _described(entry: Entry, fields: Fields) -> tuple[Entry, tuple[Finding, ...]]:
    """Put what the file says of itself in place of what its name says."""
    notes: list[tuple[str, str, str]] = []
    cycles, load_kips = _number(fields, "cycles"), _number(fields, "load")
    if not 0 <= cycles < np.inf:
        cycles = entry.cycles
    elif np.isnan(entry.cycles):
        notes.append(("name", "flagged", "the name does not follow the pattern"))
    elif cycles != entry.cycles:
        detail = f"the name says {entry.cycles:.0f} cycles; the stored {cycles:.0f} is used"
        notes.append(("name", "corrected", detail))

    text = _text(fields, "condition")
    written = condition_of(text, 0.75)
    condition = (
        "baseline" if entry.baseline else settle_condition(entry.condition, written, load_kips)
    )
    if not entry.baseline:
        if written and text.strip().casefold() != written:
            notes.append(("spelling", "corrected", f"condition {text!r} read as {written}"))
        if {entry.condition, written} - {None, condition}:
            detail = (
                f"the name says {entry.condition or 'nothing'}, the text {written or 'nothing'} "
                f"and the load {load_kips:g} kips; taken as {condition}"
            )
            notes.append(("name", "corrected", detail))
    if np.isnan(load_kips):
        fate = "left missing" if condition == "loaded" else "taken as 0"
        notes.append(("load", "corrected", f"no load is stored; {fate}"))
    if _MISLABELLED.match(entry.paths[0].name):
        notes.append(("label", "flagged", "may belong to the missing 100,000-cycle checkpoint"))
    entry = replace(
        entry,
        cycles=cycles,
        condition=condition,
        load_kips=load_kips,
        pristine=cycles <= _PRISTINE_CYCLES,
        labels={
            name: _stiffness_loss(fields, entry.baseline or cycles == 0) for name in entry.labels
        },
    )
    return entry, tuple(Finding(entry.coupon, entry.file, *note) for note in notes)
