"""The files that hold a run's fits, predictions, tables and figures, and its record."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from lambent.errors import refusal
from lambent.files import read_json, write_json, write_text
from lambent.frames import write_csv, write_parquet
from lambent.runs import layout

KEYS = ["feature_set", "seed", "protocol", "model"]
_PREDICTION_COLUMNS = [
    "protocol", "fold", "model", "coupon", "cycles", "file", "target",
    "prediction", "lower", "upper", "feature_set", "seed",
]  # fmt: skip
# One model's fit on one fold, with its `KEYS` and its predictions of the test rows.
Fit = dict[str, Any]


def read_lists(paths: Iterable[str | Path]) -> list[dict[str, Any]]:
    """The entries of several files of fits, of importances or of figures."""
    return [entry for path in paths for entry in read_json(path)]


def fits_of(folder: Path, key: dict[str, Any], parts: int) -> list[Fit]:
    """By fold. A part left from a run with more parts may repeat a fold; the first holds."""
    paths = (folder / layout.FITTED.format(part=part, **key) for part in range(parts))
    fits = {
        fit["fold"]: fit for fit in reversed(read_lists(path for path in paths if path.exists()))
    }
    return [fits[fold] for fold in sorted(fits)]


def skipped_protocols(paths: Iterable[str]) -> dict[str, str]:
    return {
        split["protocol"]: split["skipped"] for split in map(read_json, paths) if split["skipped"]
    }


def write_predictions(folder: Path, predictions: pd.DataFrame, kind: str) -> None:
    write_parquet(folder / layout.PREDICTIONS, predictions[_PREDICTION_COLUMNS].assign(data=kind))


def read_predictions(folder: Path) -> pd.DataFrame:
    return pd.read_parquet(folder / layout.PREDICTIONS)


def write_table(
    folder: Path, name: str, table: pd.DataFrame, shown: pd.DataFrame, tex: str
) -> None:
    """`table` is for later stages. People get `shown` as CSV, and `tex`."""
    write_parquet(folder / layout.STORED_TABLE.format(name=name), table)
    write_csv(folder / layout.TABLE.format(name=name, kind="csv"), shown)
    write_text(folder / layout.TABLE.format(name=name, kind="tex"), tex)


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    return {
        path.stem: pd.read_parquet(path) for path in layout.existing(folder, layout.STORED_TABLE)
    }


def read_shown_table(folder: Path, name: str) -> pd.DataFrame:
    # pandas' own parser rounds by version, so that an upgrade would change every number.
    return pd.read_csv(folder / layout.TABLE.format(name=name, kind="csv"), engine="pyarrow")


def figure_file(folder: Path, name: str, kind: str = "png") -> Path:
    return folder / layout.FIGURE.format(name=name, kind=kind)


def write_record(folder: Path, record: dict[str, Any]) -> None:
    write_json(folder / layout.RECORD, record)


def read_record(folder: Path) -> dict[str, Any]:
    if not (folder / layout.RECORD).is_file():
        raise refusal(folder, f"is not the folder of a finished run: it has no {layout.RECORD}")
    return dict(read_json(folder / layout.RECORD))
