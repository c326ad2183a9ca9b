"""Follows the course of a test: its trend, and the limits at which the engineer stops it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lambent.detection.trend import Trend

RUNAWAY = "accelerating"


@dataclass(frozen=True)
class Passed:
    """A limit, with the row at which it was first passed and the value there."""

    name: str
    limit: float
    row: int
    value: float


@dataclass(frozen=True)
class Course:
    """The trend at each of a coupon's rows in the order of time, and what became of the limits.

    `unjudged` names those that are not passed, and that its last checkpoint cannot speak for.
    """

    trends: np.ndarray
    passed: list[Passed]
    unjudged: list[str]

    @property
    def past_limit(self) -> np.ndarray:
        """Whether a limit has been passed at or before each row."""
        first = min((passed.row for passed in self.passed), default=len(self.trends))
        return np.arange(len(self.trends)) >= first


def course_of(
    trends: np.ndarray,
    is_last: np.ndarray,
    limits: Mapping[str, float],
    totals: Mapping[str, np.ndarray],
    columns: Mapping[str, np.ndarray],
) -> Course:
    """Return the course of rows that are in the order of time. `is_last` marks its last checkpoint.

    `totals` are (row, path), and pass a limit upwards. One of the `columns` passes it from the side
    of its first value.
    """
    passed, unjudged = [], []
    for name, limit in limits.items():
        values, is_known = np.full(len(trends), np.nan), trends != Trend.UNKNOWN
        if name == RUNAWAY:
            if not limit:
                continue
            is_past = trends == Trend.ACCELERATING
        elif name in totals:
            values, is_known = (
                np.fmax.reduce(totals[name], axis=1),
                np.isfinite(totals[name]).all(axis=1),
            )
            is_past = values >= limit
        else:
            values = columns.get(name, values)
            is_known = np.isfinite(values)
            is_past = values <= limit if values[is_known.argmax()] > limit else values >= limit
        if is_past.any():
            row = int(is_past.argmax())
            passed.append(Passed(name, limit, row, float(values[row])))
        elif not is_known[is_last].any():
            unjudged.append(name)
    return Course(trends, passed, unjudged)
