"""Reads a delimited text file or a workbook into rows of text, however it was saved."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from lambent.errors import refusal
from lambent.limits import MAX_TEXT_BYTES, MAX_TEXT_CELLS, read_limited

_DELIMITERS = ("\t", ";", "|", ",", " ")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as xlsx or CSV",
    b"MATLAB": "a MATLAB file, not a table",
    b"%PDF": "a PDF, not a table",
    b"\x1f\x8b": "compressed; unpack it first",
}


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, without trailing empty cells, and the line of each.

    `delimiter` is empty for a workbook. `cut_short` says that the last line has no line end and
    fewer cells than the one before.
    """

    path: Path
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    cut_short: bool = False


def simplified(name: str) -> str:
    """A column's name without its case, spaces and punctuation between words."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFC", name).casefold().strip(" #*:"))


def read_sheet(path: Path) -> Sheet:
    content = read_limited(path, MAX_TEXT_BYTES)
    for magic, kind in _OTHER_KINDS.items():
        # A table's first cell might say MATLAB too.
        if content.startswith(magic) and (magic != b"MATLAB" or b"\0" in content[:4096]):
            raise refusal(path, f"is {kind}")
    if content.startswith(b"PK\x03\x04"):
        return _tidy(path, _workbook_rows(path, content), "", False)
    text = _decode(path, content).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise refusal(path, "is a web page or XML, not a table")
    delimiter = _delimiter(text)
    if text.count(delimiter if delimiter != " " else "\n") + text.count("\n") > MAX_TEXT_CELLS:
        raise refusal(
            path, f"has over {MAX_TEXT_CELLS:,} cells; a table that large must be Parquet"
        )
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    numbered, line = [], 1
    try:
        for row in reader:
            if reader.line_num > line and text.count('"') % 2:
                raise refusal(path, "opens a quotation mark that is never closed", line)
            numbered.append((line, row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(path, f"cannot be read as a table ({error})", line) from error
    cut_short = (
        not text.endswith("\n")
        and len(numbered) > 2
        and len(numbered[-1][1]) < len(numbered[-2][1])
    )
    return _tidy(path, numbered, delimiter, cut_short)


def _tidy(path: Path, numbered: list[tuple[int, list[str]]], delimiter: str, cut: bool) -> Sheet:
    rows, lines = [], []
    for line, row in numbered:
        cells = [cell.replace("\xa0", " ").strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("```"):
            rows.append(cells)
            lines.append(line)
    if not rows:
        raise refusal(path, "is empty")
    return Sheet(path, rows, lines, delimiter, cut and lines[-1] == numbered[-1][0])


def _decode(path: Path, content: bytes) -> str:
    head = content[:4096]
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise refusal(path, f"is not whole {encoding} text; it may be cut short") from error
        text = content.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text or re.search(r"[\x01-\x08\x0e-\x19]", text[:4096]):
        raise refusal(path, "is a binary file, not a table")
    return unicodedata.normalize("NFC", text)


def _delimiter(text: str) -> str:
    """The one that cuts the most lines into the same number of cells."""
    if stated := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return stated[1]
    lines = [line.strip(" ") for line in text[-400_000:].split("\n")[-400:] if line.strip()]

    def agreement(delimiter: str) -> int:
        try:
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
            widths = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:
            return 0
        if delimiter == " ":
            return max(widths.values(), default=0) - 1
        # Rows may leave off empty cells at their end, so a line that is cut at all counts too.
        return (max(widths.values(), default=0) + widths.total()) // 2

    best = max(_DELIMITERS, key=agreement)
    # Commas in every line of a file that spaces also cut evenly are decimal commas.
    if best == "," and all(
        re.fullmatch(r"([-+]?\d+(,\d+)?([eE][-+]?\d+)? +)+\S*\d", line) for line in lines[-5:]
    ):
        return " "
    return best if agreement(best) > 0 else ","


def _workbook_rows(path: Path, content: bytes) -> list[tuple[int, list[str]]]:
    import openpyxl  # noqa: PLC0415 (a tenth of a second that CSV files need not pay)

    try:
        unpacked = sum(
            member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()
        )
        if unpacked > MAX_TEXT_BYTES:
            raise OverflowError
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            tables, cells = {}, 0
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows = []
                for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
                    if (cells := cells + len(row) + 1) > MAX_TEXT_CELLS:
                        raise OverflowError
                    rows.append((line, [_cell_text(cell) for cell in row]))
                if sheet.sheet_state == "visible":
                    tables[sheet.title] = rows
    except OverflowError:
        raise refusal(path, "unpacks to more than the limit for a table") from None
    except Exception as error:  # openpyxl raises whatever its zip and XML parsers do
        raise refusal(path, f"is not a whole xlsx workbook ({error})") from error
    filled = {
        title: rows
        for title, rows in tables.items()
        if sum(sum(map(bool, row)) > 1 for _, row in rows) > 1
    }
    if len(filled) > 1:
        raise refusal(path, f"has tables on several sheets ({', '.join(filled)}); keep one")
    return next(iter((filled or tables).values()), [])


def _cell_text(cell: object) -> str:
    # The exponent marks a true number, which no thousands separator can be read into.
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\1e0", repr(cell))
    return "" if cell is None else unicodedata.normalize("NFC", str(cell))
