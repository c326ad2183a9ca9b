"""The data behind a coupon's interactive charts: its changes, its maps and its traces."""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np

from lambent.features.geometry import PlateGeometry
from lambent.features.paths import paths_of
from lambent.features.undamaged import Measure
from lambent.features.views import AXES, View
from lambent.prognosis.verdicts import Judgement, Verdict, lost_share
from lambent.prognosis.watch import Followed, Watch
from lambent.reporting.formats import shown

# Of traces on one page, before they are encoded. Past it, only chosen recordings keep theirs.
TRACE_BYTES = 9_000_000


def explorers(watch: Watch) -> dict[str, dict[str, Any]]:
    """Return the charts' data for each coupon that has a recording."""
    views = [one.view for own in watch.coupons for one in own.measured.observations]
    kept = min(TRACE_BYTES / max(sum(view.traces.nbytes for view in views if view), 1), 1.0)
    return {
        own.name: _Explorer(own, watch.geometry, kept).data()
        for own in watch.coupons
        if own.measured.rows
    }


@dataclass(frozen=True)
class _Explorer:
    """`kept` is the share of the coupon's recordings whose traces there is room for."""

    coupon: Followed
    geometry: PlateGeometry | None
    kept: float

    def data(self) -> dict[str, Any]:
        """Recordings are in the order of time, and refer to each other by their place in it."""
        judgements, measured = self.coupon.judgements, self.coupon.measured
        turn = {
            measured.places[own.place]: at
            for at, own in enumerate(judgements)
            if own.place is not None
        }
        baselines = [
            []
            if own.place is None
            else [turn[place] for place in measured.observations[own.place].compared_with]
            for own in judgements
        ]
        latest = next(at for at, own in enumerate(judgements) if own is self.coupon.latest)
        chosen = self._chosen(latest)
        chosen |= {baseline for at in chosen for baseline in baselines[at]}
        timed = not any(np.isnan(own.cycles) for own in judgements)
        return {
            "axis": "Cycles" if timed else "Recording",
            "simulated": any(row.simulated for row in measured.rows),
            "paths": self.coupon.path_names,
            "measures": [measure.name.lower() for measure in Measure],
            "opens_on": latest,
            "recordings": [
                self._recording(own, at in chosen)
                | {"x": own.cycles if timed else at + 1, "baselines": baselines[at]}
                for at, own in enumerate(judgements)
            ],
            "map": self._map(self.geometry) if self.geometry else None,
        }

    def _recording(self, judgement: Judgement, with_traces: bool) -> dict[str, Any]:
        """One that cannot be read carries an older verdict, whose figures are not drawn."""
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
        """Evenly spaced ones, that of the verdict, the first alarm and the one before it."""
        judgements = self.coupon.judgements
        first_alarm = int(np.argmax([own.verdict == Verdict.DAMAGE for own in judgements]))
        spaced = np.linspace(len(judgements) - 1, 0, max(int(self.kept * len(judgements)), 1))
        return {*spaced.round().astype(int).tolist(), latest, first_alarm, max(first_alarm - 1, 0)}

    def _map(self, geometry: PlateGeometry) -> dict[str, Any]:
        """The maps of one kind share a scale, and each has every second point of the grid."""
        maps = self.coupon.maps
        tops = {
            is_echo: max((own.values.max() for own in maps if own.is_echo == is_echo), default=0)
            or 1.0
            for is_echo in (False, True)
        }
        ends = [geometry.paths.get(path) for path in paths_of(self.coupon.measured.channels).paths]
        return {
            "x": maps[0].x_mm[::2].tolist(),
            "y": maps[0].y_mm[::2].tolist(),
            "tops": [float(tops[own.is_echo]) for own in maps],
            "echoes": [own.is_echo for own in maps],
            "values": [
                _encoded(np.rint(255 * own.values[::2, ::2] / tops[own.is_echo]), "u1")
                for own in maps
            ],
            "peaks": [own.peak_mm for own in maps],
            "sensors": dict(geometry.sensors_mm),
            "ends": [None if own is None else own.tolist() for own in ends],
            "notch": geometry.notch_mm,
            "approximate": geometry.approximate,
        }


def _rounded(values: np.ndarray, decimals: int) -> Any:
    return np.ma.masked_invalid(np.round(values, decimals)).tolist()


def _encoded(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def _view(view: View) -> dict[str, Any]:
    axes = [[float(f"{value:.6g}") for value in own] for own in np.nan_to_num(view.axes).T]
    files = view.files if len(set(view.files)) > 1 else view.files[:1]
    facts = {
        "traces": _encoded(view.traces, "<i2"),
        "files": files,
        "frequencies_khz": view.frequencies_khz,
    }
    return facts | dict(zip(AXES, axes, strict=True))
