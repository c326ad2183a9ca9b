"""Finds the header of delimited text: its preamble, its titles and units, and its first data."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from lambent.data.text.decoding import Text
from lambent.data.text.numbers import is_missing, is_number
from lambent.data.text.units import is_unit, names_an_axis, names_time, split_title
from lambent.names import simplified

MAX_HEADER_ROWS = 5000
_ERROR = r"#[A-Z/0]+[!?]|#N/A|#{3,}"
# What a spreadsheet or an instrument writes where it has no sample.
_NO_SAMPLE = re.compile(rf"{_ERROR}|\*+|(?i:over\w*|ovl\w*|err\w*|invalid|fail\w*)")
# A decimal number, a date, a time of day or a #key=value, none of which is a column's title.
_FIGURE = re.compile(r"[-+\d.,:/ ]*\d[.,/eE][-+]?\d[-+\d.,/eE ]*|.*\d:\d\d.*|#\w+=.*")
# A row is one line, unless a quoted cell holds a line end, as a wrapped title does.
_ROW = re.compile(r'(?=.)(?:(?<![^\n,;\t|])"[^"]{0,999}"(?=[\n,;\t|])|[^\n][^\n"]*)*+\n?', re.S)
INFINITE = re.compile(r"[-+]?(?:∞|inf|infinity)", re.IGNORECASE)
COMMENT = re.compile(rf"^(?!{_ERROR})#.*", re.MULTILINE)

Row = list[str]


def cell_at(row: Row, position: int) -> str:
    """Return the row's cell at this position, or an empty text if it has none there."""
    return row[position] if 0 <= position < len(row) else ""


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(INFINITE.fullmatch(cell))


@dataclass(frozen=True)
class NumericColumns:
    """The positions of the columns that hold numbers. A row's cells there show what it is.

    `indented` says that rows of data leave their first cell empty, where a preamble has its keys.
    """

    positions: list[int]
    indented: bool

    def _has_key(self, row: Row) -> bool:
        """Return whether the row begins with a preamble's key where rows of data are empty."""
        return self.indented and bool(cell_at(row, 0)) and not _is_value(row[0])

    def cells(self, row: Row) -> Row:
        """Return the row's cells in the numeric columns."""
        return [cell_at(row, position) for position in self.positions]

    def is_wide(self, row: Row) -> bool:
        """Return whether the row reaches the last numeric column."""
        return len(row) > max(self.positions, default=0)

    def is_numbering(self, row: Row) -> bool:
        """Return whether the row counts 0, 1, 2 or 1, 2, 3, as the titles of unnamed columns do."""
        cells = self.cells(row)
        return len(cells) > 1 and any(
            cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1)
        )

    def is_data(self, row: Row) -> bool:
        """Return whether the row has a number in every numeric column, and no preamble's key."""
        filled = bool(self.positions) and all(map(_is_value, self.cells(row)))
        return filled and not self._has_key(row)

    def is_spoiled(self, row: Row) -> bool:
        """Return whether it is a row of data with a fault, which must never be passed over."""
        first, *others = cells = self.cells(row) or [""]
        if self._has_key(row):
            return False
        if _is_value(first):
            return self.is_wide(row)
        if any(map(_NO_SAMPLE.fullmatch, cells)):
            return all(_NO_SAMPLE.fullmatch(c) or _is_value(c) or is_missing(c) for c in cells)
        gap = is_missing(first) and (bool(first) or not all(map(str.isdigit, others)))
        return gap and all(map(_is_value, others))

    def is_words(self, row: Row) -> bool:
        """Return whether the row has a word in every numeric column."""
        plain = not any(_is_value(cell) or is_missing(cell) for cell in self.cells(row))
        return plain and not self.is_spoiled(row)

    def has_a_word(self, row: Row) -> bool:
        """Return whether the row has a word in any numeric column."""
        return not all(_is_value(cell) or is_missing(cell) for cell in self.cells(row))

    def share_of_units(self, row: Row) -> float:
        """Return the share of the filled cells that are units, or 0 if the row holds data."""
        cells = [cell.lstrip("#% ") for cell in self.cells(row) if not is_missing(cell)]
        names_a_file = any(re.search(r"\w\.[a-zA-Z]\w{2,3}$", cell) for cell in row)
        if not cells or names_a_file or any(map(_is_value, cells)):
            return 0.0
        return sum(map(is_unit, cells)) / len(cells)

    def may_be_titles(self, row: Row) -> bool:
        """Return whether the row is wide enough for titles, and holds no figures or numbering."""
        has_figures = any(map(_FIGURE.fullmatch, self.cells(row)))
        return self.is_wide(row) and not has_figures and not self.is_numbering(row)

    def names(self, row: Row, axis: Callable[[str, str], bool]) -> bool:
        """Return whether the row holds titles, one of which `axis` accepts.

        A preamble's key with its value does not count.
        """
        if row[0].endswith(":") or any(map(_FIGURE.fullmatch, self.cells(row))):
            return False
        first, *others = (split_title(cell.lstrip("#% ")) for cell in [row[0], *self.cells(row)])
        return axis(*first) or any(title and axis(title, unit) for title, unit in others)


