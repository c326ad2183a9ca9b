"""Parses the rows under a header. Every manifest, table and text trace goes through here."""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.text.decoding import Text
from lambent.errors import refusal

# This many cells past the expected width are read, to notice a row that is too long.
_SPARE_COLUMNS = 2


def parse_rows(text: Text, body: str, line: int, width: int, mark: str | None) -> pd.DataFrame:
    """Return the cells of `body`, which starts on `line` of the text, with lines as the index.

    Given a decimal `mark`, a column of plain numbers is parsed as numbers. Any other column has
    texts. The columns from `width` on hold the cells of rows that are too long.
    """
    columns = range(width + _SPARE_COLUMNS)
    # With a row of titles and `usecols`, pandas accepts rows of any length.
    titles = text.delimiter.join(map(str, columns))
    try:
        cells = _read_csv(
            io.BytesIO(f"{titles}\n{body}".encode()),
            sep=r"\s+" if text.delimiter == " " else text.delimiter,
            decimal=mark or ".",
            usecols=columns,
            index_col=False,
            dtype=None if mark else str,
            na_filter=bool(mark),
            skip_blank_lines=False,
            skipinitialspace=text.delimiter != "\t" and " " in body,
        ).set_axis(columns, axis=1)
    except pd.errors.ParserError as error:
        _require_closed_quotes(text, body, line)
        raise refusal(text.path, f"cannot be read as a table ({error})") from error
    spans = np.ones(len(cells), int)
    if '"' in body and len(cells) < body.count("\n") + (not body.endswith("\n")):
        _require_closed_quotes(text, body, line)
        spans += sum(cells[column].fillna("").astype(str).str.count("\n") for column in cells)
    return cells.set_axis(line + np.cumsum(spans) - spans)


def _read_csv(source: io.BytesIO, **options: Any) -> pd.DataFrame:
    """Parse in pandas' chunks, which is quicker. A column may then mix numbers and texts."""
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        return pd.read_csv(source, **options)


def _require_closed_quotes(text: Text, body: str, line: int) -> None:
    if body.count('"') % 2:
        opening = re.search(r'(?m)^[^"\n]*(?:"[^"\n]*"[^"\n]*)*"[^"\n]*$', body)
        line += body.count("\n", 0, opening.start() if opening else 0)
        raise refusal(text.path, "opens a quotation mark that is never closed", line)
