"""Finds the header of a manifest or a feature table, and reads its columns by name."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from lambent.data.numbers import (
    first_unsure,
    is_missing,
    is_number,
    parse_numbers,
    proven_mark,
    without_value,
)
from lambent.data.sheet import Sheet
from lambent.data.units import is_unit
from lambent.data.workbook import NO_VALUE, cell_text
from lambent.errors import InputError, refusal
from lambent.names import find_name, simplified

FRAME = "the data frame"
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
# These hold names, so a layup 0,90 says nothing of the file's decimal mark.
_NAMING = (
    "coupon", "file", "layup", "condition", "repeat", "channel",
    "signal", "excitation", "actuator", "sensor",
)  # fmt: skip


@dataclass(frozen=True)
class Columns:
    """Rows of text under their `names`. `path` is None for a data frame.

    `arrays` holds a frame's cells that are arrays, by column and row; their text is empty.
    """

    path: Path | None
    names: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ""
    arrays: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, sheet: Sheet) -> "Columns":
        header = _header_row(sheet)
        names = [name.lstrip("#").strip() for name in sheet.rows[header]]
        require_distinct(names, sheet.path, sheet.lines[header])
        body = _body(sheet, header)
        rows, lines = [sheet.rows[i] for i in body], [sheet.lines[i] for i in body]
        return cls(sheet.path, names, rows, lines, sheet.delimiter)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Columns":
        """Its lines are the rows' positions, from 0."""
        arrays: dict[tuple[str, int], np.ndarray] = {}
        rows = []
        for number, row in enumerate(frame.itertuples(index=False, name=None)):
            cells = dict(zip(frame.columns, row, strict=True))
            own = {
                name: cells.pop(name) for name in frame if pd.api.types.is_list_like(cells[name])
            }
            arrays |= {(name, number): _as_array(cell) for name, cell in own.items()}
            texts = (cells.get(name) for name in frame)
            rows.append(["" if pd.isna(cell) else cell_text(cell).strip() for cell in texts])
        return cls(None, list(frame), rows, list(range(len(rows))), arrays=arrays)

    def find(self, wanted: str) -> str | None:
        return find_name(self.names, wanted)

    def place(self, row: int) -> str:
        return f"{'line' if self.path else 'row'} {self.lines[row]}"

    def refusal(self, cause: str, row: int | None = None) -> InputError:
        if self.path or row is None:
            return refusal(self.path or FRAME, cause, None if row is None else self.lines[row])
        return refusal(f"{FRAME}, {self.place(row)}", cause)

    def _cells(self, wanted: str) -> list[str]:
        at = self.names.index(self.find(wanted) or wanted)
        return [row[at] if at < len(row) else "" for row in self.rows]

    def text(self, wanted: str) -> list[str]:
        cells = self._cells(wanted)
        for row, cell in enumerate(cells):
            if cell.startswith(NO_VALUE):
                raise self.refusal(f"{wanted} {without_value(cell)}", row)
        return cells

    def numbers(self, wanted: str) -> np.ndarray:
        """NaN where a cell is empty."""
        cells = self._cells(wanted)
        mark = proven_mark(cells) or self._mark_from_context(wanted, cells)
        return parse_numbers(cells, mark, wanted, self.refusal)

    def is_numeric(self, name: str) -> bool:
        """Mostly numbers: a stray word in such a column is an error, not a reason to drop it."""
        filled = [cell for cell in self._cells(name)[:500] if not is_missing(cell)]
        return bool(name) and 2 * sum(map(is_number, filled)) > len(filled)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the columns of numbers prove."""
        names = [name for name in self.names if simplified(name) not in _NAMING]
        marks = (proven_mark(self._cells(name)) for name in names if self.is_numeric(name))
        return set(filter(None, marks))

    def _mark_from_context(self, name: str, cells: list[str]) -> str:
        """Settle a column in which every separator could be either kind, as in 1,250."""
        if (unsure := first_unsure(cells)) is None:
            return "."
        seen, counts = cells[unsure][-4], simplified(name) in ("cycles", "life")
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


def _as_array(cell: object) -> np.ndarray:
    try:
        return np.ascontiguousarray(np.squeeze(np.asarray(cell)))
    except ValueError:  # lists of unequal lengths
        return np.empty(0, object)


def require_distinct(names: list[str], path: Path | str, line: int | None = None) -> None:
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise refusal(path, f"has {count} columns named {name!r}", line)


def _header_row(sheet: Sheet) -> int:
    head = sheet.rows[:200]
    for i, row in enumerate(head):
        if {"coupon", "file"} <= set(map(simplified, row)):
            return i
    width = Counter(map(len, sheet.rows[-200:])).most_common(1)[0][0]
    # The header is the last row of words before the numbers, or the one before a row of units.
    wordy: list[int] = []
    for i, row in enumerate(head):
        if len(row) < width or 2 * sum(map(bool, row)) < len(row):
            continue
        if "coupon" in map(simplified, row):
            return i
        if not any(map(is_number, row)):
            wordy.append(i)
        elif wordy or width > 2 or all(map(is_number, row)):
            break
    if not wordy:
        raise refusal(
            sheet.path,
            "has no row of column names, and their meaning cannot be guessed. Add one, such as "
            "coupon,cycles,file for a manifest",
            sheet.lines[0],
        )
    adjacent = wordy[1:] and sheet.lines[wordy[-1]] - sheet.lines[wordy[-2]] == 1
    return wordy[-2] if adjacent and _mostly_units(head[wordy[-1]]) else wordy[-1]


def _body(sheet: Sheet, header: int) -> list[int]:
    """The positions of the rows of data."""
    rows, width = sheet.rows, len(sheet.rows[header])
    body = [
        i
        for i, row in enumerate(rows[header + 1 :], header + 1)
        if row != rows[header] and not _is_comment(row, width)
    ]
    if body[1:] and _is_units(rows[body[0]], rows[body[1]]):
        body = body[1:]
    body = [i for i in body if not all(map(is_missing, rows[i]))]
    if not body:
        raise refusal(sheet.path, "has a header but no rows", sheet.lines[header])
    if body[1:] and _SUMMARY.fullmatch(rows[body[-1]][0]):
        cause = "looks like a row of totals, not of data; delete it"
        raise refusal(sheet.path, cause, sheet.lines[body[-1]])
    for i in body:
        if len(rows[i]) > width:
            cause = f"has {len(rows[i])} cells under {width} column names; a cell that holds "
            cause += f"{sheet.delimiter!r} needs quotation marks"
            raise refusal(sheet.path, cause, sheet.lines[i])
    if sheet.cut_short and body[-1] == len(rows) - 1:
        raise refusal(sheet.path, "ends in the middle of a row", sheet.lines[-1])
    return body


def _is_comment(row: list[str], width: int) -> bool:
    """A coupon may be called #1, but not # 1."""
    return row[0].startswith("# ") or (row[0].startswith("#") and len(row) == 1 and width > 1)


def _mostly_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and 2 * sum(map(is_unit, filled)) >= len(filled)


def _is_units(row: list[str], below: list[str]) -> bool:
    """Units stand over the numbers, and no name of a coupon or a file beside them."""
    pairs = list(zip(row, below, strict=False))
    over_numbers = [cell for cell, value in pairs if is_number(value)]
    beside = [(cell, value) for cell, value in pairs if not (is_number(value) or is_missing(cell))]
    return (
        _mostly_units(over_numbers)
        and not any(map(is_number, over_numbers))
        and not any(
            cell == value or re.search(r"\.[a-zA-Z]\w{1,3}$", cell) for cell, value in beside
        )
    )
