"""LabVIEW's `.lvm`, with no time column, one, or one for each signal.

lvm_read is not used: it turns a cell that it cannot read into NaN without a word, and it parses
in Python, many times slower than pandas.
"""

from dataclasses import replace

from lambent.data.formats.axes import Origin, distinct, signals_of
from lambent.data.formats.base import File, Format, Signals, joined, require_one_segment
from lambent.data.formats.block import read_block
from lambent.data.formats.framing import cell_at
from lambent.data.formats.plain import titled
from lambent.data.units import quantity
from lambent.errors import InputError

_CLOCK = "X_Value"


def read(file: File) -> Signals:
    try:
        block = read_block(file)
    except InputError:  # such as at a second header
        require_one_segment(file, file.text.content.count(f"\n{_CLOCK}"))
        raise
    require_one_segment(file, sum(row[0] == _CLOCK for row in block.preamble))
    header = {row[0]: row for row in block.preamble}
    columns = titled(replace(block, titles=header.get(_CLOCK, []), units=[]))
    clocks = {at: column for at, column in columns.items() if column.title == _CLOCK}
    signals = {at: c for at, c in columns.items() if c.title not in (_CLOCK, "Comment")}
    parts = []
    for at, name in zip(signals, distinct([c.title for c in signals.values()]), strict=True):
        said = {key: cell_at(row, at) for key, row in header.items()}
        clock = [column for position, column in clocks.items() if position < at][-1:]
        signal = replace(signals[at], title=name, unit=said.get("Y_Unit_Label", ""))
        start_s = quantity(said.get("X0") or "0")
        origin = Origin(file.path, block.lines, quantity(said.get("Delta_X", "")), start_s)
        parts.append(signals_of([*(replace(c, unit="s") for c in clock), signal], origin))
    return joined(parts)


FORMAT = Format("LabVIEW file", lambda file: file.mentions("***End_of_Header***"), read)
