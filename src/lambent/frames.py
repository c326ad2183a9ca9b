"""Writes data frames: as Parquet for the stages, and as CSV for people."""

from pathlib import Path
from typing import Any

import pandas as pd

from lambent.files import atomic, write_text

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_parquet(path: Path | str, frame: pd.DataFrame) -> None:
    with atomic(path) as draft:
        frame.to_parquet(draft, index=False)


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would otherwise run as a formula."""
    return (
        f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )


def write_csv(path: Path | str, frame: pd.DataFrame) -> None:
    """Write a frame as CSV, with no cell that a spreadsheet would run as a formula."""
    safe = frame.copy()
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    write_text(path, safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\n"))
