"""Tells the columns of time and of sample numbers from the signals beside them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from lambent.data.formats.base import SAME_INTERVAL, require_one_segment, require_time_axis
from lambent.data.formats.statements import Statements
from lambent.data.text.units import (
    is_in_another_unit,
    is_word_for_time,
    names_an_axis,
    names_an_index,
    seconds,
    split_title,
)
from lambent.errors import InputError, refusal


@dataclass(frozen=True, eq=False)
class Column:
    """One column of numbers in a file, which may be a signal or an axis.

    `title` is empty if the file gives none. `place` is how a message points to the column.
    """

    title: str
    values: np.ndarray
    unit: str = ""
    stated: Statements = field(default_factory=Statements)
    place: str = ""

    @classmethod
    def headed(cls, heading: str, values: np.ndarray, stated: Statements) -> "Column":
        """Split the heading into a title and a unit. The s of a wave named pzt_s is no unit."""
        title, unit = split_title(heading)
        column = cls(title, values, unit, stated)
        if seconds(unit) and column.swings and not is_word_for_time(title):
            return replace(column, title=heading, unit="")
        return column

    @cached_property
    def known(self) -> np.ndarray:
        """The rows that have a value."""
        return np.flatnonzero(np.isfinite(self.values))

    @cached_property
    def steps(self) -> np.ndarray:
        """The change from each row that has a value to the next."""
        whole = len(self.known) == len(self.values)
        return np.diff(self.values if whole else self.values[self.known])

    @cached_property
    def step(self) -> float:
        """The mean step between the two ends, since rounded times in between say less."""
        first, last = self.known[0], self.known[-1]
        return float((self.values[last] - self.values[first]) / (last - first))

    @cached_property
    def swings(self) -> bool:
        """Whether it falls about as often as it rises, as a wave does and an axis does not."""
        return bool(4 * np.count_nonzero(self.steps < 0) >= np.count_nonzero(self.steps > 0))

    @property
    def is_titled_as_axis(self) -> bool:
        """Whether its title is a word for time, or suggests an axis and it does not swing."""
        return is_word_for_time(self.title) or (
            names_an_axis(self.title, self.unit) and not self.swings
        )

    @property
    def rises(self) -> bool:
        """Whether it rises overall and seldom falls, judged on up to 64 rows."""
        sparse = self.values[:: len(self.values) // 64 + 1]
        if len(sparse := sparse[np.isfinite(sparse)]) < 2:
            return False
        return int((sparse[1:] < sparse[:-1]).sum()) <= len(sparse) // 10 and self.step > 0

    @property
    def keeps_rising(self) -> bool:
        """Whether it rises along most of its length, unlike a single step."""
        sparse = self.values[self.known[:: len(self.known) // 16 + 1]]
        return bool((np.diff(sparse) > 0).mean() > 0.75)

    @cached_property
    def restarts(self) -> int:
        """The number of times that an axis falls back to about its start, and rises again."""
        if self.swings:
            return 0
        falls = np.flatnonzero(self.steps < -np.ptp(self.values[self.known]) / 2)
        ends = self.values[self.known[[0, *falls + 1]]], self.values[self.known[[*falls, -1]]]
        return len(falls) if ((ends[1] - ends[0]) > np.ptp(ends) / 4).all() else 0

    @cached_property
    def is_even(self) -> bool:
        """Whether a column that rises does so in even steps, but for rounding and gaps."""
        steps = self.steps / np.diff(self.known) / self.step
        if 0.99 < steps.min() <= steps.max() < 1.01:
            return True
        # Rounded times repeat. Where none does, a step of two intervals is a missing row.
        unbroken = steps.min() < 0.5 or steps.max() < 1.9
        strays = np.abs(self._residuals(self.step)).max() / self.step
        return bool(unbroken and strays <= max(1.0, 0.01 * len(self.values)))

    @property
    def counts(self) -> bool:
        """Whether a column that rises numbers the samples, rather than times them."""
        if seconds(self.unit) or self.step % 1:
            return False
        return self.step == 1 or names_an_index(self.title)

    def _residuals(self, step: float) -> np.ndarray:
        times = self.values[self.known]
        return np.asarray(times - times[0] - step * (self.known - self.known[0]))

    def only_rounds(self, step: float) -> bool:
        """Return whether the times are multiples of this step, written with too few digits."""
        if not step > 0:
            return False
        times = self.values[self.known]
        farthest = times[:10] if -times[0] > times[-1] else times[-10:]
        digits = 10.0 ** (math.floor(math.log10(step)) + np.arange(4, -7, -1))
        last_digit = next((digit for digit in digits if _are_multiples(farthest, digit)), 0.0)
        if not last_digit or _are_multiples(np.array([step]), last_digit):
            return False
        return bool(np.ptp(self._residuals(step)) <= 1.01 * last_digit)


def _are_multiples(values: np.ndarray, unit: float) -> bool:
    multiples = values / unit
    return bool(
        np.abs(multiples - multiples.round()).max() < 1e-5 and np.abs(multiples).max() > 0.5
    )


@dataclass(frozen=True)
class Origin:
    """The file that columns come from, and the line of each row if it is text."""

    path: Path
    lines: np.ndarray | None = None

    def refusal(self, cause: str, row: int) -> InputError:
        if self.lines is None:
            return refusal(self.path, f"sample {row + 1}: {cause}")
        return refusal(self.path, cause, int(self.lines[row]))


def find_axes(columns: Sequence[Column], origin: Origin) -> list[Column]:
    """Return the columns that time or number the samples."""
    rising = [column for column in columns if column.rises]
    titled = [column for column in columns if column.is_titled_as_axis]
    # Beside one unbroken clock, another that restarts counts within each load cycle.
    if any(column.is_even and not column.counts for column in rising if column in titled):
        return [
            column
            for column in columns
            if (column in rising and (column in titled or column.counts))
            or (column in titled and column.restarts)
        ]
    for column in dict.fromkeys([*titled, columns[0]]):
        require_one_segment(origin.path, column.restarts + 1)
    if any(column in titled and not column.counts for column in rising):
        return [column for column in rising if column in titled or column.counts]
    # A trigger's step and a drifting temperature rise too. Uneven times must still be refused.
    rising = [
        column
        for column in rising
        if column.is_even or (column is columns[0] and column.keeps_rising)
    ]
    # Without a title, only a column that agrees with the header or the finest such is time.
    finest = min((column.step for column in rising if not column.counts), default=np.nan)
    step = stated if 0 < (stated := columns[-1].stated.interval_s) != 1 else finest
    axes = [
        column
        for column in rising
        if column.counts
        or abs(column.step / step - 1) < SAME_INTERVAL
        or is_in_another_unit(column.step, step)
    ]
    if not axes and titled and len(titled[0].known) > 1:
        raise _uneven(titled[0], origin)
    return axes


def unit_of(clock: Column, stated: Statements) -> str:
    """Return the unit of a column of times, whether or not Lambent knows it."""
    bracketed = re.search(r"[\[(](.+)[\])]$", clock.title)
    stated_unit = stated.time_unit if seconds(stated.time_unit) else ""
    return clock.unit or (bracketed[1] if bracketed else stated_unit)


def sampling_of(clock: Column, stated: Statements, origin: Origin) -> tuple[float, float]:
    """Return the interval and the time of the first row, both in seconds."""
    step, first, unit = clock.step, clock.known[0], unit_of(clock, stated)
    require_time_axis(origin.path, unit)
    scale = stated.interval_s if clock.counts else seconds(unit) or 1.0
    if not clock.counts and not unit and is_in_another_unit(step, stated.interval_s):
        scale = 1000.0 ** round(math.log(stated.interval_s / step, 1000))
    if not clock.counts and clock.only_rounds(stated.interval_s / scale):
        step = stated.interval_s / scale
    elif not clock.is_even:
        raise _uneven(clock, origin)
    start_s = scale * float(clock.values[first] - first * step) if scale > 0 else 0.0
    return scale * step, start_s + stated.start_s if clock.counts else start_s


def _uneven(clock: Column, origin: Origin) -> InputError:
    """Return the error that refuses a column of times, at its most uneven step."""
    steps = clock.steps / np.diff(clock.known)
    worst = int(clock.known[1 + np.abs(steps - np.median(steps)).argmax()])
    cause = "has no column of times that rise in even steps"
    return origin.refusal(f"{cause}; it may lack rows or hold several captures", worst)
