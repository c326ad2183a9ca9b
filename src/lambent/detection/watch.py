"""Follows coupons from their own undamaged recordings, with no model and no labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lambent.detection.course import Course
from lambent.detection.followed import Followed
from lambent.detection.geometry import PlateGeometry
from lambent.detection.mapping import Maps
from lambent.detection.packets import Packets
from lambent.schema import Entry
from lambent.signals.paths import path_name


@dataclass(frozen=True)
class Watch:
    """The watched coupons, with the settings that they share.

    `courses` and `geometries` are by the coupon's name. In place of a geometry may stand the reason
    why there is none. `column` is the one whose trend is followed in place of the waves'.
    `packets` has those of the coupons whose layup and positions are known.
    """

    coupons: list[Followed]
    courses: dict[str, Course]
    geometries: dict[str, PlateGeometry | str]
    settings: Mapping[str, Any]
    column: str | None = None
    packets: Mapping[str, Packets] = field(default_factory=dict)

    @classmethod
    def of(cls, coupons: list[Followed], maps: Maps, settings: Mapping[str, Any]) -> "Watch":
        """Return the watch of these coupons, with no limits."""
        courses = {coupon.name: coupon.course({}, {}, None) for coupon in coupons}
        return cls(coupons, courses, maps.geometries(coupons), settings)

    @property
    def simulated(self) -> bool:
        return any(coupon.ledger["is_simulated"].any() for coupon in self.coupons)

    @property
    def no_map(self) -> str:
        """Why a coupon with several paths has no map, or else nothing."""
        return next((why for why in self.geometries.values() if isinstance(why, str) and why), "")

    def geometry(self, coupon: Followed) -> PlateGeometry | None:
        geometry = self.geometries[coupon.name]
        return None if isinstance(geometry, str) else geometry

    def table_of(self, coupon: Followed) -> pd.DataFrame:
        """Return a coupon's table of verdicts, in the order of time."""
        table = coupon.table(self.courses[coupon.name], self.geometry(coupon) is not None)
        if modes := self.modes(coupon):
            table.insert(
                table.columns.get_loc("trend"),
                "mode",
                [modes.get(path, "") for path in coupon.rows["path"]],
            )
        return table

    def modes(self, coupon: Followed) -> dict[str, str]:
        """Return the mode whose loss is measured on each path, at most of its frequencies."""
        if not (packets := self.packets.get(coupon.name)):
            return {}
        named = pd.Series(packets.modes).groupby(
            [path_name(channel.path) for channel in packets.channels], sort=False
        )
        return dict(named.agg(lambda modes: modes.mode()[0]))

    def table(self, listed: Mapping[str, Sequence[Entry]]) -> pd.DataFrame:
        """Return each coupon's recordings as they were listed, and then those that are left out."""
        tables = [
            self.table_of(coupon).iloc[
                coupon.listed_order(entry.file for entry in listed[coupon.name])
            ]
            for coupon in self.coupons
        ]
        return pd.concat(tables, ignore_index=True)
