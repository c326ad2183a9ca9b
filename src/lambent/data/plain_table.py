"""Reads a few named columns of a small table: a data frame, or a CSV, xlsx or Parquet file."""

from dataclasses import replace
from pathlib import Path

from lambent.config import load_config
from lambent.data.named import is_name, opened
from lambent.data.parquet import SUFFIXES, read_parquet
from lambent.data.sheet import Sheet, read_sheet
from lambent.data.source import Data
from lambent.errors import refusal


def open_table(table: Data) -> Sheet:
    """Return the cells of a data frame, of a CSV, xlsx or Parquet file, or of a public set."""
    if is_name(table):
        with opened(table, None, load_config()) as source:
            if not isinstance(source.table, Sheet):
                raise refusal(source.name, "holds recordings in NASA's layout, and no table")
            return replace(source.table, path=Path(source.name))
    if isinstance(table, str | Path):
        if not (path := Path(table)).is_file():
            raise refusal(path, "does not exist")
        if path.suffix.lower() not in SUFFIXES:
            return read_sheet(path, None)
        table = read_parquet(path)
    return Sheet.of_frame(table.rename(columns=str))
