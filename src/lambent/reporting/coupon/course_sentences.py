"""Says a test's trend, and what became of its limits, in words."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from lambent.detection.course import RUNAWAY, Course
from lambent.detection.trend import Trend

_TRENDS = {
    Trend.STEADY: "{} holds steady.",
    Trend.GROWING: "{} goes on, but no faster than before.",
    Trend.ACCELERATING: "{} is ACCELERATING, as it does towards the end of life.",
}


def at_cycles(cycles: float) -> str:
    return f"at {cycles:,.0f} cycle{'s' if cycles != 1 else ''}"


def trend_sentences(trend: str, column: str | None) -> list[str]:
    """Return a sentence on a trend, if there is one."""
    subject = f"The change of {column}" if column else "The change since the baselines"
    if column and trend == Trend.STEADY:
        subject = f"The column {column}"
    return [_TRENDS[Trend(trend)].format(subject)] if trend else []


def limit_sentences(course: Course, when: Callable[[int], str], are_totals: bool) -> Iterator[str]:
    """Yield a sentence on each limit that is passed or cannot be judged. `when` dates a row."""
    for passed in course.passed:
        if passed.name == RUNAWAY:
            what = "the change began to accelerate"
        elif are_totals and passed.name in ("loss", "slowing"):
            what = f"a path's {passed.name} reached {passed.value:.1%}, against {passed.limit:.1%}"
        else:
            what = f"{passed.name} reached {passed.value:.4g}, against {passed.limit:g}"
        yield f"LIMIT passed {when(passed.row)}: {what}."
    for name in course.unjudged:
        if name == RUNAWAY:
            why = "the last checkpoint has no trend"
        elif are_totals and name in ("loss", "slowing"):
            why = "a path has no reading"
        else:
            why = f"the data gives no {name} at the last checkpoint"
        yield f"The limit on {name} cannot be judged, since {why}."


def column_sentences(column: str, rows: pd.DataFrame, course: Course) -> list[str]:
    """Return what a table's column shows of one coupon, whose rows are in the order of time."""
    cycles, known = rows["cycles"].to_numpy(), np.flatnonzero(rows[column].notna())
    sentences = list(limit_sentences(course, lambda row: at_cycles(cycles[row]), are_totals=False))
    if not len(known):
        return [*sentences, f"It has no {column}."]
    first, last = rows[column].iloc[known[[0, -1]]]
    sentences.append(
        f"The {column} is {last:.4g} {at_cycles(cycles[known[-1]])}, from {first:.4g} at first."
    )
    return sentences + (
        trend_sentences(course.trends[known[-1]], column) or ["It is too early for a trend."]
    )
