"""Tektronix's CSV, whose preamble stands above the samples or in columns beside them."""

import re
from dataclasses import replace

from lambent.data.formats.axes import Column, signals_of
from lambent.data.formats.base import File, Format, Signals
from lambent.data.formats.block import read_block
from lambent.data.formats.framing import Row, cell_at
from lambent.data.formats.plain import origin_of, titled
from lambent.errors import refusal

# Each channel has three columns of preamble, then its times and its samples.
_KEY_TO_SAMPLES = 4
_PREAMBLE_ROWS = 24


def _named_from_beside(column: Column, position: int, rows: list[Row]) -> Column:
    key = position - _KEY_TO_SAMPLES
    said = {cell_at(row, key): cell_at(row, key + 1) for row in rows}
    if "Record Length" not in said:
        return column
    return replace(column, title=said.get("Source", ""), unit=said.get("Vertical Units", ""))


def read(file: File) -> Signals:
    block = read_block(file)
    columns = titled(block)
    if not block.titles:
        lines = file.opening.content.split("\n")[:_PREAMBLE_ROWS]
        rows = list(map(file.opening.cells, lines))
        columns = {at: _named_from_beside(column, at, rows) for at, column in columns.items()}
        block = replace(block, preamble=rows)
    if re.search(r"FastFrame Count\W+(?!1\b)[1-9]", file.opening.content):
        raise refusal(file.path, "holds several FastFrame captures; save each as a file")
    # A peak-detect column is the envelope of the channel before it.
    kept = [column for column in columns.values() if not column.title.endswith("Peak Detect")]
    return signals_of(kept, origin_of(file, block))


FORMAT = Format(
    "Tektronix CSV file", lambda file: file.mentions("Record Length", "Peak Detect"), read
)
