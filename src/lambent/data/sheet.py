"""Holds a manifest or a feature table as cells of text, and reads its columns by name."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from lambent.data.text.decoding import Text, open_text
from lambent.data.text.header import Row, find_header
from lambent.data.text.numbers import (
    first_unsure,
    is_missing,
    is_number,
    parse_numbers,
    proven_mark,
    without_value,
    yes_or_no,
)
from lambent.data.text.parser import parse_rows
from lambent.data.text.units import counts_multiples
from lambent.data.text.workbook import NO_VALUE, cell_text
from lambent.errors import InputError, NothingYetError, refusal
from lambent.frames import as_it_was
from lambent.limits import MAX_TEXT_BYTES, MAX_TEXT_CELLS, read_limited
from lambent.names import find_name
from lambent.schema.columns import Type
from lambent.schema.titles import column_titled

FRAME = "the data frame"
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """Rows of text under their `names`. `path` is None for a data frame.

    `delimiter` is empty unless the rows came as text. `arrays` holds a frame's cells that are
    arrays, by column and row; their text is empty. `units` has each column's cell in a row of
    units under the names. `files` has each row's file, if `path` is the folder that holds them.
    """

    path: Path | None
    names: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ""
    arrays: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)

    @cached_property
    def folder(self) -> Path:
        """The folder from which the paths in its cells count."""
        if self.path is None:
            return Path()
        return self.path if self.files else self.path.parent

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, path: Path | None = None) -> "Sheet":
        """Return a frame's cells, with the rows' positions from 0 in place of lines."""
        arrays: dict[tuple[str, int], np.ndarray] = {}
        rows = []
        for number, row in enumerate(frame.itertuples(index=False, name=None)):
            cells = dict(zip(frame.columns, row, strict=True))
            array_cells = {
                name: cells.pop(name) for name in frame if pd.api.types.is_list_like(cells[name])
            }
            arrays |= {(name, number): _as_array(cell) for name, cell in array_cells.items()}
            texts = (cells.get(name) for name in frame)
            rows.append(["" if pd.isna(cell) else cell_text(cell).strip() for cell in texts])
        return cls(path, list(frame), rows, list(range(len(rows))), arrays=arrays)

    def find(self, wanted: str) -> str | None:
        """Return the sheet's spelling of a column's name, or None if it has no such column."""
        return find_name(self.names, wanted)

    def require(self, wanted: str) -> str:
        """Return the sheet's spelling of a column's name, or refuse a sheet that lacks it."""
        if (name := self.find(wanted)) is None:
            raise self.lacking(wanted)
        return name

    def lacking(self, name: str) -> InputError:
        """Return the error for a column that the sheet does not have."""
        return self.refusal(f"has no column {name!r}; it has {', '.join(self.names[:20])}")

    def title(self, wanted: str) -> str:
        """Return a column's name, followed in brackets by any unit that stands under it."""
        name = self.find(wanted) or wanted
        unit = self.units.get(name, "").strip("[() ]")
        return f"{name} ({unit})" if unit else name

    def place(self, row: int) -> str:
        """Return how a message points to a row: by its line in a file, or else by its position."""
        if self.files:
            return self.files[row]
        return f"{'line' if self.delimiter else 'row'} {self.lines[row]}"

    def refusal(self, cause: str, row: int | None = None) -> InputError:
        """Return the error that refuses the sheet, naming the row if one is given."""
        if self.delimiter or row is None:
            return refusal(self.path or FRAME, cause, None if row is None else self.lines[row])
        return refusal(f"{self.path or FRAME}, {self.place(row)}", cause)

    def cells(self, wanted: str) -> list[str]:
        """Return a column's cells as they stand."""
        at = self.names.index(self.find(wanted) or wanted)
        return [row[at] if at < len(row) else "" for row in self.rows]

    def text(self, wanted: str) -> list[str]:
        """Return a column's cells as text. Refuse a formula that has no value."""
        cells = self.cells(wanted)
        for row, cell in enumerate(cells):
            if cell.startswith(NO_VALUE):
                raise self.refusal(f"{wanted} {without_value(cell)}", row)
        return cells

    def numbers(self, wanted: str) -> np.ndarray:
        """Return a column's cells as numbers, NaN where a cell is empty."""
        require_single_cycles(self.title(wanted), self.path or FRAME)
        return self.parsed(wanted, self.cells(wanted))

    def parsed(self, name: str, cells: list[str]) -> np.ndarray:
        """Return the numbers in these cells, which stand for those of the named column."""
        mark = proven_mark(cells) or self._mark_from_context(name, cells)
        return parse_numbers(cells, mark, name, self.refusal)

    def flags(self, wanted: str) -> np.ndarray:
        """Return a column of yes and no as 1 or 0 for each row, or NaN for an empty cell."""
        values = []
        for row, cell in enumerate(self.text(wanted)):
            try:
                values.append(yes_or_no(cell))
            except ValueError as error:
                raise self.refusal(f"{wanted} {error}", row) from None
        return np.array(values, float)

    def is_numeric(self, name: str) -> bool:
        """Return whether a column holds mostly numbers.

        A stray word in such a column is an error, not a reason to drop it.
        """
        filled = [cell for cell in self.cells(name)[:500] if not is_missing(cell)]
        return bool(name) and 2 * sum(map(is_number, filled)) > len(filled)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the columns of numbers prove. A layup 0,90 is no number."""
        names = [name for name in self.names if not _is_of_type(name, Type.NAME)]
        marks = (proven_mark(self.cells(name)) for name in names if self.is_numeric(name))
        return set(filter(None, marks))

    def _mark_from_context(self, name: str, cells: list[str]) -> str:
        """Return the decimal mark of a column whose separators could be either kind, as 1,250."""
        if (unsure := first_unsure(cells)) is None:
            return "."
        seen, counts = cells[unsure][-4], _is_of_type(name, Type.COUNT)
        # A count is whole, so the mark in 62.500 cannot be a decimal one.
        if counts and first_unsure([cell for cell in cells if cell[-3:] != "000"]) is not None:
            return "." if seen == "," else ","
        mark = min(self._marks) if len(self._marks) == 1 else None
        if self.delimiter == "," and (seen == "." or (counts and not mark)):
            mark = "."
        # Even where the point is the decimal mark, 50.000 cycles are unlikely to be 50.
        if mark and not (counts and mark == seen):
            return mark
        raise self.refusal(
            f"{name} is {cells[unsure]!r}, and nothing shows whether {seen!r} marks thousands or "
            "decimals. Write it without a thousands separator, or with another number of decimals",
            unsure,
        )


def _is_of_type(title: str, wanted: Type) -> bool:
    column = column_titled(title)
    return column is not None and column.type == wanted


def _as_array(cell: object) -> np.ndarray:
    try:
        return np.ascontiguousarray(np.squeeze(np.asarray(cell)))
    except ValueError:  # lists of unequal lengths
        return np.empty(0, object)


def require_distinct(names: list[str], path: Path | str, line: int | None = None) -> None:
    """Refuse a table in which two columns have the same name."""
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise refusal(path, f"has {count} columns named {name!r}", line)


def require_single_cycles(title: str, path: Path | str) -> None:
    """Refuse a column whose title says that it counts cycles in thousands or more."""
    if _is_of_type(title, Type.COUNT) and counts_multiples(title):
        raise refusal(path, f"its column {title!r} is scaled. Write it as a plain count of cycles")


def read_sheet(path: Path, encoding: str | None) -> Sheet:
    """Read a text file or a workbook, without its remarks, empty rows and repeated headers."""
    text = open_text(path, read_limited(path, MAX_TEXT_BYTES), encoding)
    if not text.content.strip():
        raise refusal(path, "is empty")
    header = find_header(text, needs_titles=True)
    if not (titles := _trimmed(header.titles)):
        cause = "has no row of column names, and their meaning cannot be guessed"
        raise refusal(path, f"{cause}. Add one, such as coupon,cycles,file for a manifest", 1)
    names = [as_it_was(name.lstrip("#").replace("\n", " ").strip()) for name in titles]
    require_distinct(names, path, header.titles_line)
    body = text.content[header.offset :]
    if len(names) * body.count("\n") > 2 * MAX_TEXT_CELLS:
        raise refusal(path, f"has over {MAX_TEXT_CELLS:,} cells, the limit for text")
    cells = parse_rows(text, body, header.line, len(names), mark=None)
    parsed = zip(cells.index.tolist(), map(_trimmed, cells.to_numpy().tolist()), strict=True)
    rows = {
        line: row
        for line, row in parsed
        if not (all(map(is_missing, row)) or row == titles or _is_comment(row, len(names)))
    }
    if not rows:
        raise NothingYetError(str(refusal(path, "has a header but no rows", header.titles_line)))
    _require_whole_rows(text, rows, len(names))
    if "'" in body:
        rows = {line: list(map(as_it_was, row)) for line, row in rows.items()}
    units = dict(zip(names, header.units, strict=False))
    return Sheet(path, names, list(rows.values()), list(rows), text.delimiter, units=units)


def _trimmed(row: Row) -> Row:
    cells = list(map(str.strip, row))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_comment(row: Row, width: int) -> bool:
    """Return whether the row is a remark. A coupon may be called #1, but not # 1."""
    lone = row[0].startswith("#") and len(row) == 1 and width > 1
    return lone or row[0].startswith(("# ", "```"))


def _require_whole_rows(text: Text, rows: dict[int, Row], width: int) -> None:
    """Refuse a row of totals, a row with too many cells, and a last row that is cut short."""
    last = max(rows)
    if len(rows) > 1 and _SUMMARY.fullmatch(rows[last][0]):
        raise refusal(text.path, "looks like a row of totals, not of data; delete it", last)
    for line, row in rows.items():
        if len(row) > width:
            cause = f"has {len(row)} cells under {width} column names; a cell that holds "
            raise refusal(text.path, f"{cause}{text.delimiter!r} needs quotation marks", line)
    if len(rows) > 1 and last == text.line_at(len(text.content)):
        before, unended = map(text.cells, text.content.rsplit("\n", 2)[1:])
        if len(unended) < len(before):
            raise refusal(text.path, "ends in the middle of a row", last)
