"""Reads MATLAB files: NASA's struct `coupon`, a pitch-catch system's `setup`, or arrays."""

import re
from pathlib import Path

import numpy as np

from lambent.data.formats.arrays import signals_among
from lambent.data.formats.base import File, Format, Shot, Signals
from lambent.data.formats.mat_variables import Struct, is_matlab, load_variables, number, structs
from lambent.data.formats.nasa_coupon import coupon_of, path_signals
from lambent.limits import MIB
from lambent.schema import Channel


def read(file: File) -> Signals:
    """Read the signals of a MATLAB file in whichever of the three layouts it has."""
    variables = load_variables(file.path, file.content)
    if coupon := coupon_of(variables):
        return path_signals(file.path, coupon)
    if structs(variables.get("setup")) and "s0" in variables:
        return _pitch_catch(variables)
    return signals_among(file.path, variables)


def stated_channel(path: Path) -> Channel | None:
    """Return the channel of a file that has just one, as a pitch-catch system's may.

    Such a file is small, so a large one is not read.
    """
    if path.stat().st_size > MIB:
        return None
    shots = list(read(File(path, path.read_bytes())).shots.values())
    return shots[0].channel if len(shots) == 1 else None


def _pitch_catch(variables: Struct) -> Signals:
    """Return the signals of a pitch-catch system's file, with their channels.

    `a0` and `s0` are the first signal definition's excitation and sensor, and so on.
    """
    setup = structs(variables["setup"])[0]
    signals = {
        name: np.ravel(values).astype(float)
        for name, values in variables.items()
        if re.fullmatch(r"[as]\d+", name)
    }
    definitions, shots = structs(setup.get("signal_definition")), {}
    for name in filter(lambda name: name[0] == "s", signals):
        definition = definitions[int(name[1:])] if int(name[1:]) < len(definitions) else {}
        ends = (number(definition, "actuator"), number(definition, "sensor"))
        khz = number(definition, "frequency1") / 1e3
        channel = Channel(label=name)
        if np.isfinite(ends).all():
            channel = Channel(int(ends[0]), int(ends[1]), khz if khz > 0 else None)
        levels = number(definition, "gain"), number(definition, "amplitude")
        shots[name] = Shot(channel, signals[name], signals.get(f"a{name[1:]}"), *levels)
    interval_s = 1 / (number(setup, "sampling_rate") or np.nan)
    start_s = 0.0 - float(np.nan_to_num(number(setup, "number_pretrigger") * interval_s))
    return Signals(signals, interval_s, start_s, shots=shots)


FORMAT = Format("MATLAB file", lambda file: is_matlab(file.content), read, stated_channel)
