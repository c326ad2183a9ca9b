"""Reads LabVIEW's `.lvm`, with no time column, one, or one for each signal.

lvm_read is not used: it turns a cell that it cannot read into NaN without a word, and it parses
in Python, many times slower than pandas.
"""

from dataclasses import replace

from lambent.data.formats.base import File, Format, Signals, require_one_segment
from lambent.data.formats.block import read_block
from lambent.data.formats.plain import columns_in, signals_in

_CLOCK = "X_Value"


def read(file: File) -> Signals:
    """Read the signals of an `.lvm` file with one segment, without its column of comments."""
    require_one_segment(file.path, file.text.content.count(f"\n{_CLOCK}"))
    block = read_block(file.text)
    titles = next((row for row in block.preamble if row[0] == _CLOCK), [])
    columns = columns_in(file, replace(block, titles=titles, units=[]))
    return signals_in(file, block, {at: c for at, c in columns.items() if c.title != "Comment"})


FORMAT = Format("LabVIEW file", lambda file: file.mentions("***End_of_Header***"), read)
