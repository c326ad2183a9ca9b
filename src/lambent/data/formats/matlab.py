"""MATLAB files: NASA's struct `coupon`, a pitch-catch system's `setup`, or plain arrays."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lambent.data.formats.axes import Origin, columns_of, names_time, signals_of
from lambent.data.formats.base import File, Format, Shot, Signals
from lambent.data.formats.mat_variables import Struct, is_matlab, load_variables, number, structs
from lambent.data.formats.nasa_coupon import coupon_of, path_signals
from lambent.data.formats.plain import INTERVALS, RATES, STARTS
from lambent.errors import refusal
from lambent.findings import Finding, FindingKind
from lambent.limits import MIB
from lambent.schema import Channel


def read(file: File) -> Signals:
    variables = load_variables(file.path, file.content)
    if coupon := coupon_of(variables):
        return path_signals(file.path, coupon)
    if structs(variables.get("setup")) and "s0" in variables:
        return _pitch_catch(variables)
    return _arrays(file.path, variables)


def stated_channel(path: Path) -> Channel | None:
    """That of a pitch-catch system's file with one path. Such a file is small."""
    if path.stat().st_size > MIB:
        return None
    shots = list(read(File(path, path.read_bytes())).shots.values())
    return shots[0].channel if len(shots) == 1 else None


def _pitch_catch(variables: Struct) -> Signals:
    """`a0` and `s0` are the first signal definition's excitation and sensor, and so on."""
    setup = structs(variables["setup"])[0]
    signals = {
        name: np.ravel(values).astype(float)
        for name, values in variables.items()
        if re.fullmatch(r"[as]\d+", name)
    }
    definitions, shots = structs(setup.get("signal_definition")), {}
    for name in filter(lambda name: name[0] == "s", signals):
        said = definitions[int(name[1:])] if int(name[1:]) < len(definitions) else {}
        ends, khz = (
            (number(said, "actuator"), number(said, "sensor")),
            number(said, "frequency1") / 1e3,
        )
        channel = Channel(label=name)
        if np.isfinite(ends).all():
            channel = Channel(int(ends[0]), int(ends[1]), khz if khz > 0 else None)
        levels = number(said, "gain"), number(said, "amplitude")
        shots[name] = Shot(channel, signals[name], signals.get(f"a{name[1:]}"), *levels)
    interval_s = 1 / (number(setup, "sampling_rate") or np.nan)
    start_s = 0.0 - float(np.nan_to_num(number(setup, "number_pretrigger") * interval_s))
    return Signals(signals, interval_s, start_s, shots=shots)


def _flattened(fields: Struct, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not isinstance(value, str | list):
            yield prefix + name, np.asarray(value)


def _arrays(path: Path, variables: Struct) -> Signals:
    """The signals are the vectors as long as the times, or else the longest."""
    arrays = dict(_flattened(variables))
    columns = [column for name, own in arrays.items() for column in columns_of(path, name, own)]
    if not columns:
        raise refusal(
            path, f"holds no vector of samples; it has {', '.join(variables) or 'nothing'}"
        )
    scalars = {
        name.rpartition(".")[2].casefold(): float(own)
        for name, own in arrays.items()
        if own.ndim == 0 and own.dtype.kind in "iuf"
    }

    def stated(keys: tuple[str, ...], otherwise: float) -> float:
        return next((scalars[key] for key in keys if key in scalars), otherwise)

    interval_s = stated(INTERVALS, 1 / (stated(RATES, np.nan) or np.nan))
    clocks = [column for column in columns if names_time(column.title, column.unit)]
    length = max(len(column.values) for column in clocks or columns)
    kept = [column for column in columns if len(column.values) == length]
    found = signals_of(kept, Origin(path, None, interval_s, stated((*STARTS, "start"), 0.0)))
    if others := ", ".join(column.title for column in columns if column not in kept):
        detail = f"{others}: not as long as the file's signals, so not read"
        return replace(found, notes=(*found.notes, Finding(FindingKind.SIGNAL, detail)))
    return found


FORMAT = Format("MATLAB file", lambda file: is_matlab(file.content), read, stated_channel)
