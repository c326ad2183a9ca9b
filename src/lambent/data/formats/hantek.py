"""Reads Hantek's CSV, whose samples are in millivolts or in volts without saying which."""

import re
from dataclasses import replace

import numpy as np

from lambent.data.formats import plain
from lambent.data.formats.base import File, Format, Signals

_VOLTBASE = re.compile(r"#voltbase= *(\d+) *(\(uV\))?", re.IGNORECASE)
# The converter spans about ten divisions in steps of a 25th, and one step in mV looks like 40.
_MOST_DIVISIONS = 20


def read(file: File) -> Signals:
    """Read the channels of a Hantek CSV file, in volts.

    Models that label `voltbase` as uV write millivolts. For the others, the samples show it.
    """
    signals = plain.read(file)
    microvolts, labelled = _VOLTBASE.findall(file.opening)[0]
    widest = 0.0 if labelled else _MOST_DIVISIONS * 1e-6 * float(microvolts)
    in_volts = {
        name: values / 1e3 if np.ptp(values) >= widest else values
        for name, values in signals.signals.items()
    }
    return replace(signals, signals=in_volts)


FORMAT = Format("Hantek CSV file", lambda file: _VOLTBASE.search(file.opening), read)
