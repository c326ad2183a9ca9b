"""Makes signals of a file's columns, each with its time axis and in volts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lambent.data.formats.axes import Column, Origin, find_axes, sampling_of, unit_of
from lambent.data.formats.base import (
    LONGEST_INTERVAL_S,
    MIN_SAMPLES,
    Signals,
    joined,
    require_one_segment,
)
from lambent.data.text.units import seconds
from lambent.errors import refusal
from lambent.findings import FindingKind

# Oscilloscopes that speak SCPI write 9.9e37 for a sample beyond their range.
_BEYOND_RANGE = 9e37
# Consecutive blocks that correlate this well are one wave captured again.
_SAME_WAVE = 0.8


def signals_of(columns: Sequence[Column], origin: Origin, prefix: str = "") -> Signals:
    """Return the columns' signals, each timed by the nearest time axis on its left.

    Untitled signals are numbered, after the `prefix`.
    """
    axes = find_axes(columns, origin)
    clocks = [axis for axis in axes if not (axis.counts or axis.restarts)] or axes[:1]
    others = [column for column in columns if column not in axes]
    if not others:
        raise refusal(origin.path, "holds times but no signal")
    names = dict(zip(others, distinct([c.title for c in others], prefix), strict=True))
    groups: dict[tuple[Column | None, str], dict[str, Column]] = {}
    clock = clocks[0] if clocks else None
    for column in columns:
        if column in clocks:
            clock = column
        elif column in names:
            sampling = repr((column.stated.interval_s, column.stated.start_s))
            groups.setdefault((clock, sampling), {})[names[column]] = column
    together = joined([_timed(clock, group, origin) for (clock, _), group in groups.items()])
    in_order = {name: together.signals[name] for name in names.values() if name in together.signals}
    return replace(together, signals=in_order)


def distinct(titles: list[str], prefix: str = "") -> list[str]:
    """Return the titles, adding its number from 1 to each title that is empty or shared."""
    counts = Counter(titles)
    return [
        title
        if title and counts[title] == 1
        else f"{title or prefix}{' ' if title else ''}{number}"
        for number, title in enumerate(titles, 1)
    ]


def _timed(clock: Column | None, columns: dict[str, Column], origin: Origin) -> Signals:
    """Return signals that share a time axis. Rows at either end without values are no samples."""
    stated = next(iter(columns.values())).stated
    has_times = clock is not None and not clock.counts
    stated.require_one_trace(origin.path, has_times)
    if clock is None and origin.lines is not None and (skips := np.diff(origin.lines) > 3).any():
        cause = "follows several empty rows, and no times show whether they lack samples"
        raise origin.refusal(cause, int(skips.argmax()) + 1)
    interval_s, start_s = stated.interval_s, stated.start_s
    if clock is not None:
        interval_s, start_s = sampling_of(clock, stated, origin)
    empty = np.logical_and.reduce([np.isnan(column.values) for column in columns.values()])
    rows = slice(int(empty.argmin()), len(empty) - int(empty[::-1].argmin()))
    signals = Signals({}, interval_s, start_s + (rows.start * interval_s if interval_s > 0 else 0))
    if clock and has_times and (unit := unit_of(clock, stated)) and not seconds(unit):
        detail = f"the time's unit {unit} is not known, and is taken to be seconds"
        signals = signals.noting(FindingKind.UNIT, detail)
    for name, column in columns.items():
        values, clipped = _samples(column, name, rows, origin)
        signals.signals[name] = column.stated.in_volts(origin.path, values, column.unit)
        signals = replace(signals, clipped=(*signals.clipped, *([name] if clipped else [])))
    if (blocks := stated.blocks(signals.samples)) > 1 and not interval_s > LONGEST_INTERVAL_S:
        if any(_repeats(values, blocks) for values in signals.signals.values()):
            require_one_segment(origin.path, blocks)
        detail = f"it was written in {blocks} blocks, which are read as one trace"
        return signals if has_times else signals.noting(FindingKind.SAMPLING, detail)
    return signals


def _samples(column: Column, name: str, rows: slice, origin: Origin) -> tuple[np.ndarray, bool]:
    """Return a column's values in these rows, and whether any beyond the range were filled in."""
    values = column.values[rows]
    if (inside := np.abs(values) < _BEYOND_RANGE).all():
        return values, False
    gaps = np.isnan(values)
    # A last row that lacks a cell was cut short. A column that ends earlier is a shorter signal.
    if MIN_SAMPLES <= (end := int(gaps.argmax())) < len(values) - 1 and gaps[end:].all():
        return _samples(column, name, slice(rows.start, rows.start + end), origin)
    if not gaps.any() and not inside.any():
        return np.zeros(len(values)), True
    if gaps.any():
        cause = f"has no value in {column.place or name}; it may be cut short"
        raise origin.refusal(cause, rows.start + end)
    return np.interp(np.arange(len(values)), np.flatnonzero(inside), values[inside]), True


def _repeats(values: np.ndarray, blocks: int) -> bool:
    """Return whether the first two of these blocks are the same wave, captured twice."""
    first, second = (block - block.mean() for block in np.array_split(values, blocks)[:2])
    if len(first) != len(second):
        return False
    return bool(first @ second > _SAME_WAVE * np.linalg.norm(first) * np.linalg.norm(second))
