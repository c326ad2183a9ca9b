"""The text of Keysight's Infiniium, with `XInc:` in a preamble. InfiniiVision's is plain."""

from dataclasses import replace

from lambent.data.formats.axes import signals_of
from lambent.data.formats.base import File, Format, Signals
from lambent.data.formats.block import read_block
from lambent.data.formats.framing import cell_at
from lambent.data.formats.plain import origin_of, titled


def read(file: File) -> Signals:
    block = read_block(file)
    # Only a first row with an empty first cell names the channels; the last one gives types.
    names = block.preamble[0] if block.preamble and not block.preamble[0][0] else []
    titles = [cell_at(names, position) for position in range(max(block.columns) + 1)]
    columns = titled(replace(block, titles=titles, units=[]))
    return signals_of(list(columns.values()), origin_of(file, block))


FORMAT = Format("Keysight text file", lambda file: file.mentions("\nXInc:"), read)
