"""Reads Hantek's CSV, whose samples are in millivolts or in volts without saying which."""

import re
from dataclasses import replace

import numpy as np

from lambent.data.formats import plain
from lambent.data.formats.base import File, Format, Signals
from lambent.data.formats.block import read_block

_VOLTBASE = re.compile(r"#voltbase= *(\d+) *(\(uV\))?", re.IGNORECASE)
# The converter spans about ten divisions in steps of a 25th, and one step in mV looks like 40.
_MOST_DIVISIONS = 20


def read(file: File) -> Signals:
    """Read the channels of a Hantek CSV file, in volts.

    Models that label `voltbase` as uV write millivolts. For the others, the samples show it.
    """
    block = read_block(file.text)
    microvolts, labelled = _VOLTBASE.findall(file.opening)[0]
    widest = 0.0 if labelled else _MOST_DIVISIONS * 1e-6 * float(microvolts)
    columns = plain.columns_in(file, block)
    for position, column in list(columns.items())[1:]:  # the first holds the times
        if not column.unit and np.ptp(column.values[column.known]) >= widest:
            columns[position] = replace(column, unit="mV")
    return plain.signals_in(file, block, columns)


FORMAT = Format("Hantek CSV file", lambda file: _VOLTBASE.search(file.opening), read)
