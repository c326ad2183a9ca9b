"""Finds the header of a manifest or a feature table, and reads its columns by name."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from lambent.errors import refusal
from lambent.recordings.numbers import is_missing, is_number, read_numbers
from lambent.recordings.sheet import Sheet, simplified

_UNIT = re.compile(r"[\[(].*[\])]|[^\d_]{0,12}\d?")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


def find_name(names: list[str], wanted: str) -> str | None:
    """The name that is `wanted`: exactly, but for case and spaces, or with a unit in brackets."""
    if wanted in names:
        return wanted
    if wanted == "D":  # d is as likely a diameter
        return None
    for spell in (simplified, lambda name: simplified(re.sub(r"[\[(][^\[(]*[\])]$", "", name))):
        if found := [name for name in names if spell(name) == simplified(wanted)]:
            return found[0]
    return None


@dataclass(frozen=True)
class Columns:
    sheet: Sheet
    names: list[str]
    body: list[int]

    @classmethod
    def of(cls, sheet: Sheet) -> "Columns":
        header = _header_row(sheet)
        names = [name.lstrip("#").strip() for name in sheet.rows[header]]
        line = sheet.lines[header]
        for name, count in Counter(filter(None, names)).items():
            if count > 1:
                raise refusal(sheet.path, f"has {count} columns named {name!r}", line)
        body = [
            i
            for i, row in enumerate(sheet.rows[header + 1 :], header + 1)
            if row != sheet.rows[header] and not _is_comment(row, len(names))
        ]
        if body[1:] and _is_units(sheet.rows[body[0]], sheet.rows[body[1]]):
            body = body[1:]
        body = [i for i in body if not all(map(is_missing, sheet.rows[i]))]
        if body[1:] and _SUMMARY.fullmatch(sheet.rows[body[-1]][0]):
            cause = "looks like a row of totals, not of data; delete it"
            raise refusal(sheet.path, cause, sheet.lines[body[-1]])
        if not body:
            raise refusal(sheet.path, "has a header but no rows", line)
        for i in body:
            if len(sheet.rows[i]) > len(names):
                cause = f"has {len(sheet.rows[i])} cells under {len(names)} column names; a cell "
                cause += f"that holds {sheet.delimiter!r} needs quotation marks"
                raise refusal(sheet.path, cause, sheet.lines[i])
        if sheet.cut_short and body[-1] == len(sheet.rows) - 1:
            raise refusal(sheet.path, "ends in the middle of a row", sheet.lines[-1])
        return cls(sheet, names, body)

    def find(self, wanted: str) -> str | None:
        return find_name(self.names, wanted)

    def line(self, row: int) -> int:
        return self.sheet.lines[self.body[row]]

    def text(self, wanted: str) -> list[str]:
        at = self.names.index(self.find(wanted) or wanted)
        rows = (self.sheet.rows[i] for i in self.body)
        return [row[at] if at < len(row) else "" for row in rows]

    def numbers(self, wanted: str) -> np.ndarray:
        at = self.names.index(self.find(wanted) or wanted)
        counts = simplified(wanted) in ("cycles", "life")
        return read_numbers(self.sheet, self.body, at, wanted, counts)

    def is_numeric(self, name: str) -> bool:
        """Mostly numbers: a stray word in such a column is an error, not a reason to drop it."""
        filled = [cell for cell in self.text(name)[:500] if not is_missing(cell)]
        return bool(name) and 2 * sum(map(is_number, filled)) > len(filled)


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
    if wordy[1:] and all(map(_UNIT.fullmatch, head[wordy[-1]])) and wordy[-1] - wordy[-2] == 1:
        adjacent = sheet.lines[wordy[-1]] - sheet.lines[wordy[-2]] == 1
        wordy = wordy[:-1] if adjacent else wordy
    if not wordy:
        raise refusal(
            sheet.path,
            "has no row of column names, and their meaning cannot be guessed. Add one, such as "
            "coupon,cycles,file for a manifest",
            sheet.lines[0],
        )
    return wordy[-1]


def _is_comment(row: list[str], width: int) -> bool:
    """A coupon may be called #1, but not # 1."""
    return row[0].startswith("# ") or (row[0].startswith("#") and len(row) == 1 and width > 1)


def _is_units(row: list[str], below: list[str]) -> bool:
    """Short words or brackets, standing over numbers."""
    over_numbers = [cell for cell, value in zip(row, below, strict=False) if is_number(value)]
    return (
        any(not is_missing(cell) for cell in over_numbers)
        and all(_UNIT.fullmatch(cell) and not is_number(cell) for cell in over_numbers)
        and not any(re.search(r"\.[a-zA-Z]{3,4}$", cell) for cell in row)
    )
