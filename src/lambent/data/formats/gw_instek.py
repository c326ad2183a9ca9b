"""Reads GW Instek's CSV, whose samples are the converter's counts unless it says otherwise."""

from dataclasses import replace

from lambent.data.formats import plain
from lambent.data.formats.base import File, Format, Signals
from lambent.data.formats.block import read_block
from lambent.errors import refusal

_COUNTS_PER_DIVISION = 25


def read(file: File) -> Signals:
    """Read the channels in volts. The vertical position is the screen's, and shifts nothing."""
    block = read_block(file.text)
    columns = plain.columns_in(file, block)
    for position, column in columns.items():
        values, scale = column.values, column.stated.number("verticalscale")
        if (values[column.known] % 1).any():
            continue
        if not scale > 0:
            raise refusal(file.path, "holds counts, but no Vertical Scale to turn them into volts")
        in_volts = values * scale / _COUNTS_PER_DIVISION
        columns[position] = replace(column, values=in_volts, unit="V")
    return plain.signals_in(file, block, columns)


FORMAT = Format(
    "GW Instek CSV file",
    lambda file: file.mentions("Memory Length") and file.mentions("Waveform Data"),
    read,
)
