"""Reads numbers as people write them, and refuses those that could mean two things."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from lambent.errors import refusal
from lambent.recordings.sheet import Sheet

_MISSING = {"", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", "-", "--", "–", "—", "?"}
_NUMBER = re.compile(
    r"[-+]?(?:\d{1,3}(?:(?:[.,]\d{3})+|(?:,\d\d)+,\d{3})(?:[.,]\d*)?|\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?",
    re.ASCII,
)
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ \u00a0\u202f\u2009'’_]\d{3})+(?:[.,]\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def _plain(cell: str) -> str:
    cell = cell.replace("\u2212", "-").removeprefix("'")
    return re.sub(r"[^-+\d.,]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_plain(cell)))


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark that this number proves, if it proves one."""
    if not is_number(cell) or _EITHER.fullmatch(cell.replace("\u2212", "-").removeprefix("'")):
        return None
    marks = re.findall(r"[.,]", cell)
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1] if marks else None


def _first_mark(cells: Iterable[str]) -> str | None:
    marked = (cell for cell in cells if "." in cell or "," in cell)
    return next(filter(None, map(_decimal_mark, marked)), None)


def read_numbers(
    sheet: Sheet, rows: Sequence[int], column: int, name: str, counts: bool = False
) -> np.ndarray:
    """One column of some rows, NaN where missing. `counts` says that its values are whole."""
    cells = [sheet.rows[row][column] if column < len(sheet.rows[row]) else "" for row in rows]
    mark = _first_mark(cells) or _mark_from_context(sheet, rows, cells, name, counts)
    if mark == "." and not re.search(r"[^-+0-9.eENA]", "".join(cells)):
        with suppress(ValueError):
            plain = np.array(["nan" if cell == "NA" else cell for cell in cells], float)
            if not np.isinf(plain).any():
                return plain
    values = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        if is_missing(cell):
            continue
        line = sheet.lines[rows[i]]
        if not is_number(cell):
            raise refusal(sheet.path, f"{name} is {cell[:40]!r}, which is not a number", line)
        if _decimal_mark(cell) not in (None, mark):
            cause = f"{name} is {cell!r}, but other rows use {mark!r} as the decimal mark"
            raise refusal(sheet.path, cause, line)
        digits = _plain(cell).replace("," if mark == "." else ".", "").replace(",", ".")
        if digits.count(".") > 1 or not np.isfinite(float(digits)):
            raise refusal(
                sheet.path, f"{name} is {cell[:40]!r}, which is not a finite number", line
            )
        values[i] = float(digits)
    return values


def _proves_grouping(cells: list[str]) -> bool:
    """A count is whole, so the mark in 62.500 cannot be a decimal one."""
    return any(_EITHER.fullmatch(_plain(cell)) and not cell.endswith("000") for cell in cells)


def _mark_from_context(
    sheet: Sheet, rows: Sequence[int], cells: list[str], name: str, counts: bool
) -> str:
    """Settle a column in which every separator could be either kind, as in 1,250."""
    unsure = [
        i for i, cell in enumerate(cells) if len(cell) > 4 and _EITHER.fullmatch(_plain(cell))
    ]
    if not unsure:
        return "."
    seen = _plain(cells[unsure[0]])[-4]
    if counts and _proves_grouping(cells):
        return "." if seen == "," else ","
    elsewhere = _first_mark(cell for row in rows for cell in sheet.rows[row])
    mark = elsewhere or ("." if sheet.delimiter == "," and (seen == "." or counts) else None)
    # Even where the point is the decimal mark, 50.000 cycles are unlikely to be 50.
    if mark and not (counts and mark == seen):
        return mark
    raise refusal(
        sheet.path,
        f"{name} is {cells[unsure[0]]!r}, and nothing shows whether {seen!r} marks thousands or "
        "decimals. Write it without a thousands separator, or with another number of decimals",
        sheet.lines[rows[unsure[0]]],
    )
