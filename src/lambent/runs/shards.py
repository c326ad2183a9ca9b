"""The files in which a job stores what it measured on its shard of the coupons."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from lambent.baselines.row import Role, Row
from lambent.fatigue.left_out import LeftOutStresses
from lambent.features.measured import Measured
from lambent.files import atomic
from lambent.findings import Action, Finding, FindingKind
from lambent.packing import pack, unpack
from lambent.schema import Channel, Feature, Kind

_TYPES = (
    Action,
    Channel,
    Feature,
    Finding,
    FindingKind,
    Kind,
    LeftOutStresses,
    Measured,
    Role,
    Row,
)


def _write(path: Path, content: Any) -> None:
    with atomic(path) as draft:
        draft.write_bytes(pack(content))


def _read(path: str) -> Any:
    return unpack(Path(path).read_bytes(), _TYPES)


def write_shard(path: Path, coupons: dict[int, Measured]) -> None:
    """Write what a run needs of a shard's coupons, which are keyed by their places among all."""
    needed = [
        (place, Measured(kept.channels, kept.rows, kept.values, kept.compensated, kept.findings))
        for place, kept in coupons.items()
    ]
    _write(path, needed)


def read_shards(paths: Iterable[str]) -> list[Measured]:
    """Read the coupons' measurements from these shards, in the coupons' original order."""
    coupons = dict(pair for path in paths for pair in _read(path))
    return [coupons[place] for place in sorted(coupons)]


def write_plugin_shard(path: Path, values: pd.DataFrame) -> None:
    _write(path, (values.to_numpy(), values.index.to_numpy(int), list(values.columns)))


def read_plugin_shard(path: str) -> pd.DataFrame:
    return pd.DataFrame(*_read(path))
