"""Columns of samples in a text file or a workbook, as most programs write them.

PicoScope's, and Rohde & Schwarz's with a time column, are just this. The instruments' own formats
start from `titled` and `origin_of` and add what their preambles say.
"""

import re
from collections.abc import Sequence

import numpy as np

from lambent.data.formats.axes import Column, Origin, names_an_axis, signals_of
from lambent.data.formats.base import File, Format, Signals
from lambent.data.formats.block import Block, read_block
from lambent.data.formats.framing import Row, cell_at
from lambent.data.units import hertz, seconds, split_title
from lambent.errors import refusal
from lambent.names import simplified

INTERVALS = (
    "sample_interval", "sampling_interval", "sample_period", "sampling_period", "interval",
    "dt", "delta_t", "increment", "xinc", "tinterval",
)  # fmt: skip
RATES = ("sample_rate", "sampling_rate", "samplerate", "sampling_frequency", "fs")
STARTS = ("xorg", "tstart")
_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(\S*)")


def titled(block: Block) -> dict[int, Column]:
    """The block's columns by position, each with its name and its unit."""
    columns = {}
    for position, values in block.columns.items():
        title, unit = split_title(cell_at(block.titles, position).lstrip("# "))
        unit = unit or cell_at(block.units, position)
        columns[position] = Column(title, values, unit, f"column {position + 1}")
    return columns


def quantity(text: str, unit: str = "", rate: bool = False) -> float:
    """In seconds, or in hertz if it is a `rate`. NaN unless it is a number in such a unit."""
    if not (found := _QUANTITY.fullmatch(text.strip())):
        return np.nan
    unit = found[2] or unit
    scale = (hertz if rate else seconds)(unit) if unit else 1.0
    return float(found[1].replace(",", ".")) * (scale or np.nan)


def _statements(preamble: list[Row]) -> dict[str, tuple[str, str]]:
    """By key, the value and its unit from a line such as `dt,2e-7,s` or `# Sample rate: 5 MHz`."""
    said = {}
    for row in reversed(preamble):
        key, *values = re.split(r"\s*[:=]\s*", " ".join(filter(None, row)), maxsplit=1)
        if not values:
            key, values = row[0], [cell for cell in row[1:] if cell]
        name, unit = split_title(key.lstrip("# "))
        value, beside, *_ = [*" ".join(values).split(), "", ""]
        said[simplified(name)] = value, unit or (beside if beside[:1].isalpha() else "")
    return said


def origin_of(file: File, block: Block) -> Origin:
    """With the sampling that the preamble states under any of the usual keys."""
    said = _statements(block.preamble)

    def stated(keys: Sequence[str], otherwise: float, rate: bool = False) -> float:
        values = (quantity(*said[key], rate=rate) for key in keys if key in said)
        return next((value for value in values if np.isfinite(value)), otherwise)

    interval_s = stated(INTERVALS, 1 / (stated(RATES, 0, rate=True) or np.nan))
    return Origin(file.path, block.lines, interval_s, stated(STARTS, 0.0))


def require_whole(file: File, block: Block, found: Signals) -> Signals:
    """Of an excitation and a received signal, one alone would be taken for the latter."""
    names = [split_title(title) for title in block.titles if title]
    lone = len(found.signals) == 1 and len(block.columns) == 2
    if lone and len(names) == 3 and names_an_axis(*names[0]):
        raise refusal(file.path, "names three columns, but one has no values", int(block.lines[0]))
    return found


def read(file: File) -> Signals:
    block = read_block(file)
    found = signals_of(list(titled(block).values()), origin_of(file, block))
    return require_whole(file, block, found)


FORMAT = Format("table of samples", lambda file: True, read)
