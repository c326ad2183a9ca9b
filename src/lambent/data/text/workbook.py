"""Turns an xlsx workbook's one table into tab-separated text."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lambent.errors import InputError, refusal
from lambent.limits import MAX_TEXT_BYTES, MAX_TEXT_CELLS

# This stands before a formula that has no value, which is an error only if its column is read.
NO_VALUE = "\ufffc"
_TOO_LARGE = "unpacks to more than the limit for a table"

Rows = list[list[str]]


def workbook_text(path: Path, content: bytes) -> str:
    """Return a workbook's table as tab-separated text, in which a line's number is its row's."""
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(member.file_size for member in members) > MAX_TEXT_BYTES:
            raise refusal(path, _TOO_LARGE)
        if not any(member.filename.startswith("xl/") for member in members):
            raise refusal(path, "is a zip archive, but no xlsx workbook")
        with warnings.catch_warnings(action="ignore"):
            tables = _tables(path, content)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML parsers do
        raise refusal(path, f"is not a whole xlsx workbook ({error})") from error
    filled = {
        title: rows
        for title, rows in tables.items()
        if sum(sum(map(bool, row)) > 1 for row in rows) > 1
    }
    if len(filled) > 1:
        raise refusal(path, f"has tables on several sheets ({', '.join(filled)}); keep one")
    text = io.StringIO()
    rows = next(iter((filled or tables).values()), [])
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _tables(path: Path, content: bytes) -> dict[str, Rows]:
    """Return the rows of each visible sheet, by its title.

    openpyxl gives either formulas or their values, so a workbook with any is read twice.
    """
    tables: dict[str, Rows] = {}
    formulas, count = {}, 0
    for title, number, row in _rows(content, values=False):
        if (count := count + len(row) + 1) > MAX_TEXT_CELLS:
            raise refusal(path, _TOO_LARGE)
        tables.setdefault(title, []).append([cell_text(cell.value) for cell in row])
        if places := [at for at, cell in enumerate(row) if cell.data_type == "f"]:
            formulas[title, number] = places
    for title, number, row in _rows(content, values=True) if formulas else ():
        for at in formulas.get((title, number), ()):
            cell, texts = row[at], tables[title][number]
            # A formula that gives an empty text is marked as giving text.
            unknown = cell.value is None and cell.data_type == "n"
            texts[at] = NO_VALUE + texts[at] if unknown else cell_text(cell.value)
    return tables


def _rows(content: bytes, values: bool) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
    """Yield each visible sheet's title with the number and the cells of each of its rows."""
    import openpyxl  # noqa: PLC0415 (a tenth of a second that CSV files need not pay)

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()
            for number, row in enumerate(sheet.iter_rows()):
                yield sheet.title, number, row


def cell_text(cell: object) -> str:
    """Return the value of a workbook's or a data frame's cell as text."""
    # The exponent marks a true number, which no thousands separator can be read into.
    if isinstance(cell, float):
        exact = re.sub(r"(\.\d{3})$", r"\1e0", repr(float(cell)))
        return str(int(cell)) if cell.is_integer() else exact
    return "" if cell is None else re.sub(r"\s", " ", unicodedata.normalize("NFC", str(cell)))
