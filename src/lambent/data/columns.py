"""Reads the known columns of a table, each by its type and in Lambent's unit."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.sheet import Sheet
from lambent.data.text.numbers import is_missing, is_number
from lambent.schema.columns import (
    Match,
    Role,
    Table,
    Type,
    UnclearColumnError,
    columns_of,
    is_near,
    matches,
    squeezed,
)

_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s*([^\d]*[^\W\d_])")


@dataclass(frozen=True)
class Columns:
    """The known columns that a sheet has, by their names.

    `unread` are its other titles, without those that the user gave another use.
    """

    sheet: Sheet
    table: Table
    found: dict[str, Match]
    unread: list[str]

    @classmethod
    def of(cls, sheet: Sheet, table: Table, other_uses: Iterable[str | None] = ()) -> "Columns":
        """Find the columns. `other_uses` names the target, and what is ignored or was learned."""
        titles = list(filter(None, sheet.names))
        taken = {sheet.find(name) for name in other_uses if name}
        try:
            found = matches(titles, table, taken, sheet.units)
        except UnclearColumnError as error:
            raise sheet.refusal(f"{error}. Rename it{_or_ignore(table)}") from None
        taken |= {match.title for match in found.values()}
        return cls(sheet, table, found, [title for title in titles if title not in taken])

    def __contains__(self, name: str) -> bool:
        return name in self.found

    def require(self, name: str) -> str:
        """Return the sheet's title for a column, or refuse a sheet that lacks it."""
        if name not in self.found:
            listed = ", ".join(self.sheet.names[:20])
            raise self.sheet.refusal(f"has no column {name!r}; it has {listed}")
        return self.found[name].title

    def require_clear(self, titles: Collection[str], for_lives: bool) -> None:
        """Refuse any of these unread titles that may mean a column which the sheet lacks.

        What tells of the fatigue test matters only `for_lives`.
        """
        for column in columns_of(self.table):
            if column.name in self.found or (column.role == Role.TEST and not for_lives):
                continue
            for title in titles:
                if is_near(title, column):
                    raise self.sheet.refusal(
                        f"its column {title!r} may mean {column.name}. If it does, name it so. If "
                        f"not, rename it{_or_ignore(self.table)}"
                    )

    def values(self, name: str) -> Any:
        """Return a column's texts, or its numbers. A flag is 1 or 0, and an empty cell is NaN."""
        title, match = self.require(name), self.found[name]
        if match.column.type == Type.NAME:
            return self.sheet.text(title)
        if match.column.type == Type.FLAG:
            flags = self.sheet.flags(title)
            coupons = self.values("coupon") if "coupon" in self else [""] * len(flags)
            return contrary(flags, coupons) if match.is_opposite else flags
        if match.column.units:
            return self._converted(match)
        return self.sheet.numbers(title)

    def _converted(self, match: Match) -> np.ndarray:
        """Return a column's numbers in Lambent's unit. A cell may state its own, as `24 C` does."""
        units, cells = match.column.units, self.sheet.text(match.title)
        numbers, stated = list(cells), [match.unit] * len(cells)
        for row, cell in enumerate(cells):
            parts = None if is_number(cell) else _NUMBER_AND_UNIT.fullmatch(cell)
            if parts and squeezed(parts[2]) in units:
                numbers[row], stated[row] = parts[1], squeezed(parts[2])
        bare = [row for row, cell in enumerate(cells) if cell == numbers[row]]
        bare = [row for row in bare if not is_missing(cells[row])]
        if bare and not match.unit and any(units[unit] is not units[""] for unit in stated):
            cause = f"{match.title} is {cells[bare[0]]!r} with no unit, where other rows have one"
            raise self.sheet.refusal(f"{cause}. State the unit in the title", bare[0])
        values, stated_units = self.sheet.parsed(match.title, numbers), np.array(stated)
        for unit in set(stated):
            values[stated_units == unit] = units[unit](values[stated_units == unit])
        return values


def contrary(flags: Any, coupons: Any) -> np.ndarray:
    """Return the contrary of flags, where a yes on any row holds for all rows of a named coupon."""
    values, names = pd.Series(np.asarray(flags, float)), pd.Series(np.asarray(coupons))
    of_coupon = values.groupby(names).transform("max")
    return np.asarray(1 - of_coupon.where(names != "", values))


def _or_ignore(table: Table) -> str:
    configured = table in Table.MANIFEST | Table.FEATURES
    return ", or list it under ignore in the config" if configured else ""
