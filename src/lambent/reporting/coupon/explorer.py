"""Builds the data behind a coupon's interactive charts: its changes, maps and traces."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lambent.baselines.measures import padded
from lambent.baselines.undamaged import Measure
from lambent.credit import Credit, cited
from lambent.detection.damage_map import Mapper
from lambent.detection.followed import Followed
from lambent.detection.geometry import PlateGeometry
from lambent.detection.judgement import Judgement, lost_share
from lambent.detection.watch import Watch
from lambent.reporting.coupon.watch_sentences import recording_sentences
from lambent.reporting.formats import shown
from lambent.signals.paths import paths_of
from lambent.signals.views import AXES, View


def explorers(watch: Watch, credits: list[Credit]) -> dict[str, dict[str, Any]]:
    """Return the charts' data for each coupon that has a recording. All share one page's room."""
    count = sum(len(coupon.ledger) for coupon in watch.coupons)
    return {
        coupon.name: _Explorer(
            coupon,
            len(coupon.ledger) / count,
            watch.geometry(coupon),
            watch.settings["limits"] or {},
        ).data()
        | {"credit": cited(credits)}
        for coupon in watch.coupons
        if coupon.ledger["is_listed"].any()
    }


@dataclass(frozen=True)
class _Explorer:
    """The builder of one coupon's chart data, which has this `share` of the page's room."""

    coupon: Followed
    share: float
    geometry: PlateGeometry | None
    limits: Mapping[str, float]

    def data(self) -> dict[str, Any]:
        """Return the data that `explorer.js` draws.

        Recordings are in the order of time, and refer to each other by their place in it.
        """
        judgements, rows = self.coupon.shown(self.share), self.coupon.rows
        place = {judgement.turn: at for at, judgement in enumerate(judgements)}
        number = {turn: at for at, turn in enumerate(rows["turn"].tolist())}
        timed = not np.isnan(rows["cycles"]).any()
        run = np.unique(rows["cycles"][rows["cycles"] > 0])
        return {
            "axis": "Cycles" if timed else "Recording",
            # Checkpoints that are spaced by their logarithm would crowd into the corner.
            "logarithmic": bool(timed and len(run) > 2 and np.quantile(run, 0.25) < run[-1] / 100),
            "simulated": bool(rows["is_simulated"].any()),
            "paths": self.coupon.path_names,
            "measures": [measure.name.lower() for measure in Measure],
            "limits": {name: self.limits.get(name) for name in ("loss", "slowing")},
            "opens_on": place[self.coupon.latest.turn],
            "recordings": [
                self._recording(judgement, number[judgement.turn])
                | {
                    "number": number[judgement.turn] + 1,
                    "x": judgement.cycles if timed else number[judgement.turn] + 1,
                    "baselines": [place[turn] for turn in judgement.compared_with]
                    if judgement.view
                    else [],
                }
                for judgement in judgements
            ],
            "map": self._map(self.geometry, judgements) if self.geometry else None,
        }

    def _recording(self, judgement: Judgement, at: int) -> dict[str, Any]:
        """Return one recording's label, verdict, changes and any traces. `at` is its row.

        A recording that cannot be read carries an older verdict, whose figures are not drawn.
        """
        row, count = judgement.row, len(self.coupon.path_names)
        sizes = thresholds = np.full((len(Measure), count), np.nan)
        if judgement.is_read:
            sizes, thresholds = padded(judgement.sizes, count), padded(judgement.thresholds, count)
        # The total at which the loss since an accepted checkpoint would pass its threshold.
        start = sizes[Measure.GAIN] - sizes[Measure.LOSS] - padded(judgement.totals[0], count)
        parts = [
            "" if np.isnan(judgement.cycles) else f"{shown(judgement.cycles)} cycles",
            row.condition if row else "",
            f"{row.temperature:g} °C" if row and not np.isnan(row.temperature) else "",
        ]
        return {
            "label": f"{', '.join(filter(None, parts)) or judgement.file}: {judgement.verdict}",
            "series": judgement.series,
            "event": str(judgement.event),
            "left_out": row is None,
            "verdict": judgement.verdict.value,
            "said": " ".join(recording_sentences(self.coupon, judgement)),
            "worst": judgement.path,
            "measure": judgement.measure.value,
            "severities": _rounded(sizes / thresholds, 2),
            "indices": _rounded(self.coupon.rows["losses"][at], 4),
            "slowings": _rounded(self.coupon.rows["slowings"][at], 4),
            "thresholds": _rounded(lost_share(start + thresholds[Measure.LOSS]), 4),
            "view": _view(judgement.view) if judgement.view else None,
        }

    def _map(self, geometry: PlateGeometry, judgements: list[Judgement]) -> dict[str, Any]:
        """Return the damage maps with the plate's geometry. Those of one kind share a scale."""
        blank = Mapper(geometry).blank.thinned()
        maps = [judgement.map or blank for judgement in judgements]
        tops = {
            is_echo: float(
                max((one.values.max() for one in maps if one.is_echo == is_echo), default=0)
            )
            or 1.0
            for is_echo in (False, True)
        }
        ends = [geometry.paths.get(path) for path in paths_of(self.coupon.channels).paths]
        return {
            "x": blank.x_mm.tolist(),
            "y": blank.y_mm.tolist(),
            "tops": [tops[one.is_echo] for one in maps],
            "echoes": [one.is_echo for one in maps],
            "values": [
                _encoded(np.rint(one.values / tops[one.is_echo] * 255), "u1")
                if one.values.any()
                else ""
                for one in maps
            ],
            "peaks": [one.peak_mm for one in maps],
            "errors": _rounded(np.array([one.error_mm for one in maps]), 1),
            "sensors": dict(geometry.sensors_mm),
            "ends": [None if pair is None else pair.tolist() for pair in ends],
            "notch": geometry.notch_mm,
            "approximate": geometry.approximate,
        }


def _rounded(values: np.ndarray, decimals: int) -> Any:
    return np.ma.masked_invalid(np.round(values, decimals)).tolist()


def _encoded(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def _view(view: View) -> dict[str, Any]:
    axes = [[float(f"{value:.6g}") for value in column] for column in np.nan_to_num(view.axes).T]
    files = view.files if len(set(view.files)) > 1 else view.files[:1]
    facts = {
        "traces": _encoded(view.traces, "<i2"),
        "files": files,
        "frequencies_khz": view.frequencies_khz,
    }
    return facts | dict(zip(AXES, axes, strict=True))
