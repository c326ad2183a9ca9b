"""Rigol's CSV, which numbers its samples or leaves out their times."""

import re
from dataclasses import replace

import numpy as np

from lambent.data.formats import plain
from lambent.data.formats.axes import Origin, signals_of
from lambent.data.formats.base import File, Format, Signals
from lambent.data.formats.block import Block, read_block
from lambent.data.formats.framing import cell_at
from lambent.data.units import quantity


def _stated(block: Block, title: str, key: str) -> float:
    """Older models write a value under its title, and newer ones write `key = value`."""
    for row, below in zip(block.preamble, [*block.preamble[1:], []], strict=True):
        for position, cell in enumerate(row):
            if cell.casefold() == title:
                return quantity(cell_at(below, position))
            if found := re.fullmatch(rf"{key} *=(.*)", cell, re.IGNORECASE):
                return quantity(found[1])
    return np.nan


def read(file: File) -> Signals:
    block = read_block(file)
    interval_s, start_s = _stated(block, "increment", "tInc"), _stated(block, "start", "t0")
    if not interval_s > 0:
        return plain.signals_in(file, block)
    columns = [
        replace(column, title=re.sub(r"^(CH\d)V$", r"\1", column.title))
        for column in plain.titled(block).values()
    ]
    origin = Origin(file.path, block.lines, interval_s, 0.0 if np.isnan(start_s) else start_s)
    return signals_of(columns, origin)


FORMAT = Format("Rigol CSV file", lambda file: file.mentions("tInc", "Increment"), read)