@dataclass(frozen=True)
class Header:
    """What stands above a file's data, which begins at `offset` in the text and on `line`.

    `titles` and `units` are whole rows, and are empty if the file has none. `preamble` has every
    row above the data, and `examples` some whole rows of data.
    """

    preamble: list[Row]
    titles: Row
    titles_line: int
    units: Row
    offset: int
    line: int
    numeric: NumericColumns
    examples: list[Row]


def find_header(text: Text, needs_titles: bool = False) -> Header:
    """Find the columns of numbers from rows all over the file, and then where they begin.

    A manifest or a table `needs_titles`, so all that follows its row of words is data. A file of
    samples may have no titles, and instead a preamble of any length.
    """
    scattered = _scattered_rows(text)
    positions = _numeric_positions(scattered)
    unlabelled = sum(not cell_at(row, 0) for row in scattered) > len(scattered) / 2
    numeric = NumericColumns(positions, positions[:1] == [1] and unlabelled and not needs_titles)
    rows, offsets, first = _leading_rows(text, numeric, needs_titles)
    above = _without_remarks(rows[:first], numeric)
    if needs_titles:
        named = _names_of_a_table(rows, above, numeric)
    else:
        named = _titles_with_an_axis(rows, above, numeric)
    if named is None:
        while above and _begins_the_data(rows[above[-1]], numeric):
            first = above.pop()
        named = above[-1] if above and not needs_titles else None
    else:
        first = named + 1

    titles_at, units_at = named, None
    below = next((at for at in range(first, len(rows)) if any(rows[at])), None)
    if named is not None and _is_units_under_titles(rows, named, numeric):
        titles_at, units_at = named - 1, named
    elif named is not None and below is not None and numeric.share_of_units(rows[below]):
        units_at, first = below, below + 1
    if titles_at is not None and not (needs_titles or numeric.may_be_titles(rows[titles_at])):
        titles_at = None
    if titles_at is not None and positions == [0] and _names_no_signal(rows[titles_at]):
        titles_at = None
    return Header(
        preamble=[row for row in rows[:first] if any(row)],
        titles=[] if titles_at is None else rows[titles_at],
        titles_line=text.line_at(offsets[titles_at or 0]),
        units=[] if units_at is None else rows[units_at],
        offset=offsets[first],
        line=text.line_at(offsets[first]),
        numeric=numeric,
        examples=list(filter(numeric.is_data, [*rows[first:][:4], *scattered])),
    )


