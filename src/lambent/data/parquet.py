"""Reads a Parquet file within the size limit."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyarrow
import pyarrow.parquet

from lambent.errors import refusal
from lambent.limits import MAX_TABLE_CELLS, require_no_pointer

SUFFIXES = (".parquet", ".pq")


@contextmanager
def _damage_refused(path: Path) -> Iterator[None]:
    """Turn an error in reading a Parquet file into a refusal that names it."""
    require_no_pointer(path)
    try:
        yield
    except (OSError, pyarrow.ArrowException) as error:
        raise refusal(path, f"is not a whole Parquet file ({error})") from error


def read_schema(path: Path) -> pyarrow.Schema:
    with _damage_refused(path):
        return pyarrow.parquet.read_schema(path)


def read_parquet(path: Path) -> pd.DataFrame:
    """Read a Parquet file within the limit on cells. A named index becomes a column."""
    with _damage_refused(path):
        metadata = pyarrow.parquet.read_metadata(path)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        cells = sum(g.column(at).num_values for g in groups for at in range(g.num_columns))
        if cells > MAX_TABLE_CELLS:
            raise refusal(path, f"has over {MAX_TABLE_CELLS:,} cells")
        frame = pd.read_parquet(path)
    named = any(name is not None for name in frame.index.names)
    return frame.reset_index(drop=not named).rename(columns=str)
