"""Finds where a text file's samples are: their columns, their header, and where they end."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from lambent.data.formats.axes import names_an_axis, names_time
from lambent.data.numbers import first_unsure, is_missing, is_number, proven_mark
from lambent.data.text import Text
from lambent.data.units import is_unit, split_title
from lambent.errors import refusal
from lambent.limits import MAX_CHANNELS

_MOST_OTHER_LINES = 5000
_ERROR = r"#[A-Z/0]+[!?]|#N/A|#{3,}"
# What a spreadsheet or an instrument writes where it has no sample.
_NO_SAMPLE = re.compile(rf"{_ERROR}|\*+|(?i:over\w*|ovl\w*|err\w*|invalid|fail\w*)")
# A decimal number, a date or a time of day, none of which is a column's title.
_FIGURE = re.compile(r"[-+\d.,:/ ]*\d[.,/eE][-+]?\d[-+\d.,/eE ]*|.*\d:\d\d.*")
INFINITE = re.compile(r"[-+]?(?:∞|inf|infinity)", re.IGNORECASE)
COMMENT = re.compile(rf"^(?!{_ERROR})#.*", re.MULTILINE)

Row = list[str]


@dataclass(frozen=True)
class Framing:
    """`body` is the lines of samples, the first of which is `line` of the file.

    `positions` are the columns with numbers, and `examples` some whole rows of samples. `titles`
    and `units` are whole rows, empty if the file has none. `preamble` has every row above the
    body, and `has_footer` says that other lines follow it.
    """

    preamble: list[Row]
    titles: Row
    units: Row
    body: str
    line: int
    has_footer: bool
    positions: list[int]
    examples: list[Row]

    @property
    def width(self) -> int:
        return max(map(len, self.examples))

    @property
    def example_cells(self) -> Row:
        return [row[position] for row in self.examples for position in self.positions]

    @property
    def mark(self) -> str | None:
        """The decimal mark, unless the examples have only numbers such as 1,250."""
        cells = self.example_cells
        return proven_mark(cells) or ("." if first_unsure(cells) is None else None)


def cell_at(row: Row, position: int) -> str:
    return row[position] if 0 <= position < len(row) else ""


def framing_of(text: Text) -> Framing:
    scattered = _scattered_rows(text)
    judge = _Judge(_positions(text, scattered))
    offsets, head = _head(text, judge)
    titles, units, start = _header(head[:-1], judge)
    if text.delimiter == " " and len(titles) > len(head[-1]):
        titles = []  # some have spaces in them, so nothing shows which is whose
    end = _end(text, offsets[start], judge)
    return Framing(
        preamble=[row for row in head[:start] if any(row)],
        titles=titles,
        units=units,
        body=text.content[offsets[start] : end],
        line=start + 1,
        has_footer=end < len(text.content),
        positions=judge.positions,
        examples=[head[-1], *filter(judge.is_sample, scattered)],
    )


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(INFINITE.fullmatch(cell))


def _scattered_rows(text: Text) -> list[Row]:
    """Some rows from the middle and some from the end."""
    content, lines = text.content, []
    reach = 12 * (len(content) - content.rfind("\n", 0, -200))
    for end in (len(content) // 2, len(content) * 3 // 4, len(content)):
        part = content[max(end - reach, 0) : end].split("\n")
        whole = part[end > reach : None if end == len(content) else -1]
        lines += [line for line in whole if line.strip(" \t,;|")][-4:]
    return list(map(text.cells, lines))


def _positions(text: Text, rows: list[Row]) -> list[int]:
    """The columns that hold numbers in most rows."""
    patterns = Counter(tuple(i for i, cell in enumerate(row) if _is_value(cell)) for row in rows)
    patterns.pop((), None)
    if not patterns:
        raise refusal(text.path, "holds no columns of samples")
    # Tektronix writes its preamble beside the samples, and empty rows have only their times.
    usual = [found for found in patterns if patterns[found] > 2] or list(patterns)
    best = max(usual, key=lambda found: (found[-1], patterns[found], len(found)))
    timed = [found for found in patterns if found == (best[0] - 1, *best)]
    positions = list(timed[0] if timed else best)
    if len(positions) > 2 * MAX_CHANNELS:
        raise refusal(text.path, f"has more columns than the limit of {MAX_CHANNELS:,} channels")
    return positions


@dataclass(frozen=True)
class _Judge:
    """Tells what a row is by its cells in the columns of the samples."""

    positions: list[int]

    def cells(self, row: Row) -> Row:
        return [cell_at(row, position) for position in self.positions]

    def is_wide(self, row: Row) -> bool:
        return len(row) > self.positions[-1]

    def is_numbering(self, row: Row) -> bool:
        """pandas heads the columns that have no names with 0, 1, 2, and others with 1, 2, 3."""
        cells = self.cells(row)
        return len(cells) > 1 and any(
            cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1)
        )

    def is_sample(self, row: Row) -> bool:
        return self.is_wide(row) and all(map(_is_value, self.cells(row)))

    def is_spoiled(self, row: Row) -> bool:
        """A row of samples with a fault, which must be read or refused but never passed over."""
        clock, *others = cells = self.cells(row)
        if _is_value(clock):
            return self.is_wide(row)
        if any(map(_NO_SAMPLE.fullmatch, cells)):
            return all(_NO_SAMPLE.fullmatch(c) or _is_value(c) or is_missing(c) for c in cells)
        gap = is_missing(clock) and (bool(clock) or not all(map(str.isdigit, others)))
        return gap and all(map(_is_value, others))

    def is_words(self, row: Row) -> bool:
        plain = not any(_is_value(cell) or is_missing(cell) for cell in self.cells(row))
        return plain and not self.is_spoiled(row)

    def is_units(self, row: Row, surely: bool = True) -> bool:
        """Under a row of titles, one known unit is enough."""
        cells = [cell.lstrip("#% ") for cell in self.cells(row) if not is_missing(cell)]
        known = list(map(is_unit, cells))
        return any(known) and (all(known) if surely else not any(map(_is_value, cells)))

    def has_figures(self, row: Row) -> bool:
        return any(map(_FIGURE.fullmatch, self.cells(row)))

    def names(self, row: Row, axis: Callable[[str, str], bool] = names_an_axis) -> bool:
        """Whether it is a row of titles with an axis among them, and no key with its value."""
        if row[0].endswith(":") or self.has_figures(row):
            return False
        first, *others = (split_title(cell.lstrip("#% ")) for cell in [row[0], *self.cells(row)])
        return axis(*first) or any(title and axis(title, unit) for title, unit in others)


def _head(text: Text, judge: _Judge) -> tuple[list[int], list[Row]]:
    """The rows up to the first whole sample, and their offsets.

    A preamble may hold a line of numbers too, but then the titles soon follow.
    """
    offsets, first = [], None
    rows: list[Row] = []
    for line in islice(re.finditer(r"[^\n]*\n|[^\n]+", text.content), _MOST_OTHER_LINES):
        row = text.cells(line[0].rstrip("\n"))
        if judge.is_sample(row):
            first = len(rows) if first is None and not judge.is_numbering(row) else first
        elif judge.is_words(row):
            first = None
        offsets.append(line.start())
        rows.append(row)
        if first is not None and len(rows) > first + 3:
            break
    if first is None:
        raise refusal(text.path, "holds no columns of samples")
    return offsets, rows[: first + 1]


def _header(above: list[Row], judge: _Judge) -> tuple[Row, Row, int]:
    """The titles and the units among the rows above the first whole sample, and the first row of
    data, which is earlier if the samples begin with faults."""
    places = _without_remarks(above, judge)
    rows = [above[i] for i in places]
    titles_at = _axis_title(rows, judge)
    if titles_at is None:
        start = len(rows)
        while (
            start and judge.is_spoiled(rows[start - 1]) and not judge.is_numbering(rows[start - 1])
        ):
            start -= 1
        has_units = bool(start) and judge.is_units(rows[start - 1])
    else:
        below = rows[titles_at + 1 : titles_at + 2]
        has_units = bool(below) and judge.is_units(below[0], surely=False)
        start = titles_at + 1 + has_units
        has_units = has_units or judge.is_units(rows[titles_at])
    second_last, last = (
        row
        if judge.is_wide(row) and not judge.has_figures(row) and not judge.is_numbering(row)
        else []
        for row in [[], [], *rows[:start]][-2:]
    )
    titles, units = (second_last, last) if has_units else (last, [])
    return titles, units, [*places, len(above)][start]


def _without_remarks(above: list[Row], judge: _Judge) -> list[int]:
    """The rows that are not empty. A last remark may be the titles, as NumPy writes them."""
    filled = [i for i, row in enumerate(above) if any(row)]
    plain = [i for i in filled if not COMMENT.match(above[i][0])]
    if any(judge.is_wide(above[i]) and judge.is_words(above[i]) for i in plain):
        return plain
    titles = [i for i in filled[-2:] if len(above[i]) == judge.positions[-1] + 1]
    return sorted({*plain, *(i for i in titles if not re.search("[:=]", "".join(above[i])))})


def _axis_title(rows: list[Row], judge: _Judge) -> int | None:
    """The row of titles that names an axis. Whatever stands under Time is units or data.

    Further up, or under a word such as Sample, lies a preamble.
    """
    odd = 0
    for place, row in reversed(list(enumerate(rows))):
        if judge.names(row, names_time if odd else names_an_axis):
            return place
        odd += not (judge.is_spoiled(row) or judge.is_units(row, surely=False))
        if odd > 2 or not (judge.is_wide(row) or _is_value(judge.cells(row)[0])):
            break
    return None


def _end(text: Text, begin: int, judge: _Judge) -> int:
    """The offset at which a footer begins."""
    content, end = text.content, len(text.content)
    for _ in range(_MOST_OTHER_LINES):
        start = max(content.rfind("\n", begin, end - 1) + 1, begin)
        row = text.cells(content[start:end].rstrip("\n"))
        cut_off = re.match(r"[-+]?[.,]?\d", judge.cells(row)[0])
        if start == begin or cut_off or judge.is_sample(row) or judge.is_spoiled(row):
            break
        end = start
    return end