def _scattered_rows(text: Text) -> list[Row]:
    """Return some rows from the middle of the text and some from its end."""
    content, lines = text.content, []
    span = 12 * (len(content) - content.rfind("\n", 0, -200))
    for end in (len(content) // 2, len(content) * 3 // 4, len(content)):
        part = content[max(end - span, 0) : end].split("\n")
        whole = part[end > span : None if end == len(content) else -1]
        lines += [line for line in whole if line.strip(" \t,;|")][-4:]
    return list(map(text.cells, lines))


def _numeric_positions(rows: list[Row]) -> list[int]:
    """Return the positions of the columns that usually hold numbers in these rows."""
    patterns = Counter(tuple(i for i, cell in enumerate(row) if _is_value(cell)) for row in rows)
    patterns.pop((), None)
    if not patterns:
        return []
    # Tektronix writes its preamble beside the samples, and empty rows have only their times.
    usual = [pattern for pattern in patterns if patterns[pattern] > 2] or list(patterns)
    best = max(usual, key=lambda pattern: (pattern[-1], patterns[pattern], len(pattern)))
    timed = (best[0] - 1, *best)
    return list(timed if timed in patterns else best)


def _leading_rows(
    text: Text, numeric: NumericColumns, whole: bool
) -> tuple[list[Row], list[int], int]:
    """Return the first rows, the offset of each and of their end, and the first row of data.

    A preamble may hold a line of numbers too, but then the titles soon follow. With `whole`, the
    rows run on past the first data, since a table's preamble may be any number of such lines.
    """
    rows: list[Row] = []
    offsets, first, settled = [0], None, False
    for match in islice(_ROW.finditer(text.content), 200 if whole else MAX_HEADER_ROWS):
        rows.append(row := text.cells(match[0].rstrip("\n")))
        offsets.append(match.end())
        if not settled and numeric.is_data(row):
            first = len(rows) - 1 if first is None and not numeric.is_numbering(row) else first
        elif not settled and numeric.is_words(row):
            first = None
        settled = first is not None and len(rows) > first + 3
        if settled and not whole:
            break
    return rows, offsets, len(rows) if first is None else first


def _without_remarks(rows: list[Row], numeric: NumericColumns) -> list[int]:
    """Return the places of the filled rows. A last remark may be titles, as NumPy writes them."""
    filled = [at for at, row in enumerate(rows) if any(row)]
    plain = [at for at in filled if not COMMENT.match(rows[at][0])]
    if any(numeric.is_wide(rows[at]) and numeric.is_words(rows[at]) for at in plain):
        return plain
    last = [at for at in filled[-2:] if len(rows[at]) - 1 in numeric.positions[-1:]]
    return sorted({*plain, *(at for at in last if not re.search("[:=]", "".join(rows[at])))})


def _names_of_a_table(rows: list[Row], above: list[int], numeric: NumericColumns) -> int | None:
    """Return the first row that names the coupons, or else the last row of words above the data.

    Failing both, some titles are numbers, and the row is the first with a word over numbers.
    """
    names = [set(map(simplified, row)) for row in rows]
    wide = [at for at, row in enumerate(rows) if numeric.is_wide(row) and _is_mostly_filled(row)]
    words = [at for at in wide if at in above and not any(map(is_number, rows[at]))]
    places = [
        *(at for at in range(len(rows)) if {"coupon", "file"} <= names[at]),
        *(at for at in wide if "coupon" in names[at]),
        *(rows.index(rows[at]) for at in (words[::-1] if numeric.positions else words)),
        *(at for at in wide if at in above and numeric.has_a_word(rows[at])),
    ]
    return next(iter(places), None)


def _is_mostly_filled(row: Row) -> bool:
    return 2 * sum(not is_missing(cell) for cell in row) >= len(row)


def _titles_with_an_axis(rows: list[Row], above: list[int], numeric: NumericColumns) -> int | None:
    """Return the row of titles that names an axis. Whatever stands under Time is units or data.

    Further up, or under a word such as Sample, lies a preamble.
    """
    odd = 0
    for at in reversed(above):
        row = rows[at]
        is_entry = _is_empty_entry(row) and (at != above[-1] or len(numeric.positions) < 2)
        if not is_entry and numeric.names(row, names_time if odd else names_an_axis):
            return at
        if not (numeric.is_spoiled(row) or numeric.share_of_units(row)):
            odd += 1
        if odd > 2 or not (numeric.is_wide(row) or any(map(_is_value, numeric.cells(row)[:1]))):
            break
    return None


def _is_empty_entry(row: Row) -> bool:
    """Return whether the row could be a preamble's key that has no value, such as `Time,`."""
    return len(row) > 1 and all(map(is_missing, row[1:]))


def _names_no_signal(row: Row) -> bool:
    return _is_empty_entry(row) and names_an_axis(*split_title(row[0]))


def _begins_the_data(row: Row, numeric: NumericColumns) -> bool:
    return numeric.is_spoiled(row) and not numeric.is_numbering(row)


def _is_units_under_titles(rows: list[Row], at: int, numeric: NumericColumns) -> bool:
    """Return whether the row at `at` holds the units of a row of titles just above it."""
    if at == 0 or not numeric.may_be_titles(rows[at - 1]) or not _is_mostly_filled(rows[at - 1]):
        return False
    share = numeric.share_of_units(rows[at])
    bracketed = any(cell.startswith(("(", "[")) for cell in rows[at])
    return share == 1 or (share >= 0.5 and (bracketed or numeric.names(rows[at - 1], names_time)))
