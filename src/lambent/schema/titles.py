"""Finds the known columns among the titles of a user's table.

A title is compared without regard to case, spaces and punctuation. Its unit may follow in brackets
or as its last word. A title that may or may not mean a column is refused, since to pass it over
would give a wrong result in silence.
"""

import difflib
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from lambent.names import plain_word
from lambent.schema.columns import Column, Role, Table, Type, columns_of

# With one of these words, a title is clearly of another quantity, as `stress_ratio` is.
_ANOTHER_QUANTITY = {
    "ratio", "rate", "error", "fraction", "remaining", "spent", "mode", "type", "location", "file",
    "note", "ply",
}  # fmt: skip
_LIKENESS_OF_A_TYPO = 0.9
_COUNTED_IN = ("", "cycle", "cycles", "n", "count")


@dataclass(frozen=True)
class Match:
    """A title that means a column. `remark` is what it has in brackets, and `unit` its unit."""

    column: Column
    title: str
    remark: str
    unit: str = ""
    is_opposite: bool = False

    @property
    def has_its_name(self) -> bool:
        """Whether the title is the column's own name, and no other spelling."""
        return squeezed(self.column.name) in (_stem_and_remark(self.title)[0], squeezed(self.title))

    @property
    def doubt(self) -> str:
        """What keeps the column from being read under this title, or an empty text."""
        column = self.column
        if column.units and self.unit not in column.units and not column.takes_any_unit:
            return f"has none of the units {', '.join(filter(None, column.units))}"
        is_plain = self.has_its_name or squeezed(self.remark) in _COUNTED_IN
        if column.type == Type.COUNT and ("%" in self.remark or not is_plain):
            return "is no plain count"
        if column.type == Type.FLAG and re.search(r"0 ?[=:] ?(?!n|fals)\w", self.remark.casefold()):
            return "gives 0 another meaning than no"
        return ""


class UnclearColumnError(ValueError):
    """A table's titles do not show which of them is a known column."""


@lru_cache(maxsize=4096)
def squeezed(text: str) -> str:
    """Return a title's or a unit's letters and digits alone, in lower case."""
    return plain_word(unicodedata.normalize("NFKC", text)).replace("_", "")


def _stem_and_remark(title: str) -> tuple[str, str]:
    bracketed = re.fullmatch(r"(.+?)[\[(]([^\[(]*)[\])]", title.strip())
    return (squeezed(bracketed[1]), bracketed[2]) if bracketed else (squeezed(title), "")


def _match(column: Column, title: str, unit_below: str = "") -> Match | None:
    """Return how a title means the column, or None if it does not."""
    stem, remark = _stem_and_remark(title)
    if stem in map(squeezed, column.opposites):
        return Match(column, title, remark, is_opposite=True)
    for spelling in map(squeezed, (*column.spellings, column.name)):
        ending = stem.removeprefix(spelling)
        if stem.startswith(spelling) and (not ending or ending in column.units):
            return Match(column, title, remark, ending or squeezed(remark) or squeezed(unit_below))
    return None


def column_titled(title: str, table: Table = Table.MANIFEST | Table.FEATURES) -> Column | None:
    """Return the column that a title means by itself, or None."""
    return next((column for column in columns_of(table) if _match(column, title)), None)


@dataclass(frozen=True)
class Uses:
    """What a table is read for.

    `taken` are the titles of its target and of a model's features, and `ignored` those that the
    config passes over. Another spelling of a life or a run-out counts only `for_lives`.
    """

    taken: Collection[str | None] = ()
    ignored: Collection[str | None] = ()
    for_lives: bool = False

    def allow(self, match: Match) -> bool:
        """Return whether a title that means a column is to be read as it."""
        column, is_ignored = match.column, match.title in self.ignored
        if is_ignored or match.title in self.taken:
            gives_way = column.gives_way or match.doubt or (is_ignored and column.units)
            return match.has_its_name and not gives_way
        is_an_end = column.role == Role.TEST and column.name != "stress"
        return match.has_its_name or self.for_lives or not is_an_end


def matches(
    titles: Collection[str], table: Table, uses: Uses, units_below: Mapping[str, str]
) -> dict[str, Match]:
    """Return the match of each known column that the titles have, by the column's name."""
    found = {}
    for column in columns_of(table):
        meant = (_match(column, title, units_below.get(title, "")) for title in titles)
        best = _plainest([match for match in meant if match and uses.allow(match)])
        if len(best) == 1 and not best[0].doubt:
            found[column.name] = best[0]
        elif len(best) == 1:
            cause = f"its column {best[0].title!r} may mean {column.name}"
            raise UnclearColumnError(f"{cause}, but {best[0].doubt}")
        elif best and (uses.for_lives or column.role != Role.TEST):
            titled = f"{best[0].title!r} and {best[1].title!r}"
            raise UnclearColumnError(f"its columns {titled} both mean {column.name}")
    return found


def _plainest(rivals: list[Match]) -> list[Match]:
    """Return those of the titles for one column that come closest to its name."""
    exact = [match for match in rivals if match.title == match.column.name]
    named = [match for match in rivals if match.has_its_name]
    holding = [match for match in rivals if match.column.name in squeezed(match.title)]
    return exact or named or holding or rivals


def is_near(title: str, column: Column) -> bool:
    """Return whether a title that does not mean the column might be meant to."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", title))
    words = re.findall(r"[^\W\d_]+", spaced.replace("°", " deg").casefold())
    joined = {first + second for first, second in pairwise(words)}
    if _ANOTHER_QUANTITY.intersection(words) or not column.near:
        return False
    likeness = difflib.SequenceMatcher(None, _stem_and_remark(title)[0], column.name).ratio()
    return likeness >= _LIKENESS_OF_A_TYPO or not {*words, *joined}.isdisjoint(column.near)
