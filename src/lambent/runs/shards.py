"""The files in which a job stores what it measured on its shard of the coupons."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from lambent.features.measured import Measured, Role, Row
from lambent.files import atomic
from lambent.findings import Action, Finding, FindingKind
from lambent.schema import Channel, Feature


def write_shard(path: Path, coupons: dict[int, Measured]) -> None:
    """Write the measurements of a shard's coupons.

    `coupons` is keyed by each one's place among all coupons.
    """
    facts = {
        place: [list(map(asdict, part)) for part in (coupon.channels, coupon.rows, coupon.findings)]
        for place, coupon in coupons.items()
    }
    values = {
        str(place): np.array([coupon.values, coupon.compensated])
        for place, coupon in coupons.items()
    }
    with atomic(path) as draft:
        np.savez(
            draft,
            allow_pickle=False,
            facts=np.frombuffer(json.dumps(facts).encode(), np.uint8),
            **values,
        )


def read_shards(paths: Iterable[str]) -> list[Measured]:
    """Read the coupons' measurements from these shards, in the coupons' original order."""
    coupons = {}
    for path in paths:
        with np.load(path) as shard:
            for place, (channels, rows, findings) in json.loads(shard["facts"].tobytes()).items():
                values, compensated = map(list, shard[place])
                coupons[int(place)] = Measured(
                    tuple(Channel(**channel) for channel in channels),
                    [Row(**row | {"role": Role(row["role"])}) for row in rows],
                    values,
                    compensated,
                    [
                        Finding(
                            **finding
                            | {
                                "kind": FindingKind(finding["kind"]),
                                "action": Action(finding["action"]),
                            }
                        )
                        for finding in findings
                    ],
                )
    return [coupons[place] for place in sorted(coupons)]


def write_plugin_shard(path: Path, values: pd.DataFrame) -> None:
    columns = np.array(json.dumps(list(map(asdict, values.columns))))
    with atomic(path) as draft:
        np.savez(draft, columns=columns, rows=values.index.to_numpy(int), values=values.to_numpy())


def read_plugin_shard(path: str) -> pd.DataFrame:
    with np.load(path) as shard:
        columns = list(map(Feature.from_dict, json.loads(str(shard["columns"]))))
        return pd.DataFrame(shard["values"], shard["rows"], columns)
