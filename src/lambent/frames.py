"""Writes data frames: as Parquet for the stages, and as CSV for people."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from lambent.files import atomic, write_text

# What a spreadsheet runs as a formula. Apostrophes before it count, so that one comes off again.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def write_parquet(path: Path | str, frame: pd.DataFrame) -> None:
    with atomic(path) as draft:
        frame.to_parquet(draft, index=False)


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def as_it_was(cell: str) -> str:
    """Return a text without the apostrophe that `write_csv` puts before a formula."""
    return cell.removeprefix("'") if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: Path | str, frame: pd.DataFrame) -> None:
    """Write a frame as CSV, with no cell that a spreadsheet would run as a formula."""
    safe = frame.copy()
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    write_text(path, safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\n"))
