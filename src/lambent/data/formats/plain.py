"""Reads columns of samples in a text file or a workbook, as most programs write them.

PicoScope's, Owon's and Yokogawa's files are just this. The other instruments' formats start from
`columns_in` and add what is particular to their preambles.
"""

import re
from dataclasses import replace

import numpy as np

from lambent.data.formats.axes import Column, Origin
from lambent.data.formats.base import MIN_SAMPLES, File, Format, Signals
from lambent.data.formats.block import Block, read_block
from lambent.data.formats.columns import signals_of
from lambent.data.formats.statements import Statements
from lambent.data.text.header import Row, cell_at
from lambent.data.text.numbers import is_number
from lambent.data.text.units import names_an_axis, split_title
from lambent.errors import refusal
from lambent.findings import FindingKind


def columns_in(file: File, block: Block) -> dict[int, Column]:
    """Return the block's columns by position, each with its title, unit and statements."""
    positions, columns = list(block.columns), {}
    entries = [
        entry
        for row in reversed(block.preamble)
        for entry in _entries(row, file.text.delimiter, positions)
    ]
    blocks = _blocks_between_empty_rows(block)
    for position, values in block.columns.items():
        stated = blocks | Statements(
            {key: cell_at(row, position) or next(filter(None, row)) for key, row in entries}
        )
        heading = cell_at(block.titles, position).lstrip("#% ") or stated.text("tracename")
        column = Column.headed(heading, values, stated)
        unit = column.unit or cell_at(block.units, position).lstrip("#% ")
        columns[position] = replace(column, unit=unit, place=f"column {position + 1}")
    return columns


def _entries(row: Row, delimiter: str, positions: list[int]) -> list[tuple[str, Row]]:
    """Return the keys of a preamble's row, each with its one value or a value for each column."""
    key, *rest = re.split(r"\s*[:=]\s*", delimiter.join(row), maxsplit=1)
    values = ["".join(rest)]
    if not values[0] or values[0].startswith(delimiter) or (delimiter != " " and delimiter in key):
        key, filled = row[0], list(filter(None, row[1:]))
        if len(filled) == 2 and is_number(filled[0]) and not is_number(filled[1]):
            values = [" ".join(filled)]  # as in dt,2e-7,s
        else:
            values = (
                filled if positions[0] == 0 and len(filled) == len(positions) else ["", *row[1:]]
            )
    others = [pair for cell in row[1:] for pair in re.findall(r"^([^=]+)=(.+)", cell)]
    entries = [(key, values), *((name, [value]) for name, value in others)]
    return [(name.strip("#%: \t"), values) for name, values in entries if any(values)]


def _blocks_between_empty_rows(block: Block) -> Statements:
    """Return the length of a record, if empty rows divide the samples into equal blocks."""
    breaks = np.flatnonzero(np.diff(block.lines) > 1) + 1
    lengths = set(np.diff([0, *breaks, len(block.lines)]).tolist())
    return Statements({"samples": str(min(lengths))} if len(breaks) and len(lengths) == 1 else {})


def signals_in(file: File, block: Block, columns: dict[int, Column], prefix: str = "") -> Signals:
    """Return the signals in a block's columns. Refuse a block that has a signal in each row."""
    rows = len(block.lines)
    first = next(iter(columns.values()))
    if rows < len(columns) >= MIN_SAMPLES and (rows < MIN_SAMPLES or not first.rises):
        raise refusal(file.path, "seems to hold a signal in each row; save them as columns")
    return signals_of(list(columns.values()), Origin(file.path, block.lines), prefix)


def read(file: File, prefix: str = "") -> Signals:
    """Read the signals of a plain table. `prefix` begins the names of untitled ones."""
    block, doubt = _without_pandas_title(file, read_block(file.text))
    signals = signals_in(file, block, columns_in(file, block), prefix)
    if doubt:
        signals = signals.noting(FindingKind.COLUMN, doubt)
    empty = [title for at, title in enumerate(block.titles) if title and at not in block.columns]
    timed = any(names_an_axis(*split_title(title)) for title in block.titles[:1])
    # Of an excitation and a received signal, one alone would be taken for the latter.
    if timed and len(empty) == len(signals.signals) == 1 and len(block.columns) == 2:
        raise refusal(file.path, "names three columns, but one has no values", int(block.lines[0]))
    detail = f"{', '.join(empty)}: not filled with numbers, so not read"
    return signals.noting(FindingKind.COLUMN, detail) if empty else signals


def _without_pandas_title(file: File, block: Block) -> tuple[Block, str]:
    """Drop a lone column's first cell if it is the 0 that pandas writes as a title.

    pandas writes no sample without a decimal mark, and a program that writes 0 for a sample writes
    no trailing zeros and at most 15 digits. If no sample shows either sign of pandas, the second
    result is the text of a finding. Otherwise it is empty.
    """
    content = file.text.content
    if block.preamble or len(block.columns) > 1 or not re.match(r'"?0"?\n', content):
        return block, ""
    rest = content[content.index("\n") :]
    if re.search(r'\n"?-?\d+"?(\n|$)', rest):
        return block, ""
    is_sure = re.search(r'(?m)[.,]\d*0"?$|[1-9]\d{15}', rest)
    columns = {position: values[1:] for position, values in block.columns.items()}
    doubt = "" if is_sure else "the 0 on line 1 is taken as the column's title, not as a sample"
    return replace(block, columns=columns, lines=block.lines[1:]), doubt


FORMAT = Format("table of samples", lambda file: True, read)
