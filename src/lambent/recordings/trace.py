"""Reads one trace file: time, excitation and received signal, or time and received signal."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lambent.errors import refusal
from lambent.limits import MAX_SAMPLES
from lambent.recordings.numbers import is_missing, is_number, read_numbers
from lambent.recordings.sheet import Sheet, read_sheet

MIN_SAMPLES = 16
_PREFIXES = {"m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}
_UNIT = re.compile(r"(?:^|[\s\[(/_])([muµμn])(?:s|sec|v)(?:$|[\s\])])", re.IGNORECASE)
_EXCITATION = re.compile(r"excit|actuat", re.IGNORECASE)
_RECEIVED = re.compile(r"receiv|sensor", re.IGNORECASE)


@dataclass(frozen=True)
class Trace:
    interval_s: float
    excitation: np.ndarray | None
    received: np.ndarray


def read_trace(path: Path) -> Trace:
    sheet = read_sheet(path)
    positions, rows = _data_block(sheet)
    if not MIN_SAMPLES <= len(rows) <= MAX_SAMPLES:
        raise refusal(
            path, f"has {len(rows):,} samples; a trace has {MIN_SAMPLES} to {MAX_SAMPLES:,}"
        )
    titles = _titles(sheet, positions, rows[0])
    values = [read_numbers(sheet, rows, at, f"column {at + 1}") for at in positions]
    if len(values) > 2 and (np.diff(values[0]) == 1).all() and any(map(_is_time, values[1:])):
        titles, values, positions = titles[1:], values[1:], positions[1:]
    if len(values) > 3:
        cause = f"has {len(values)} columns of numbers; a trace has time, excitation and received "
        raise refusal(path, cause + "signal, or time and received signal", sheet.lines[rows[0]])
    clock = next((i for i, column in enumerate(values) if _is_time(column)), None)
    if clock is None:
        steps = np.abs(np.diff(values[0]) - np.nanmedian(np.diff(values[0])))
        line = sheet.lines[rows[int(np.nan_to_num(steps).argmax()) + 1]]
        raise refusal(path, "has no column of times that rise in even steps", line)
    for i, (title, column) in enumerate(zip(titles, values, strict=True)):
        if i != clock and np.isnan(column).any():
            line = sheet.lines[rows[int(np.isnan(column).argmax())]]
            raise refusal(
                path, f"has no value in column {positions[i] + 1}; it may be cut short", line
            )
        if unit := _UNIT.search(title):
            column *= _PREFIXES[unit[1].lower()]
    signals = [i for i in range(len(values)) if i != clock]
    if len(signals) == 2 and _swapped(titles[signals[0]], titles[signals[1]]):
        signals.reverse()
    excitation = values[signals[0]] if len(signals) == 2 else None
    return Trace(_interval(values[clock]), excitation, values[signals[-1]])


def _swapped(first: str, second: str) -> bool:
    """Only where the titles leave no doubt: the excitation second, or ch2 before ch1."""
    if re.match(r"ch2\b", first, re.IGNORECASE) and re.match(r"ch1\b", second, re.IGNORECASE):
        return True
    return bool(
        _EXCITATION.search(second)
        and not _EXCITATION.search(first)
        and not _RECEIVED.search(second)
    )


def _interval(time: np.ndarray) -> float:
    """From the two ends, since rounded or missing times in between say less."""
    known = np.flatnonzero(np.isfinite(time))
    return float((time[known[-1]] - time[known[0]]) / (known[-1] - known[0]))


def _is_time(column: np.ndarray) -> bool:
    known = np.flatnonzero(np.isfinite(column))
    if len(known) < 2 or (interval := _interval(column)) <= 0:
        return False
    strays = np.abs((column[known] - column[known[0]]) / interval - (known - known[0]))
    # Rounded times repeat. Where none does, a step of two intervals is a missing row.
    steps = np.diff(column[known]) / np.diff(known) / interval
    return bool(
        strays.max() <= max(1.0, 0.01 * len(column)) and (steps.min() < 0.5 or steps.max() < 1.9)
    )


def _data_block(sheet: Sheet) -> tuple[list[int], list[int]]:
    """The columns and rows of the numbers, between any preamble and any footer."""
    patterns = Counter(
        tuple(i for i, cell in enumerate(row) if is_number(cell)) for row in sheet.rows[-60:]
    )
    positions = list(
        max(patterns, key=lambda found: (patterns[found] > 2 and len(found), patterns[found]))
    )
    if len(positions) < 2:
        cause = "does not hold columns of time and signal"
        raise refusal(sheet.path, cause, sheet.lines[min(1, len(sheet.lines) - 1)])

    def is_data(row: list[str]) -> bool:
        cells = [row[at] if at < len(row) else "" for at in positions]
        return (is_number(cells[0]) or is_missing(cells[0])) and any(map(is_number, cells[1:]))

    start = next(i for i, row in enumerate(sheet.rows) if is_data(row))
    # A preamble may hold a line of numbers too; the header follows it.
    for i in range(start, min(start + 40, len(sheet.rows))):
        row = sheet.rows[i]
        if len(row) >= len(positions) and not any(map(is_number, row)) and i - start < 4:
            start = next((j for j in range(i, len(sheet.rows)) if is_data(sheet.rows[j])), start)
    end = len(sheet.rows)
    while not is_data(sheet.rows[end - 1]) and not re.match(r"[-+.,\d]", sheet.rows[end - 1][0]):
        end -= 1
    rows = [i for i in range(start, end) if not sheet.rows[i][0].startswith("#")]
    width = max(map(len, sheet.rows[end - 3 : end - 1]), default=0)
    for i in rows:
        if len(sheet.rows[i]) > width and any(map(is_number, sheet.rows[i][width:])):
            cause = f"has {len(sheet.rows[i])} cells where other rows have {width}"
            raise refusal(sheet.path, cause, sheet.lines[i])
    return positions, rows


def _titles(sheet: Sheet, positions: list[int], start: int) -> list[str]:
    """Each column's name and unit, from the one or two rows above the numbers."""
    above = [row for row in sheet.rows[max(start - 2, 0) : start] if len(row) > positions[-1]]
    if above and len(positions) == 2 and len(above[-1]) == 3 and "time" in above[-1][0].casefold():
        raise refusal(sheet.path, "names three columns, but one has no values", sheet.lines[start])
    return [" ".join(row[at] for row in above) for at in positions]
