"""Builds the data behind a coupon's interactive charts: its changes, maps and traces."""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np

from lambent.baselines.undamaged import Measure
from lambent.credit import Credit, cited
from lambent.detection.cautions import Verdict
from lambent.detection.geometry import PlateGeometry
from lambent.detection.verdicts import Judgement, lost_share
from lambent.detection.watch import Followed, Watch
from lambent.reporting.coupon.watch_sentences import recording_sentences
from lambent.reporting.formats import shown
from lambent.signals.paths import paths_of
from lambent.signals.views import AXES, View

# A page holds this many bytes of traces, before encoding. Past it, only some traces are kept.
TRACE_BYTES = 9_000_000


def explorers(watch: Watch, credits: list[Credit]) -> dict[str, dict[str, Any]]:
    """Return the charts' data for each coupon that has a recording."""
    views = [
        observation.view for coupon in watch.coupons for observation in coupon.measured.observations
    ]
    kept = min(TRACE_BYTES / max(sum(view.traces.nbytes for view in views if view), 1), 1.0)
    return {
        coupon.name: _Explorer(coupon, watch.geometry, kept).data() | {"credit": cited(credits)}
        for coupon in watch.coupons
        if coupon.measured.rows
    }


@dataclass(frozen=True)
class _Explorer:
    """The builder of one coupon's chart data.

    `kept` is the share of the coupon's recordings whose traces there is room for.
    """

    coupon: Followed
    geometry: PlateGeometry | None
    kept: float

    def data(self) -> dict[str, Any]:
        """Return the data that `explorer.js` draws.

        Recordings are in the order of time, and refer to each other by their place in it.
        """
        judgements, measured = self.coupon.judgements, self.coupon.measured
        time_order = {
            measured.places[judgement.place]: at
            for at, judgement in enumerate(judgements)
            if judgement.place is not None
        }
        baselines = [
            []
            if judgement.place is None
            else [
                time_order[place] for place in measured.observations[judgement.place].compared_with
            ]
            for judgement in judgements
        ]
        latest = next(
            at for at, judgement in enumerate(judgements) if judgement is self.coupon.latest
        )
        chosen = self._chosen(latest)
        chosen |= {baseline for at in chosen for baseline in baselines[at]}
        timed = not any(np.isnan(judgement.cycles) for judgement in judgements)
        return {
            "axis": "Cycles" if timed else "Recording",
            "simulated": any(row.simulated for row in measured.rows),
            "paths": self.coupon.path_names,
            "measures": [measure.name.lower() for measure in Measure],
            "opens_on": latest,
            "recordings": [
                self._recording(judgement, at in chosen)
                | {"x": judgement.cycles if timed else at + 1, "baselines": baselines[at]}
                for at, judgement in enumerate(judgements)
            ],
            "map": self._map(self.geometry) if self.geometry else None,
        }

    def _recording(self, judgement: Judgement, with_traces: bool) -> dict[str, Any]:
        """Return one recording's label, verdict, changes and, if asked for, traces.

        A recording that cannot be read carries an older verdict, whose figures are not drawn.
        """
        place, names = judgement.place, self.coupon.path_names
        observation = None if place is None else self.coupon.measured.observations[place]
        sizes = thresholds = np.full((len(Measure), len(names)), np.nan)
        if judgement.is_read:
            sizes, thresholds = judgement.sizes, judgement.thresholds
        row = observation.row if observation else None
        parts = [
            "" if np.isnan(judgement.cycles) else f"{shown(judgement.cycles)} cycles",
            row.condition if row else "",
            f"{row.temperature:g} °C" if row and not np.isnan(row.temperature) else "",
        ]
        return {
            "label": f"{', '.join(filter(None, parts)) or judgement.file}: {judgement.verdict}",
            "series": f"{observation.baseline_set} {observation.row.condition}"
            if observation
            else "",
            "verdict": judgement.verdict.value,
            "said": " ".join(recording_sentences(self.coupon, judgement)),
            "worst": judgement.path,
            "measure": judgement.measure.value,
            "severities": _rounded(sizes / thresholds, 2),
            "indices": _rounded(lost_share(sizes[Measure.LOSS]), 4),
            "thresholds": _rounded(lost_share(thresholds[Measure.LOSS]), 4),
            "view": _view(observation.view)
            if observation and observation.view and with_traces
            else None,
        }

    def _chosen(self, latest: int) -> set[int]:
        """Return the places of the recordings that keep their traces.

        They are evenly spaced ones, that of the verdict, the first alarm and the one before it.
        """
        judgements = self.coupon.judgements
        first_alarm = int(
            np.argmax([judgement.verdict == Verdict.DAMAGE for judgement in judgements])
        )
        spaced = np.linspace(len(judgements) - 1, 0, max(int(self.kept * len(judgements)), 1))
        return {*spaced.round().astype(int).tolist(), latest, first_alarm, max(first_alarm - 1, 0)}

    def _map(self, geometry: PlateGeometry) -> dict[str, Any]:
        """Return the coupon's damage maps with the plate's geometry.

        The maps of one kind share a scale, and each has every second point of the grid.
        """
        maps = self.coupon.maps
        tops = {
            is_echo: max(
                (damage_map.values.max() for damage_map in maps if damage_map.is_echo == is_echo),
                default=0,
            )
            or 1.0
            for is_echo in (False, True)
        }
        ends = [geometry.paths.get(path) for path in paths_of(self.coupon.measured.channels).paths]
        return {
            "x": maps[0].x_mm[::2].tolist(),
            "y": maps[0].y_mm[::2].tolist(),
            "tops": [float(tops[damage_map.is_echo]) for damage_map in maps],
            "echoes": [damage_map.is_echo for damage_map in maps],
            "values": [
                _encoded(
                    np.rint(255 * damage_map.values[::2, ::2] / tops[damage_map.is_echo]), "u1"
                )
                for damage_map in maps
            ],
            "peaks": [damage_map.peak_mm for damage_map in maps],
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
