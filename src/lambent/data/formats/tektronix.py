"""Reads Tektronix's CSV, whose preamble stands above the samples or in columns beside them."""

from dataclasses import replace

from lambent.data.formats.axes import Column
from lambent.data.formats.base import File, Format, Signals
from lambent.data.formats.block import read_block
from lambent.data.formats.plain import columns_in, signals_in
from lambent.data.formats.statements import Statements
from lambent.data.text.header import Row, cell_at

# Each channel has three columns of preamble, then its times and its samples.
_KEY_TO_SAMPLES = 4
_PREAMBLE_ROWS = 24


def _described_from_beside(column: Column, position: int, rows: list[Row]) -> Column:
    """Return the column with the title, unit and statements of the preamble beside it, if any."""
    key = position - _KEY_TO_SAMPLES
    stated = Statements({cell_at(row, key): cell_at(row, key + 1) for row in rows})
    if not stated.text("recordlength"):
        return column
    unit = stated.text("verticalunits") or "V"
    return replace(column, title=stated.text("source"), unit=unit, stated=stated)


def read(file: File) -> Signals:
    """Read the channels of a Tektronix CSV file, without their peak-detect columns."""
    block = read_block(file.text)
    columns = columns_in(file, block)
    if not block.titles:
        rows = list(map(file.text.cells, file.opening.split("\n")[:_PREAMBLE_ROWS]))
        columns = {at: _described_from_beside(column, at, rows) for at, column in columns.items()}
    # A peak-detect column is the envelope of the channel before it.
    kept = {at: c for at, c in columns.items() if not c.title.endswith("Peak Detect")}
    return signals_in(file, block, kept)


FORMAT = Format(
    "Tektronix CSV file", lambda file: file.mentions("Record Length", "Peak Detect"), read
)
