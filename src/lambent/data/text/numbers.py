"""Tells which mark a column's numbers use for decimals, and has pandas parse them."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from lambent.data.text.workbook import NO_VALUE
from lambent.errors import InputError

MISSING = ("", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", "-", "--", "–", "—", "?")
_SPACES = " \u202f\u2009'’_"

# Makes the error for a cause and the position of the cell.
Refuse = Callable[[str, int], InputError]
TRUE_WORDS = ("1", "1.0", "1,0", "yes", "y", "true")
_FLAGS = dict.fromkeys(TRUE_WORDS, 1.0) | dict.fromkeys(
    ["0", "0.0", "0,0", "no", "n", "false"], 0.0
)


def _number(mark: str, grouping: str) -> str:
    """Return the pattern of a number with this decimal mark.

    Its digits may be grouped in threes, or as in India.
    """
    gap = f"[{grouping}{_SPACES}]"
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:{gap}[0-9]{{3}})+|(?:{gap}[0-9]{{2}})+{gap}[0-9]{{3}})"
    plain = rf"(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)(?:[eE][-+\u2212]?[0-9]+)?"
    return rf"'?[-+\u2212]?(?:{plain}|{grouped}(?:[{mark}][0-9]*)?)".replace(r"\u2212", "\u2212")


_NUMBERS = {".": re.compile(_number(".", ",")), ",": re.compile(_number(",", "."))}


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def is_number(cell: str) -> bool:
    """Return whether the cell is a number with either decimal mark."""
    return bool(cell and (_NUMBERS["."].fullmatch(cell) or _NUMBERS[","].fullmatch(cell)))


def _possible_marks(cell: str) -> list[str]:
    marked = "." in cell or "," in cell
    return [mark for mark, number in _NUMBERS.items() if marked and number.fullmatch(cell)]


def proven_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first number that can have only one."""
    return next((marks[0] for marks in map(_possible_marks, cells) if len(marks) == 1), None)


def first_unsure(cells: Sequence[str]) -> int | None:
    """Return the position of the first number whose mark could be of either kind, as in 1,250."""
    return next((at for at, cell in enumerate(cells) if len(_possible_marks(cell)) == 2), None)


def parse_numbers(cells: Sequence[str], mark: str, name: str, refuse: Refuse) -> np.ndarray:
    """Return the values of a column's cells, NaN where missing. Refuse any other cell."""
    text = pd.Series(cells, dtype="string[pyarrow]")
    readable = text.str.fullmatch(_NUMBERS[mark].pattern).to_numpy(bool)
    for at in np.flatnonzero(~readable).tolist():
        if not is_missing(cells[at]):
            raise refuse(f"{name} {_fault(cells[at], mark)}", at)
    digits = (
        text.where(readable)
        .str.replace("\u2212", "-")
        .str.replace(f"[^-0-9eE{mark}]", "", regex=True)
    )
    values = digits.str.replace(",", ".").astype("float64[pyarrow]").to_numpy(float, True, np.nan)
    if np.isinf(values).any():
        at = int(np.isinf(values).argmax())
        raise refuse(f"{name} is {cells[at][:40]!r}, which is not a finite number", at)
    return values


def _fault(cell: str, mark: str) -> str:
    if cell.startswith(NO_VALUE):
        return without_value(cell)
    if is_number(cell):
        return f"is {cell!r}, but other rows use {mark!r} as the decimal mark"
    return f"is {cell[:40]!r}, which is not a number"


def without_value(cell: str) -> str:
    """Return the cause for refusing a workbook's formula that has no stored value."""
    return (
        f"is the formula {cell.removeprefix(NO_VALUE)[:40]}, which has no value in the file. Open "
        "the workbook in a spreadsheet program and save it, or type the value"
    )


def yes_or_no(cell: str) -> float:
    """Return 1 or 0, or NaN for an empty cell."""
    word = cell.strip().casefold()
    if word in _FLAGS or is_missing(word):
        return _FLAGS.get(word, np.nan)
    raise ValueError(f"is {word!r}; write 1, yes, true, 0, no or false")
