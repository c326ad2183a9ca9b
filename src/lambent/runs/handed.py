"""The labels, and each feature set, in files of their own that the models' stages read."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from lambent.errors import InputError
from lambent.frames import write_parquet
from lambent.runs import layout
from lambent.schema import Dataset, Feature

LABELS = "labels"


def piece_of(feature_set: str) -> str:
    return f"features-{feature_set}"


def pieces(dataset: Dataset) -> dict[str, pd.DataFrame]:
    found = {LABELS: dataset.rows[["coupon", "cycles", "layup", "target"]]}
    for name, features in dataset.features.items():
        found[piece_of(name)] = table = features.set_axis(list(map(str, features)), axis=1)
        table.attrs = {"columns": list(map(asdict, features))}
    return found


def write_piece(folder: Path, dataset: Dataset, piece: str) -> None:
    write_parquet(folder / layout.HANDED.format(piece=piece), pieces(dataset)[piece])


def _read(folder: Path, piece: str) -> pd.DataFrame:
    return pd.read_parquet(folder / layout.HANDED.format(piece=piece))


def read_labels(folder: Path) -> pd.DataFrame:
    return _read(folder, LABELS)


def read_features(folder: Path, feature_set: str) -> pd.DataFrame:
    table = _read(folder, piece_of(feature_set))
    columns, table.attrs = list(map(Feature.from_dict, table.attrs["columns"])), {}
    return table.set_axis(columns, axis=1)


def require_current(folder: Path, dataset: Dataset) -> None:
    """An edit to one set's code can change more than that set, as by leaving a recording out."""
    stale = [name for name, own in pieces(dataset).items() if not own.equals(_read(folder, name))]
    for piece in stale:
        (folder / layout.HANDED_KEY.format(piece=piece)).unlink(missing_ok=True)
    if stale:
        raise InputError(
            f"The models were fitted before a change to the {' and the '.join(stale)}. "
            "The next run will fit them again."
        )
