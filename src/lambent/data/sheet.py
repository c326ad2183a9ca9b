"""Cuts a manifest or a feature table into rows of cells."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

from lambent.data.text import open_text
from lambent.errors import refusal
from lambent.limits import MAX_TEXT_BYTES, read_limited


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, without trailing empty cells, and the line of each.

    `cut_short` says that the last line has no line end and fewer cells than the one before.
    """

    path: Path
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    cut_short: bool


def read_sheet(path: Path, encoding: str | None) -> Sheet:
    text = open_text(path, read_limited(path, MAX_TEXT_BYTES), encoding)
    content, delimiter = text.content, text.delimiter
    reader = csv.reader(
        io.StringIO(content), delimiter=delimiter, skipinitialspace=delimiter != "\t"
    )
    rows, lines, widths, line = [], [], [], 1
    unclosed = content.count('"') % 2
    try:
        for row in reader:
            if reader.line_num > line and unclosed:
                raise refusal(path, "opens a quotation mark that is never closed", line)
            cells = list(map(str.strip, row))
            while cells and not cells[-1]:
                cells.pop()
            if kept := bool(cells) and not cells[0].startswith("```"):
                rows.append(cells)
                lines.append(line)
            widths.append(len(row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(path, f"cannot be read as a table ({error})", line) from error
    if not rows:
        raise refusal(path, "is empty")
    cut_short = kept and not content.endswith("\n") and len(rows) > 2 and widths[-1] < widths[-2]
    return Sheet(path, rows, lines, delimiter, cut_short)
