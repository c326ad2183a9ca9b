"""Columns of samples in a text file or a workbook, as most programs write them.

PicoScope's, and Rohde & Schwarz's with a time column, are just this. The instruments' own formats
start from `titled` and `origin_of` and add what their preambles say.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lambent.data.formats.axes import Column, Origin, names_an_axis, signals_of
from lambent.data.formats.base import MIN_SAMPLES, File, Format, Signals
from lambent.data.formats.block import Block, read_block
from lambent.data.formats.framing import Row, cell_at
from lambent.data.units import quantity, split_title
from lambent.errors import refusal
from lambent.findings import Finding, FindingKind
from lambent.names import simplified

INTERVALS = (
    "sample_interval", "sampleinterval", "sampling_interval", "time_interval", "sample_period",
    "sampling_period", "dt", "ts", "delta_t", "increment", "xinc", "tinterval", "hresolution",
)  # fmt: skip
RATES = ("sample_rate", "sampling_rate", "samplerate", "sampling_frequency", "fs")
STARTS = ("xorg", "tstart")


def titled(block: Block) -> dict[int, Column]:
    """The block's columns by position, each with its name and its unit."""
    columns = {}
    for position, values in block.columns.items():
        title, unit = split_title(cell_at(block.titles, position).lstrip("#% "))
        unit = unit or cell_at(block.units, position).lstrip("#% ")
        columns[position] = Column(title, values, unit, f"column {position + 1}")
    return columns


def _statements(preamble: list[Row], delimiter: str) -> dict[str, tuple[str, str]]:
    """By key, the value and the key's unit, from lines like `dt,2e-7,s` and `# Rate: 5 MHz`."""
    said = {}
    for row in reversed(preamble):
        key, *rest = re.split(r"\s*[:=]\s*", delimiter.join(row), maxsplit=1)
        value = "".join(rest)
        if not value or value.startswith(delimiter) or (delimiter != " " and delimiter in key):
            key, value = row[0], "\t".join(filter(None, row[1:]))
        name, unit = split_title(key.strip("#%: "))
        said[simplified(name)] = value, unit
    return said


def origin_of(file: File, block: Block) -> Origin:
    """With the sampling that the preamble states under any of the usual keys."""
    said = _statements(block.preamble, file.opening.delimiter)

    def stated(keys: Sequence[str], otherwise: float, rate: bool = False) -> float:
        values = (quantity(*said[key], rate=rate) for key in keys if key in said)
        return next((value for value in values if np.isfinite(value)), otherwise)

    rate_hz = stated(RATES, 0, rate=True)
    interval_s = 1 / rate_hz if rate_hz else stated(INTERVALS, np.nan)
    return Origin(file.path, block.lines, interval_s, stated(STARTS, 0.0))


def _with_empty_columns_noted(file: File, block: Block, found: Signals) -> Signals:
    """Of an excitation and a received signal, one alone would be taken for the latter."""
    empty = [title for at, title in enumerate(block.titles) if title and at not in block.columns]
    timed = any(names_an_axis(*split_title(title)) for title in block.titles[:1])
    if timed and len(empty) == len(found.signals) == 1 and len(block.columns) == 2:
        raise refusal(file.path, "names three columns, but one has no values", int(block.lines[0]))
    detail = f"{', '.join(empty)}: not filled with numbers, so not read"
    return (
        replace(found, notes=(*found.notes, Finding(FindingKind.COLUMN, detail)))
        if empty
        else found
    )


def signals_in(file: File, block: Block) -> Signals:
    if len(block.lines) < MIN_SAMPLES <= len(block.columns):
        raise refusal(file.path, "seems to hold a signal in each row; save them as columns")
    found = signals_of(list(titled(block).values()), origin_of(file, block))
    return _with_empty_columns_noted(file, block, found)


def read(file: File) -> Signals:
    return signals_in(file, read_block(file))


FORMAT = Format("table of samples", lambda file: True, read)
