"""Reads the columns of the data whose values a protocol holds out."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lambent.data.manifest import file_names
from lambent.data.parquet import read_parquet, read_schema
from lambent.data.sheet import Sheet
from lambent.data.source import Source
from lambent.errors import refusal
from lambent.names import find_name, plain_word
from lambent.schema import HELD_OUT, Dataset

# Recordings state these in any layout, and the rows hold them in their plain spelling.
FACTS = ("layup", "condition", "load", "stress")


def column_of(source: Source, protocol: str) -> str | None:
    """Return the column that a protocol names, or None for one of the recordings' `FACTS`."""
    if protocol in FACTS and (source.kind != "table" or protocol != "load"):
        return None
    names = source.table.names if isinstance(source.table, Sheet) else []
    if source.kind == "table" and not isinstance(source.table, Sheet):
        names = read_schema(Path(source.name)).names
    spelled = (name for name in names if plain_word(name) == protocol)
    if column := find_name(names, protocol) or next(spelled, None):
        return column
    known = ", ".join(filter(None, names[:20] or FACTS))
    raise refusal(source.name, f"has no column {protocol!r} to hold out, only {known}")


def with_held_out(dataset: Dataset, source: Source, protocols: Sequence[str]) -> Dataset:
    """Return the dataset with each row's value of the columns that these protocols hold out.

    Those columns are then removed from the features.
    """
    rows, features = dataset.rows, dataset.features
    for protocol in protocols:
        column = column_of(source, protocol)
        values = _values(source, column, rows) if column else rows[protocol]
        rows = rows.assign(**{HELD_OUT.format(protocol): list(map(_as_text, values))})
        features = {
            name: frame.loc[
                :, [not feature.states(protocol) and feature.name != column for feature in frame]
            ]
            for name, frame in features.items()
        }
    return replace(dataset, rows=rows, features=features)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return "" if pd.isna(value) else f"{value:.15g}"
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value).strip()


def _values(source: Source, column: str, rows: pd.DataFrame) -> pd.Series:
    """Return a column's value for each of the rows, from the table or the manifest."""
    if not isinstance(table := source.table, Sheet):
        return read_parquet(Path(source.name))[column]
    cells = pd.Series(table.numbers(column) if table.is_numeric(column) else table.text(column))
    if source.columns is None:
        return cells
    keys = [source.columns.values("coupon"), file_names(table)]
    by_file = cells.replace("", None).groupby(keys)
    if len(mixed := by_file.nunique().loc[lambda counts: counts > 1]):
        raise table.refusal(f"gives {mixed.index[0][1]} several values of {column!r}")
    return by_file.first().reindex(pd.MultiIndex.from_frame(rows[["coupon", "file"]]))
