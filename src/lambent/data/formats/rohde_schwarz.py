"""Rohde & Schwarz's `.Wfm.csv`: bare samples, with times only if those were asked for."""

from lambent.data.formats.axes import signals_of
from lambent.data.formats.base import File, Format, Signals
from lambent.data.formats.block import read_block
from lambent.data.formats.plain import origin_of, titled


def read(file: File) -> Signals:
    block = read_block(file)
    return signals_of(list(titled(block).values()), origin_of(file, block), prefix="CH")


# Nothing in such a file tells it from any other table, so its name must.
FORMAT = Format("R&S CSV file", lambda file: file.path.name.lower().endswith(".wfm.csv"), read)
