"""The files that hold a run's feature tables."""

import hashlib
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from lambent.fatigue.left_out import as_stored, from_stored
from lambent.files import read_json, write_json
from lambent.frames import write_parquet
from lambent.runs import layout
from lambent.schema import Channel, Dataset, Feature


def write_feature_set(folder: Path, dataset: Dataset, name: str, target: str) -> None:
    """Write one feature set's table, and the file that describes its columns."""
    is_main = name == "paper" or not dataset.channels
    file = layout.MAIN_FEATURES if is_main else layout.FEATURES.format(feature_set=name)
    write_parquet(folder / file, dataset.table(name, target, marked=False))
    facts = {
        "file": file,
        "columns": list(map(asdict, dataset.inputs(name, target))),
        "unselected": dataset.unselected[name],
    }
    write_json(folder / layout.COLUMNS.format(feature_set=name), facts)


def rows_files(plain: bool) -> tuple[str, str]:
    """Return the files of the rows and of their facts. `plain` rows know no fault of the waves."""
    return (layout.PLAIN_ROWS, layout.PLAIN_DATASET) if plain else (layout.ROWS, layout.DATASET)


def has_plain_rows(feature_set: str) -> bool:
    """Return whether models learn a feature set with the plain rows."""
    return feature_set != "refined"


def write_rows(folder: Path, dataset: Dataset, plain: bool = False) -> None:
    """Write a dataset's rows, channels and findings."""
    rows_file, facts_file = rows_files(plain)
    write_parquet(folder / rows_file, as_stored(dataset.rows))
    facts = {
        "sets": list(dataset.features),
        "channels": [[asdict(channel), number] for channel, number in dataset.channels.items()],
        "findings": dataset.findings.to_dict("list"),
    }
    write_json(folder / facts_file, facts)


def read_rows(folder: Path, plain: bool = False) -> pd.DataFrame:
    return from_stored(pd.read_parquet(folder / rows_files(plain)[0]))


def read_columns(file: Path | str) -> tuple[Feature, ...]:
    return tuple(map(Feature.from_dict, read_json(file)["columns"]))


def read_dataset(folder: Path, sets: Iterable[str] | None = None, plain: bool = False) -> Dataset:
    """Read a run's dataset with these feature sets, or by default with the built-in ones."""
    facts, features, unselected = read_json(folder / rows_files(plain)[1]), {}, {}
    for name in facts["sets"] if sets is None else sets:
        stored = read_json(file := folder / layout.COLUMNS.format(feature_set=name))
        columns = list(read_columns(file))
        table = pd.read_parquet(folder / stored["file"])[list(map(str, columns))]
        features[name], unselected[name] = table.set_axis(columns, axis=1), stored["unselected"]
    channels = {Channel(**channel): number for channel, number in facts["channels"]}
    findings = pd.DataFrame(facts["findings"], dtype=str)
    return Dataset(read_rows(folder, plain), features, findings, channels, unselected)


def read_inputs(
    folder: Path, feature_set: str, protocol: str, plain: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows and their features, as the models get them under a protocol.

    Under the protocol `layup`, the features that name the layup are zero. The other protocols need
    them, since the paper has them.
    """
    dataset = read_dataset(folder, [feature_set], plain)
    features = dataset.features[feature_set]
    if protocol == "layup":
        features.loc[:, [feature.states(protocol) for feature in features]] = 0.0
    return dataset.rows, features


def data_facts(rows: pd.DataFrame) -> dict[str, Any]:
    """Return whether the data is simulated, and a hash of its recordings and labels."""
    facts = rows[["coupon", "cycles", "file", "sha256", "target"]].to_csv(index=False)
    return {
        "simulated": bool(rows["simulated"].any()),
        "data_hash": hashlib.sha256(facts.encode()).hexdigest(),
    }
