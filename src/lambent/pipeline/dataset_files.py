"""The files that hold a run's measurements and feature tables."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from lambent.features.coupon import Measured
from lambent.features.table import IDENTITY, Dataset
from lambent.files import atomic, read_json, write_json
from lambent.frames import write_parquet
from lambent.recordings.recording import Finding

FEATURE_FILES = {"paper": "features.parquet", "refined": "features_refined.parquet"}


def write_shard(path: Path, coupons: dict[int, Measured]) -> None:
    """`coupons` is keyed by each one's place among all coupons."""
    facts = {
        place: [own.channels, own.rows, list(map(asdict, own.findings))]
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


def read_shards(paths: list[str]) -> list[Measured]:
    coupons = {}
    for path in paths:
        with np.load(path) as shard:
            for place, (channels, rows, findings) in json.loads(shard["facts"].tobytes()).items():
                found = [Finding(**finding) for finding in findings]
                coupons[int(place)] = Measured(tuple(channels), rows, list(shard[place]), found)
    return [coupons[place] for place in sorted(coupons)]


def write_dataset(folder: Path, dataset: Dataset, target: str) -> None:
    for name, file in FEATURE_FILES.items():
        if name in dataset.features:
            write_parquet(folder / file, dataset.table(name, target))
        else:
            (folder / file).unlink(missing_ok=True)
    write_parquet(folder / "work/rows.parquet", dataset.rows)
    facts = {
        "target": target,
        "channels": dataset.channels,
        "findings": dataset.findings.to_dict("list"),
    }
    write_json(folder / "work/dataset.json", facts)


def read_dataset(folder: Path) -> Dataset:
    facts = read_json(folder / "work/dataset.json")
    features = {
        name: pd.read_parquet(folder / file).drop(columns=[*IDENTITY, facts["target"]])
        for name, file in FEATURE_FILES.items()
        if (folder / file).exists()
    }
    rows = pd.read_parquet(folder / "work/rows.parquet")
    return Dataset(rows, features, pd.DataFrame(facts["findings"], dtype=str), facts["channels"])
