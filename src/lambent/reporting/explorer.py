"""The data behind a coupon's interactive charts: its index, its maps and its traces."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lambent.features.coupon import Measured
from lambent.features.damage_map import DamageMap
from lambent.features.geometry import Geometry
from lambent.features.paths import Paths, path_name
from lambent.features.views import AXES, View
from lambent.prognosis.alarms import Alarms, in_time
from lambent.reporting.formats import shown

# Of traces on one page, before they are encoded. Past it, only chosen recordings keep theirs.
TRACE_BYTES = 9_000_000
_LEAST_MAP_TOP = 0.1


@dataclass(frozen=True)
class Explorer:
    """`kept` is the share of the coupon's recordings whose traces there is room for."""

    measured: Measured
    alarms: Alarms
    maps: Sequence[DamageMap]
    geometry: Geometry | None
    kept: float = 1.0

    def data(self) -> dict[str, Any]:
        """Recordings are in the order of time, and refer to each other by their place in it."""
        rows = pd.DataFrame(self.measured.rows).join(self.alarms.table)
        order, names = in_time(rows), Paths(self.measured.channels).names
        rows = rows.loc[order].reset_index(drop=True)
        place_of = {kept_as: place for place, kept_as in enumerate(rows["kept_as"])}
        with_traces, timed = self._chosen(rows), rows["cycles"].notna().all()
        # A checkpoint that cannot be read carries an older verdict, which is not drawn as its own.
        unread = np.isnan(self.alarms.indices[order]).all(axis=1)
        recordings = [
            {
                "x": row["cycles"] if timed else place + 1,
                "label": _label(row),
                "series": f"{row['family']} {row['condition']}",
                "index": None if unread[place] else _rounded(row["index"]),
                "threshold": _rounded(row["threshold"]),
                "cause": row["cause"],
                "worst": names.index(row["path"]) if row["path"] else 0,
                "indices": _rounded(self.alarms.indices[at]),
                "thresholds": _rounded(self.alarms.thresholds[at]),
                "reference": place_of[row["compared_with"]],
                "view": _view(self.measured.views[at]) if with_traces[place] else None,
            }
            for place, (at, row) in enumerate(zip(order, rows.to_dict("records"), strict=True))
        ]
        return {
            "axis": "Cycles" if timed else "Recording",
            "simulated": bool(rows["simulated"].any()),
            "paths": names,
            "frequencies_khz": [own.frequency_khz for own in self.measured.shown],
            "recordings": recordings,
            "map": self._map([self.maps[at] for at in order], names) if self.maps else None,
        }

    def _chosen(self, rows: pd.DataFrame) -> np.ndarray:
        """Evenly spaced ones, the last, the references, the first alarm and the one before it."""
        chosen = (rows["kept_as"] >= 0).to_numpy(copy=True)
        first_alarm = int(rows["alarm"].argmax())
        spaced = np.linspace(len(rows) - 1, 0, max(int(self.kept * len(rows)), 1))
        chosen[[*spaced.round().astype(int), first_alarm, max(first_alarm - 1, 0)]] = True
        return chosen

    def _map(self, maps: list[DamageMap], names: list[str]) -> dict[str, Any]:
        """All share one scale, on every second point of the grid."""
        assert self.geometry
        top = max(_LEAST_MAP_TOP, *(own.values.max() for own in maps))
        ends = {
            path_name(own.channel): at for own, at in self.geometry.paths.items() if own.channel
        }
        return {
            "x": maps[0].x_mm[::2].tolist(),
            "y": maps[0].y_mm[::2].tolist(),
            "top": float(top),
            "values": [_encoded(np.rint(255 * own.values[::2, ::2] / top), "u1") for own in maps],
            "peaks": [own.peak_mm if own.values.any() else None for own in maps],
            "sensors": dict(self.geometry.sensors_mm),
            "ends": [ends[name].tolist() if name in ends else None for name in names],
            "notch": self.geometry.notch_mm,
            "approximate": self.geometry.approximate,
        }


def share_with_room(coupons: Sequence[Measured]) -> float:
    """The share of these coupons' recordings whose traces fit on one page."""
    size = sum(view.traces.nbytes for coupon in coupons for view in coupon.views if view)
    return min(TRACE_BYTES / max(size, 1), 1.0)


def _label(row: dict[Any, Any]) -> str:
    parts = [
        "" if pd.isna(row["cycles"]) else f"{shown(row['cycles'])} cycles",
        row["condition"] if isinstance(row["condition"], str) else "",
        "" if pd.isna(row["temperature"]) else f"{row['temperature']:g} °C",
        row["cause"],
    ]
    return ", ".join(filter(None, parts)) or row["file"]


def _rounded(values: Any) -> Any:
    return np.ma.masked_invalid(np.round(values, 4)).tolist()


def _encoded(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def _view(view: View | None) -> dict[str, Any] | None:
    if view is None:
        return None
    axes = [[float(f"{value:.6g}") for value in own] for own in view.axes.T]
    files = view.files if len(set(view.files)) > 1 else view.files[:1]
    return {"traces": _encoded(view.traces, "<i2"), "files": files} | dict(
        zip(AXES, axes, strict=True)
    )
