"""The command `watch` on a table: follows one of its columns, such as a machine's stiffness."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.columns import Columns
from lambent.data.labels import whole_if_possible
from lambent.data.plain_table import open_table
from lambent.data.sheet import Sheet
from lambent.data.source import Source
from lambent.detection.course import Course, course_of
from lambent.detection.trend import trends
from lambent.files import write_text
from lambent.frames import write_csv
from lambent.reporting.coupon.course_sentences import column_sentences
from lambent.schema.columns import Table


@dataclass(frozen=True)
class WatchedTable:
    """The trend and the limits of each coupon in a table, with the files still to be written.

    `histories` has each coupon's rows in the order of time, as its course has.
    """

    source: Source
    column: str
    table: pd.DataFrame
    histories: dict[str, pd.DataFrame]
    courses: dict[str, Course]
    out: Path | str | None
    report: Path | str | None

    @property
    def unread(self) -> list[str]:
        """The coupons whose last row has no value."""
        return [
            name for name, rows in self.histories.items() if pd.isna(rows[self.column].iloc[-1])
        ]

    def reasons(self) -> dict[str, str]:
        """Return each coupon's course in words."""
        return {
            name: " ".join(column_sentences(self.column, rows, self.courses[name]))
            for name, rows in self.histories.items()
        }

    def write(self) -> None:
        if self.out:
            write_csv(self.out, self.table)
        if self.report:
            from lambent.reporting.coupon.column_page import column_page  # noqa: PLC0415

            limit, credits = self.table.attrs["limits"].get(self.column), self.source.credits
            write_text(
                self.report,
                column_page(self.column, self.histories, self.reasons(), limit, credits),
            )


def watch_table(
    source: Source,
    column: str,
    config: Mapping[str, Any],
    out: Path | str | None,
    report: Path | str | None,
) -> WatchedTable:
    """Follow a column of a table that has cycles, and coupons if there are several."""
    given = source.table if source.table is not None else Path(str(source.path))
    sheet = given if isinstance(given, Sheet) else open_table(given)
    columns = Columns.of(sheet, Table.FEATURES, column, config["ignore"])
    columns.require("cycles")
    if "coupon" not in columns:
        columns.require_clear()
    limits, cycles = config["watch"]["limits"] or {}, columns.values("cycles")
    for row in np.flatnonzero(~(cycles >= 0)):
        raise sheet.refusal("needs a cycle count of 0 or more", int(row))
    names = columns.values("coupon") if "coupon" in columns else Path(source.name).stem
    values = sheet.numbers(sheet.require(column))
    table = pd.DataFrame({"coupon": names, "cycles": cycles, column: values})
    limited = {name: sheet.numbers(name) for name in limits if sheet.find(name)}
    if "data" in columns and "simulated" in columns.values("data"):
        table["data"] = "simulated"
    histories, courses = {}, {}
    for name, listed in table.groupby("coupon", sort=False):
        rows = listed.sort_values("cycles", kind="stable")
        at = cycles[rows.index]
        own = {title: numbers[rows.index] for title, numbers in limited.items()}
        course = course_of(trends(at, (values[rows.index], None)), at == at[-1], limits, {}, own)
        histories[str(name)] = rows.assign(trend=course.trends, past_limit=course.past_limit)
        courses[str(name)] = course
    table = pd.concat(histories.values()).sort_index()
    table["cycles"] = whole_if_possible(table["cycles"])
    table.attrs = {"limits": limits, "warnings": []}
    return WatchedTable(source, column, table, histories, courses, out, report)
