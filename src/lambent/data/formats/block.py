"""Reads the block of samples in a text file, and names the line of any cell that is no number."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lambent.data.formats.base import require_length, require_one_segment
from lambent.data.text.decoding import Text
from lambent.data.text.header import COMMENT, INFINITE, MAX_HEADER_ROWS, Header, Row, find_header
from lambent.data.text.numbers import first_unsure, is_number, parse_numbers, proven_mark
from lambent.data.text.parser import parse_rows
from lambent.errors import InputError, refusal
from lambent.limits import MAX_CHANNELS, MAX_TEXT_CELLS

# A preamble that stands beside the samples has fewer numbers than this.
_MOST_BESIDE = 24


@dataclass(frozen=True)
class Block:
    """The block of samples in a text file, with the header above it.

    The first three fields are the `Header`'s. `columns` holds the values by each column's position,
    and `lines` the line of each row.
    """

    preamble: list[Row]
    titles: Row
    units: Row
    columns: dict[int, np.ndarray]
    lines: np.ndarray


def read_block(text: Text) -> Block:
    """Read the samples, passing over empty rows, remarks and a footer."""
    header = find_header(text)
    if not header.examples:
        raise refusal(text.path, "holds no columns of samples")
    width = max(map(len, [*header.examples, header.titles[: 2 * MAX_CHANNELS]]))
    if width > 2 * MAX_CHANNELS:
        raise refusal(text.path, f"has more columns than the limit of {MAX_CHANNELS:,} channels")
    body = _body(text, header, width)
    examples = [cell for row in header.examples for cell in header.numeric.cells(row)]
    mark = proven_mark(examples) or ("." if first_unsure(examples) is None else None)
    cells = parse_rows(text, body.replace("∞", "inf"), header.line, width, mark)
    cells = _without_empty_rows(cells, header, body)
    require_length(text.path, len(cells))
    for line, row in cells.iloc[:, width:].dropna(how="all").iterrows():
        if any(is_number(str(cell).strip()) for cell in row):
            count = len(text.cells(body.split("\n")[line - header.line]))
            raise refusal(text.path, f"has {count} cells where other rows have {width}", line)
    shorter = [
        position
        for position in range(width)
        if position not in header.numeric.positions
        and sum(is_number(str(cell)) for cell in cells[position].iloc[:_MOST_BESIDE])
        == _MOST_BESIDE
    ]
    positions = sorted([*header.numeric.positions, *shorter])
    _require_whole_last_number(text, body)
    columns = _numbers(text, cells[positions], proven_mark(examples))
    # Where titles have spaces in them and between them, nothing shows which is whose.
    mixed_up = text.delimiter == " " and len(header.titles) > len(header.examples[0])
    titles = [] if mixed_up else header.titles
    return Block(header.preamble, titles, header.units, columns, cells.index.to_numpy())


def _body(text: Text, header: Header, width: int) -> str:
    """Return the lines from the first sample to the last, with the remarks emptied."""
    content, end, numeric = text.content, len(text.content), header.numeric
    for _ in range(MAX_HEADER_ROWS):
        start = max(content.rfind("\n", header.offset, end - 1) + 1, header.offset)
        row = text.cells(content[start:end].rstrip("\n"))
        cut_off = re.match(r"[-+]?[.,]?\d", numeric.cells(row)[0])
        if start == header.offset or cut_off or numeric.is_data(row) or numeric.is_spoiled(row):
            break
        end = start
    body = content[header.offset : end]
    if header.titles and not all(is_number(cell) or not cell for cell in header.titles):
        titles = content[: header.offset].split("\n")[header.titles_line - 1]
        if all(letter in body for letter in set(titles)):  # which is quicker than the count
            require_one_segment(text.path, body.count(f"\n{titles}\n") + 1)
    if width * len(body) > 4 * MAX_TEXT_CELLS and width * body.count("\n") > 4 * MAX_TEXT_CELLS:
        raise refusal(text.path, f"has over {MAX_TEXT_CELLS:,} cells, the limit for text")
    return COMMENT.sub("", body) if "#" in body else body


def _require_whole_last_number(text: Text, body: str) -> None:
    """Refuse a last line with no end, whose last number lacks the exponent that the others have."""
    if not body.endswith("\n"):
        *before, last = (text.cells(line)[-1:] for line in body.rsplit("\n", 13)[1:] or [body])
        has_exponent = [
            bool(re.search(r"\d[eE][-+]\d\d", "".join(cell))) for cell in (*before, last)
        ]
        fixed_width = len({len("".join(cell).lstrip("-")) for cell in before}) == 1
        if (
            fixed_width
            and all(has_exponent[:-1])
            and not has_exponent[-1]
            and is_number("".join(last))
        ):
            raise refusal(
                text.path, "ends in the middle of a number", text.line_at(len(text.content))
            )


def _without_empty_rows(cells: pd.DataFrame, header: Header, body: str) -> pd.DataFrame:
    first = cells[header.numeric.positions[0]]
    blank = first.isna() if first.dtype.kind in "if" else first.fillna("").astype(str).eq("")
    if not blank.any():
        return cells
    lines = body.split("\n")
    # In a file of one column, "" is how pandas writes a gap.
    texts = {line: lines[line - header.line] for line in cells.index[blank]}
    return cells.drop(
        [line for line, text in texts.items() if not text.strip(' \t,;|"') and text != '""']
    )


def _spelled(cell: object, mark: str | None) -> str:
    """Return a cell as text, also where the parser has made a number of it."""
    return (
        f"{cell:.17e}".replace(".", mark or ".") if isinstance(cell, float) else str(cell).strip()
    )


def _numbers(text: Text, cells: pd.DataFrame, mark: str | None) -> dict[int, np.ndarray]:
    """Return each column's values. Those left as text have rarer spellings, such as 1 250,5."""

    def refuse(cause: str, row: int) -> InputError:
        return refusal(text.path, cause, int(cells.index[row]))

    spelled = {
        position: [_spelled(cell, mark) for cell in column.fillna("")]
        for position, column in cells.items()
        if column.dtype.kind not in "if"
    }
    mark = mark or proven_mark(cell for column in spelled.values() for cell in column)
    values = {}
    for position in cells:
        if (column := spelled.get(position)) is None:
            values[position] = cells[position].to_numpy(float)
            continue
        name, unsure = f"column {position + 1}", None if mark else first_unsure(column)
        if unsure is not None and not (text.delimiter == "," and "." in column[unsure]):
            cause = "and nothing shows whether its mark is for thousands or decimals"
            raise refuse(f"{name} is {column[unsure]!r}, {cause}", unsure)
        beyond = np.array([bool(INFINITE.fullmatch(cell)) for cell in column])
        finite = ["" if over else cell for over, cell in zip(beyond, column, strict=True)]
        values[position] = np.where(
            beyond, np.inf, parse_numbers(finite, mark or ".", name, refuse)
        )
    return values
