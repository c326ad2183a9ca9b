"""Tells the columns of time and of sample numbers from the signals beside them."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from lambent.data.formats.base import MIN_SAMPLES, SAME_INTERVAL, Signals, joined, require_length
from lambent.data.units import is_in_another_unit, seconds, split_title, volts
from lambent.errors import InputError, refusal
from lambent.findings import Finding, FindingKind
from lambent.limits import MAX_CHANNELS

_TIME = r"(?:time|zeit|tempo|tiempo|temps|tijd|tid|czas)(?:[ _]?\d+)?|t|x|x.axis|x.value"
_INDEX = r"(?:index|idx|samples?|sequence|points?|n|nr|no|i)(?:[ _](?:index|number|no))?\.?"
# Oscilloscopes that speak SCPI write 9.9e37 for a sample beyond their range.
_BEYOND_RANGE = 9e37


@dataclass(frozen=True, eq=False)
class Column:
    """`title` is empty if the file gives none. `place` is how a message points to the column."""

    title: str
    values: np.ndarray
    unit: str = ""
    place: str = ""

    @cached_property
    def is_whole(self) -> bool:
        """Whether every row has a value within range."""
        return bool(self.values.min() > -_BEYOND_RANGE and self.values.max() < _BEYOND_RANGE)

    @cached_property
    def known(self) -> np.ndarray:
        """The rows that have a value."""
        return np.flatnonzero(np.isfinite(self.values))

    @cached_property
    def ends(self) -> tuple[int, int]:
        """The first and the last of those rows."""
        last = len(self.values) - 1
        if math.isfinite(self.values[0] + self.values[last]):
            return 0, last
        return int(self.known[0]), int(self.known[-1])

    @cached_property
    def step(self) -> float:
        """From the two ends, since rounded or missing times in between say less."""
        first, last = self.ends
        return float((self.values[last] - self.values[first]) / (last - first))

    @property
    def rises(self) -> bool:
        spread = self.values[:: len(self.values) // 64 + 1]
        if len(spread := spread[np.isfinite(spread)]) < 2:
            return False
        return int((spread[1:] < spread[:-1]).sum()) <= len(spread) // 10 and self.step > 0

    @property
    def keeps_rising(self) -> bool:
        spread = self.values[self.known[:: len(self.known) // 16 + 1]]
        return bool((np.diff(spread) > 0).mean() > 0.75)

    @cached_property
    def is_even(self) -> bool:
        """Whether a column that rises does so in even steps, but for rounding and gaps."""
        steps = np.diff(self.values)
        if 0.99 * self.step < steps.min() <= steps.max() < 1.01 * self.step:
            return True
        times, rows = self.values[self.known], self.known - self.known[0]
        steps = np.diff(times) / np.diff(rows) / self.step
        strays = np.abs((times - times[0]) / self.step - rows).max()
        # Rounded times repeat. Where none does, a step of two intervals is a missing row.
        unbroken = steps.min() < 0.5 or steps.max() < 1.9
        return bool(unbroken and strays <= max(1.0, 0.01 * len(self.values)))

    @property
    def counts(self) -> bool:
        """Whether a column that rises numbers the samples, rather than times them."""
        if seconds(self.unit) or self.step % 1:
            return False
        return self.step == 1 or bool(re.fullmatch(_INDEX, self.title, re.IGNORECASE))


def names_time(title: str, unit: str) -> bool:
    return bool(re.fullmatch(_TIME, title, re.IGNORECASE) or seconds(unit))


def names_an_axis(title: str, unit: str) -> bool:
    return names_time(title, unit) or bool(re.fullmatch(_INDEX, title, re.IGNORECASE))


@dataclass(frozen=True)
class Origin:
    """The file, the line of each row if it is text, and the sampling that its header states."""

    path: Path
    lines: np.ndarray | None = None
    interval_s: float = np.nan
    start_s: float = 0.0

    def refusal(self, cause: str, row: int) -> InputError:
        if self.lines is None:
            return refusal(self.path, f"sample {row + 1}: {cause}")
        return refusal(self.path, cause, int(self.lines[row]))


def signals_of(columns: Sequence[Column], origin: Origin, prefix: str = "") -> Signals:
    """A signal takes the nearest time axis on its left. Untitled ones are `prefix` and a number."""
    axes = _axes(columns, origin)
    clocks = [axis for axis in axes if not axis.counts] or axes[:1]
    others = [column for column in columns if column not in axes]
    if not others:
        raise refusal(origin.path, "holds times but no signal")
    names = dict(zip(others, distinct([c.title for c in others], prefix), strict=True))
    groups: dict[Column | None, dict[str, Column]] = {}
    clock = clocks[0] if clocks else None
    for column in columns:
        if column in clocks:
            clock = column
        elif column in names:
            groups.setdefault(clock, {})[names[column]] = column
    return joined([_timed(clock, signals, origin) for clock, signals in groups.items()])


def distinct(titles: list[str], prefix: str = "") -> list[str]:
    """A signal without a title of its own is known by its number."""
    counts = Counter(titles)
    return [
        title if title and counts[title] == 1 else f"{title or prefix}{' ' * bool(title)}{number}"
        for number, title in enumerate(titles, 1)
    ]


def _axes(columns: Sequence[Column], origin: Origin) -> list[Column]:
    rising = [column for column in columns if column.rises]
    titled = [column for column in columns if names_an_axis(column.title, column.unit)]
    if any(column in titled and not column.counts for column in rising):
        return [column for column in rising if column in titled or column.counts]
    # A trigger's step and a drifting temperature rise too. Uneven times must still be refused.
    rising = [
        column
        for column in rising
        if column.is_even or (column is columns[0] and column.keeps_rising)
    ]
    times = [column for column in rising if not column.counts]
    # Without a title, only a column that agrees with the header or the finest such is time.
    step = origin.interval_s if origin.interval_s > 0 or not times else min(c.step for c in times)
    axes = [
        column for column in rising if column.counts or abs(column.step / step - 1) < SAME_INTERVAL
    ]
    broken = [column for column in titled[:1] if not axes and len(column.known) > 1]
    if broken and (broken[0].title.casefold() != "x" or seconds(broken[0].unit)):
        raise _uneven(broken[0], origin)
    return axes


def _timed(clock: Column | None, signals: dict[str, Column], origin: Origin) -> Signals:
    """Rows at either end that have no values are no samples."""
    rows = slice(0, None)
    if not any(column.is_whole for column in signals.values()):
        empty = np.logical_and.reduce([np.isnan(column.values) for column in signals.values()])
        rows = slice(int(empty.argmin()), len(empty) - int(empty[::-1].argmin()))
    interval_s, start_s = origin.interval_s, origin.start_s
    if clock is not None:
        interval_s, start_s = _sampling(clock, origin)
    start_s += rows.start * interval_s if interval_s > 0 else 0
    found = Signals({}, interval_s, start_s)
    if clock and clock.unit and not (clock.counts or seconds(clock.unit)):
        detail = f"the time's unit {clock.unit} is not known, and is taken to be seconds"
        found = replace(found, notes=(Finding(FindingKind.UNIT, detail),))
    for name, column in signals.items():
        values, scale = column.values[rows], volts(column.unit) or 1.0
        if not column.is_whole and not (inside := np.abs(values) < _BEYOND_RANGE).all():
            if (gaps := np.isnan(values)).any() or not inside.any():
                cause = f"has no value in {column.place or name}; it may be cut short"
                raise origin.refusal(cause, rows.start + int(gaps.argmax()))
            values = np.interp(np.arange(len(values)), np.flatnonzero(inside), values[inside])
            found = replace(found, clipped=(*found.clipped, name))
        found.signals[name] = values if scale == 1 else scale * values
    return found


def _sampling(clock: Column, origin: Origin) -> tuple[float, float]:
    """The interval, and the time of the first row."""
    step, first = clock.step, clock.ends[0]
    scale = origin.interval_s if clock.counts else seconds(clock.unit) or 1.0
    stated = origin.interval_s
    if not clock.counts and not clock.unit and is_in_another_unit(step, stated):
        scale = 1000.0 ** round(math.log(stated / step, 1000))
    if not clock.counts and _only_rounds(clock, stated / scale):
        step = stated / scale
    elif not clock.is_even:
        raise _uneven(clock, origin)
    start_s = scale * (float(clock.values[first]) - first * step) if scale > 0 else 0.0
    return scale * step, start_s + origin.start_s * clock.counts


def _only_rounds(clock: Column, stated: float) -> bool:
    """Whether the times are the header's, written with too few digits to tell them apart."""
    if not (stated > 0 and (np.diff(clock.values[:1000]) == 0).any()):
        return False
    times, rows = clock.values[clock.known], clock.known - clock.known[0]
    steps = np.diff(times)
    return bool(np.abs(times - times[0] - stated * rows).max() <= 1.01 * steps[steps > 0].min())


def _uneven(clock: Column, origin: Origin) -> InputError:
    steps = np.diff(clock.values[clock.known]) / np.diff(clock.known)
    worst = int(clock.known[1 + np.abs(steps - np.median(steps)).argmax()])
    return origin.refusal("has no column of times that rise in even steps", worst)


def columns_of(path: Path, name: str, array: np.ndarray) -> list[Column]:
    """The real vectors of an array, whose longer side is taken to be time."""
    array = np.squeeze(array)
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or max(array.shape) < MIN_SAMPLES:
        return []
    require_length(path, max(array.shape))
    if array.size > MAX_CHANNELS * max(array.shape):
        raise refusal(path, f"has more than the limit of {MAX_CHANNELS:,} signals")
    if array.ndim == 1:
        title, unit = split_title(name)
        return [Column(title, array.astype(float), unit)]
    vectors = array.T if array.shape[0] >= array.shape[1] else array
    return [
        Column(f"{name} {number}" if name else "", vector.astype(float))
        for number, vector in enumerate(vectors, 1)
    ]
