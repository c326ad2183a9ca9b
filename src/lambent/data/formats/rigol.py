"""Reads Rigol's CSV, which numbers its samples or leaves out their times."""

import re
from dataclasses import replace

from lambent.data.formats import plain
from lambent.data.formats.base import File, Format, Signals
from lambent.data.formats.block import read_block
from lambent.data.formats.statements import Statements
from lambent.data.text.header import Row, cell_at


def _stated(preamble: list[Row], title: str, key: str) -> str:
    """Return a value, which older models write under its title and newer ones as `key = value`."""
    for row, below in zip(preamble, [*preamble[1:], []], strict=True):
        for position, cell in enumerate(row):
            if position and cell.casefold() == title:
                return cell_at(below, position)
            if match := re.fullmatch(rf"{key} *=(.*)", cell, re.IGNORECASE):
                return match[1]
    return ""


def read(file: File) -> Signals:
    """Read the channels with the stated interval and start, or else as a plain table."""
    block = read_block(file.text)
    keys = {"increment": "tInc", "start": "t0"}
    stated = Statements({title: _stated(block.preamble, title, key) for title, key in keys.items()})
    if not stated.interval_s > 0:
        return plain.read(file)
    columns = {
        position: replace(
            column,
            title=re.sub(r"^(CH\d)V$", r"\1", column.title),
            stated=column.stated.without("increment|start") | stated,
        )
        for position, column in plain.columns_in(file, block).items()
    }
    return plain.signals_in(file, block, columns)


FORMAT = Format("Rigol CSV file", lambda file: file.mentions("tInc", "Increment"), read)
