"""Has pandas or pyarrow parse a text file's samples, and names the line of any that it cannot."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import csv

from lambent.data.formats.base import File, require_length
from lambent.data.formats.framing import COMMENT, INFINITE, Framing, Row, cell_at, framing_of
from lambent.data.numbers import first_unsure, is_number, parse_numbers, proven_mark
from lambent.data.text import Text
from lambent.errors import InputError, refusal
from lambent.limits import MAX_TEXT_CELLS, MIB


@dataclass(frozen=True)
class Block:
    """`columns` holds the values by each column's position, and `lines` the line of each row.

    The first three are the `Framing`'s.
    """

    preamble: list[Row]
    titles: Row
    units: Row
    columns: dict[int, np.ndarray]
    lines: np.ndarray


def read_block(file: File) -> Block:
    """Empty rows and remarks among the samples are passed over."""
    return _from_file(file) or _from_text(file.text)


def _block(framing: Framing, values: np.ndarray, rows: np.ndarray) -> Block:
    columns = dict(zip(framing.positions, values, strict=True))
    return Block(framing.preamble, framing.titles, framing.units, columns, framing.line + rows)


def _from_file(file: File) -> Block | None:
    """The usual long file is framed on an excerpt, and parsed in place.

    That is several times faster than through a copy of its text. None if it is not so simple.
    """
    if (excerpt := file.excerpt) is None:
        return None
    try:
        framing = framing_of(excerpt)
    except InputError:
        return None
    lines = excerpt.content.count("\n") * len(file.content) / len(excerpt.content)
    if lines * framing.width > MAX_TEXT_CELLS:
        return None
    if excerpt.delimiter == " ":  # pyarrow is quicker, but cannot take a run of spaces as one
        values = _by_pandas(file.path, framing, " ", skipped=framing.line - 1)
    else:
        values = _by_pyarrow(file.content, framing, excerpt.delimiter)
    if values is None or values.size > MAX_TEXT_CELLS:
        return None
    if np.isnan(values[-1]).any():
        filled = ~np.isnan(values).all(axis=0)
        values = values[:, : filled.sum()]
        if not filled[: values.shape[1]].all() or not (framing.has_footer or filled.all()):
            return None
    require_length(file.path, values.shape[1])
    return _block(framing, values, np.arange(values.shape[1]))


def _from_text(text: Text) -> Block:
    framing = framing_of(text)
    body = COMMENT.sub("", framing.body) if "#" in framing.body else framing.body
    values = _by_pandas(io.BytesIO(body.replace("∞", "inf").encode()), framing, text.delimiter)
    if values is None:
        require_length(text.path, body.count("\n") - body.count("\n\n"))
        values = _cell_by_cell(text, framing, body)
    kept = ~np.isnan(values).all(axis=0)
    if not kept.all():
        lines = body.split("\n")
        # In a file of one column, "" is how pandas writes a gap.
        kept[~kept] = [
            bool(lines[i].strip(' \t,;|"')) or lines[i] == '""' for i in np.flatnonzero(~kept)
        ]
        values = values[:, kept]
    require_length(text.path, values.shape[1])
    return _block(framing, values, np.flatnonzero(kept))


def _by_pyarrow(content: bytes, framing: Framing, delimiter: str) -> np.ndarray | None:
    """As (column, line), or None unless the rows are of one length and hold plain numbers."""
    if not (mark := framing.mark):
        return None
    names = list(map(str, range(framing.width)))
    wanted = {names[position]: pyarrow.float64() for position in framing.positions}
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(content),
            csv.ReadOptions(
                skip_rows=framing.line - 1, column_names=names, use_threads=len(content) > MIB
            ),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=wanted, include_columns=[*wanted], decimal_point=mark),
        )
    except pyarrow.ArrowInvalid:
        return None
    return np.array([column.to_numpy() for column in table.columns])


def _by_pandas(
    source: Path | io.BytesIO, framing: Framing, delimiter: str, skipped: int = 0
) -> np.ndarray | None:
    """The same, but a row may be shorter than the first."""
    if not (mark := framing.mark):
        return None
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                source,
                sep=r"\s+" if delimiter == " " else delimiter,
                decimal=mark,
                header=None,
                skiprows=skipped,
                skip_blank_lines=False,
                skipinitialspace=delimiter != "\t",
                compression=None,
            )
    except ValueError:
        return None
    if not framing.positions[-1] < frame.shape[1] <= framing.width:
        return None
    values = frame.take(framing.positions, axis=1).to_numpy().T
    return values.astype(float, copy=False) if values.dtype.kind in "if" else None


def _cell_by_cell(text: Text, framing: Framing, body: str) -> np.ndarray:
    """Reads the rarer spellings of numbers too, such as 1 250,5."""

    def refuse(cause: str, row: int) -> InputError:
        return refusal(text.path, cause, framing.line + row)

    mark, width = proven_mark(framing.example_cells), framing.width
    columns: dict[int, Row] = {position: [] for position in framing.positions}
    for number, row in enumerate(map(text.cells, body.removesuffix("\n").split("\n"))):
        if len(row) > width and any(map(is_number, row[width:])):
            raise refuse(f"has {len(row)} cells where other rows have {width}", number)
        for position, cells in columns.items():
            cells.append(cell_at(row, position))
    mark = mark or proven_mark(cell for cells in columns.values() for cell in cells)
    values = []
    for position, cells in columns.items():
        name, unsure = f"column {position + 1}", None if mark else first_unsure(cells)
        if unsure is not None and not (text.delimiter == "," and "." in cells[unsure]):
            cause = "and nothing shows whether its mark is for thousands or decimals"
            raise refuse(f"{name} is {cells[unsure]!r}, {cause}", unsure)
        beyond = np.array([bool(INFINITE.fullmatch(cell)) for cell in cells])
        finite = ["" if over else cell for over, cell in zip(beyond, cells, strict=True)]
        values.append(np.where(beyond, np.inf, parse_numbers(finite, mark or ".", name, refuse)))
    return np.array(values)
