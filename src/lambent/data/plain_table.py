"""Reads a few named columns of a small table: a data frame, or a CSV, xlsx or Parquet file."""

from pathlib import Path

import numpy as np

from lambent.data.columns import Columns
from lambent.data.numbers import yes_or_no
from lambent.data.sheet import read_sheet
from lambent.data.source import Data
from lambent.data.table import read_parquet
from lambent.errors import refusal


def open_table(table: Data) -> Columns:
    if isinstance(table, str | Path):
        if not (path := Path(table)).is_file():
            raise refusal(path, "does not exist")
        if path.suffix.lower() not in (".parquet", ".pq"):
            return Columns.of(read_sheet(path, None))
        table = read_parquet(path)
    return Columns.of_frame(table.rename(columns=str))


def require_column(columns: Columns, name: str) -> str:
    if (found := columns.find(name)) is None:
        raise columns.refusal(f"has no column {name!r}; it has {', '.join(columns.names[:20])}")
    return found


def flags(columns: Columns, name: str) -> np.ndarray:
    """Return 1 or 0 for each row, or NaN for an empty cell."""
    found = []
    for row, cell in enumerate(columns.text(require_column(columns, name))):
        try:
            found.append(yes_or_no(cell))
        except ValueError as error:
            raise columns.refusal(f"{name} {error}", row) from None
    return np.array(found, float)
