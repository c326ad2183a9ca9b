"""The files that hold a run's measurements and feature tables."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from lambent.features.coupon import Measured
from lambent.files import atomic, read_json, write_json
from lambent.frames import write_parquet
from lambent.runs import layout
from lambent.schema import Channel, Dataset, Feature, Finding


def write_shard(path: Path, coupons: dict[int, Measured]) -> None:
    """`coupons` is keyed by each one's place among all coupons."""
    facts = {
        place: [list(map(asdict, own.channels)), own.rows, list(map(asdict, own.findings))]
        for place, own in coupons.items()
    }
    values = {str(place): np.array(own.values) for place, own in coupons.items()}
    with atomic(path) as draft:
        np.savez(
            draft,
            allow_pickle=False,
            facts=np.frombuffer(json.dumps(facts).encode(), np.uint8),
            **values,
        )


def read_shards(paths: Iterable[str]) -> list[Measured]:
    coupons = {}
    for path in paths:
        with np.load(path) as shard:
            for place, (channels, rows, findings) in json.loads(shard["facts"].tobytes()).items():
                coupons[int(place)] = Measured(
                    tuple(Channel(**channel) for channel in channels),
                    rows,
                    list(shard[place]),
                    [Finding(**finding) for finding in findings],
                )
    return [coupons[place] for place in sorted(coupons)]


def write_dataset(folder: Path, dataset: Dataset, target: str) -> None:
    for name, file in layout.FEATURES.items():
        if name in dataset.features:
            write_parquet(folder / file, dataset.table(name, target))
        else:
            (folder / file).unlink(missing_ok=True)
    write_parquet(folder / layout.ROWS, dataset.rows)
    facts = {
        "features": {
            name: list(map(asdict, dataset.inputs(name, target))) for name in dataset.features
        },
        "channels": [[asdict(channel), number] for channel, number in dataset.channels.items()],
        "findings": dataset.findings.to_dict("list"),
    }
    write_json(folder / layout.DATASET, facts)


def read_rows(folder: Path) -> pd.DataFrame:
    return pd.read_parquet(folder / layout.ROWS)


def read_dataset(folder: Path) -> Dataset:
    facts, features = read_json(folder / layout.DATASET), {}
    for name, stored in facts["features"].items():
        columns = list(map(Feature.from_dict, stored))
        table = pd.read_parquet(folder / layout.FEATURES[name], columns=list(map(str, columns)))
        features[name] = table.set_axis(columns, axis=1)
    channels = {Channel(**channel): number for channel, number in facts["channels"]}
    return Dataset(
        read_rows(folder), features, pd.DataFrame(facts["findings"], dtype=str), channels
    )
