"""Follows coupons from their own undamaged recordings, with no model and no labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lambent.features.coupon import Measured
from lambent.features.damage_map import DamageMap, rapid_maps
from lambent.features.geometry import Geometry, UnplacedError, geometry_of
from lambent.features.paths import Paths
from lambent.features.table import assemble
from lambent.monitor.findings import kinds_by_row, one_of_each_kind, serious
from lambent.prognosis.alarms import Alarms, alarms_of
from lambent.schema import IDENTITY, Dataset


@dataclass(frozen=True)
class Followed:
    """One coupon. `table` has its rows of the whole table, and `maps` one for each, if any."""

    measured: Measured
    alarms: Alarms
    table: pd.DataFrame
    maps: list[DamageMap]


@dataclass(frozen=True)
class Watch:
    """`no_map` says why there is no `geometry`, where the coupons have several paths."""

    coupons: dict[str, Followed]
    geometry: Geometry | None
    no_map: str
    dataset: Dataset
    settings: Mapping[str, float]

    @cached_property
    def warnings(self) -> pd.DataFrame:
        return serious(self.dataset.findings, "clipped")

    @cached_property
    def table(self) -> pd.DataFrame:
        table = pd.concat([own.table for own in self.coupons.values()])
        if self.dataset.rows["simulated"].any():
            table["data"] = "simulated"
        coupons = self.warnings.groupby("coupon", sort=False)
        warnings = [text for _, own in coupons for text in one_of_each_kind(own)]
        left_out_at = {
            name: float(cycles)
            for name, own in self.coupons.items()
            if (cycles := own.measured.rows[0]["left_out_at"]) > own.table["cycles"].max()
        }
        table.attrs = {**self.settings, "left_out_at": left_out_at, "warnings": warnings}
        return table


def watch_of(measured: Sequence[Measured], config: Mapping[str, Any]) -> Watch:
    dataset = assemble(measured, None, config)
    try:
        geometry, no_map = geometry_of(dataset, config["geometry"], config["nasa_geometry"]), ""
    except UnplacedError as cause:
        several = len({channel.path for channel in dataset.channels}) > 1
        geometry, no_map = None, f"There is no damage map, since {cause}." if several else ""
    rows = dataset.rows.assign(findings=kinds_by_row(dataset.findings, dataset.rows))
    coupons = {}
    for coupon, (name, own) in zip(
        (coupon for coupon in measured if coupon.rows),
        rows.groupby("coupon", sort=False),
        strict=True,
    ):
        alarms, paths = alarms_of(coupon, **config["watch"]), Paths(coupon.channels)
        table = own[IDENTITY].join(alarms.table.set_axis(own.index)).join(own["findings"])
        maps = _maps(coupon, paths, geometry) if geometry else []
        if maps:
            table[["peak_x_mm", "peak_y_mm"]] = [
                found.peak_mm if alarm and found.values.any() else (np.nan, np.nan)
                for found, alarm in zip(maps, table["alarm"], strict=True)
            ]
        if len(paths) > 1:
            names = [f"index_{path}" for path in paths.names]
            table = table.join(pd.DataFrame(alarms.indices, own.index, names))
        coupons[name] = Followed(coupon, alarms, table, maps)
    return Watch(coupons, geometry, no_map, dataset, config["watch"])


def _maps(coupon: Measured, paths: Paths, geometry: Geometry) -> list[DamageMap]:
    levels = pd.DataFrame([change.levels for change in coupon.changes], columns=paths.paths)
    placed = levels.reindex(columns=[feature.channel for feature in geometry.paths])
    return list(rapid_maps(np.maximum(-2 * placed.to_numpy(float), 0), geometry))
