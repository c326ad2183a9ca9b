"""Reads the known columns of a table, each by its type and in Lambent's unit."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.sheet import Sheet
from lambent.data.text.numbers import is_missing, is_number
from lambent.errors import InputError
from lambent.schema.columns import Column, Role, Table, Type, columns_of
from lambent.schema.titles import Match, UnclearColumnError, Uses, is_near, matches, squeezed

_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s*(\D+)")
# Yes, no and an empty cell.
_MOST_VALUES_OF_A_FLAG = 3


@dataclass(frozen=True)
class Columns:
    """The known columns that a sheet has, by their names.

    `unread` are its other titles, without those that the user gave another use.
    """

    sheet: Sheet
    table: Table
    for_lives: bool
    found: dict[str, Match]
    unread: list[str]

    @classmethod
    def of(
        cls,
        sheet: Sheet,
        table: Table,
        target: str | None = None,
        ignore: Iterable[str] = (),
        taken: Iterable[str | None] = (),
    ) -> "Columns":
        """Find the columns. `taken` names those that have another use, as a model's features do."""
        titles = list(filter(None, sheet.names))
        uses = Uses(
            taken={sheet.find(name) for name in [target, *taken] if name},
            ignored=set(map(sheet.find, ignore)),
            for_lives=target == "D" or table == Table.LIVES,
        )
        try:
            found = matches(titles, table, uses, sheet.units)
        except UnclearColumnError as error:
            raise sheet.refusal(f"{error}. Rename it{_or_ignore(table)}") from None
        read = {*uses.taken, *uses.ignored, *(match.title for match in found.values())}
        unread = [title for title in titles if title not in read]
        return cls(sheet, table, uses.for_lives, found, unread)

    def __contains__(self, name: str) -> bool:
        return name in self.found

    def require(self, name: str) -> str:
        """Return the sheet's title for a column, or refuse a sheet that lacks it."""
        if name not in self.found:
            raise self.sheet.lacking(name)
        return self.found[name].title

    def refusal(self, name: str, cause: str) -> InputError:
        """Return the error for a column whose cells do not fit what its title was taken to mean."""
        title = self.require(name)
        if self.found[name].has_its_name:
            return self.sheet.refusal(f"{title} {cause}")
        advice = f"If it is something else, rename it{_or_ignore(self.table)}"
        return self.sheet.refusal(f"its column {title!r} is read as {name}, but {cause}. {advice}")

    def require_clear(self, cells: Mapping[str, Collection[str]] | None = None) -> None:
        """Refuse an unread column that may be one which the sheet lacks.

        `cells` has the columns to look at, which are by default all the unread ones.
        """
        if cells is None:
            cells = {title: self.sheet.cells(title) for title in self.unread}
        for column in columns_of(self.table):
            if column.name in self.found or (column.role == Role.TEST and not self.for_lives):
                continue
            for title, texts in cells.items():
                if _may_be(column, title, set(texts)):
                    raise self.sheet.refusal(
                        f"its column {title!r} may mean {column.name}. If it does, name it so. If "
                        f"not, rename it{_or_ignore(self.table)}"
                    )

    def values(self, name: str) -> Any:
        """Return a column's texts, or its numbers. A flag is 1 or 0, and an empty cell is NaN."""
        title, column = self.require(name), self.found[name].column
        if column.type == Type.NAME:
            return self.sheet.text(title)
        if column.type == Type.FLAG:
            coupons = self.values("coupon") if "coupon" in self else [""] * len(self.sheet.rows)
            return self.as_meant(name, self.sheet.flags(title), coupons)
        if not column.units:
            return self.sheet.numbers(title)
        values, units = self.as_written(name)
        for unit in set(units) & set(column.units):
            values[units == unit] = column.units[unit](values[units == unit])
        return values

    def as_meant(self, name: str, flags: Any, coupons: Any) -> np.ndarray:
        """Return a column's flags, turned round if its title says the contrary.

        A yes on any row then holds for all rows of a named coupon. Where only the yeses are
        filled in, the others are no.
        """
        values, names = pd.Series(np.asarray(flags, float)), pd.Series(np.asarray(coupons))
        if not self.found[name].is_opposite or values.isna().all():
            return values.to_numpy()
        of_coupon = values.groupby(names).transform("max").where(names != "", values)
        if of_coupon.isna().any() and (values == 0).any():
            raise self.refusal(name, "it is empty for some coupons, and says no for others")
        return np.asarray(1 - of_coupon.fillna(0))

    def as_written(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Return a column's numbers with each one's unit, which a cell such as `24 C` may state."""
        match = self.found[name]
        units, cells = match.column.units, self.sheet.text(match.title)
        numbers, stated = list(cells), [match.unit] * len(cells)
        for row, cell in enumerate(cells):
            parts = None if is_number(cell) else _NUMBER_AND_UNIT.fullmatch(cell)
            if parts and squeezed(parts[2]) and squeezed(parts[2]) in units:
                numbers[row], stated[row] = parts[1], squeezed(parts[2])
        bare = [row for row, cell in enumerate(cells) if cell == numbers[row]]
        bare = [row for row in bare if not is_missing(cells[row])]
        if bare and not match.unit and any(units[unit] is not units[""] for unit in stated):
            cause = f"{match.title} is {cells[bare[0]]!r} with no unit, where other rows have one"
            raise self.sheet.refusal(f"{cause}. State the unit in the title", bare[0])
        return self.sheet.parsed(match.title, numbers), np.array(stated)


def require_lives(columns: Columns, lives: Any, coupons: Any) -> None:
    """Refuse a column of lives that gives a coupon several, as the cycles left would, or none."""
    values, names = pd.Series(np.asarray(lives, float)), pd.Series(np.asarray(coupons))
    for name in names[(values.groupby(names).transform("nunique") > 1) & (names != "")]:
        raise columns.refusal("life", f"gives coupon {name!r} two different lives")
    if (values <= 0).any():
        raise columns.refusal("life", "must be above 0")


def _may_be(column: Column, title: str, cells: set[str]) -> bool:
    """Return whether a title is near the column's, or a flag's cells name it, as `run-out` does."""
    if column.type != Type.FLAG:
        return is_near(title, column)
    if column.role == Role.TEST and column.name in map(squeezed, cells):
        return True
    return len(cells) <= _MOST_VALUES_OF_A_FLAG and is_near(title, column)


def _or_ignore(table: Table) -> str:
    configured = table in Table.MANIFEST | Table.FEATURES
    return ", or list it under ignore in the config" if configured else ""
