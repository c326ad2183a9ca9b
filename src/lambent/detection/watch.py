"""Follows coupons from their own undamaged recordings, with no model and no labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lambent.baselines.undamaged import Measure
from lambent.detection.cautions import Verdict
from lambent.detection.damage_map import DamageMap, Mapper
from lambent.detection.geometry import PlateGeometry, UnplacedError, geometry_of
from lambent.detection.verdicts import Judgement, judge, lost_share
from lambent.features.measured import Measured
from lambent.findings import Finding, FindingKind
from lambent.signals.paths import paths_of

_LOUDEST_ECHO = 0.5


def _badness(judgement: Judgement) -> tuple[int, bool, float]:
    return judgement.verdict.rank, judgement.is_read, np.nan_to_num(judgement.severity)


@dataclass(frozen=True)
class Followed:
    """One watched coupon, with its judgements in the order of time.

    `maps` has a damage map for each judgement, or is empty.
    """

    name: str
    measured: Measured
    judgements: list[Judgement]
    maps: list[DamageMap]

    @property
    def path_names(self) -> list[str]:
        return paths_of(self.measured.channels).names

    @cached_property
    def checkpoints(self) -> list[Judgement]:
        """The worst judgement of each checkpoint. A recording with no cycle count is one itself."""
        worst: list[Judgement] = []
        for judgement in self.judgements:
            rivals = [worst.pop()] if worst and worst[-1].cycles == judgement.cycles else []
            worst.append(max([judgement, *rivals], key=_badness))
        return worst

    @cached_property
    def latest(self) -> Judgement:
        """The judgement that speaks for the coupon.

        If only some recordings have a cycle count, the last of either kind may be the newest.
        """
        dated = [judgement for judgement in self.checkpoints if not np.isnan(judgement.cycles)]
        return max([self.checkpoints[-1], *dated[-1:]], key=_badness)

    @property
    def is_marked(self) -> bool:
        """Whether the coupon is known to have been undamaged in its first recording."""
        return all(
            finding.kind != FindingKind.MISSING_BASELINE for finding in self.measured.findings
        )

    def losses(self, judgement: Judgement) -> np.ndarray:
        """Return the share of its amplitude that each path has lost, where it gave a reading."""
        change = None if judgement.place is None else self.measured.changes[judgement.place]
        return (
            lost_share(change.sizes[Measure.LOSS])
            if change
            else np.full(len(self.path_names), np.nan)
        )

    def slowings(self, judgement: Judgement) -> np.ndarray:
        """Return the share by which each path's time of flight has grown."""
        change = None if judgement.place is None else self.measured.changes[judgement.place]
        return change.slowing if change else np.full(len(self.path_names), np.nan)

    def table(self) -> pd.DataFrame:
        """Return a row for each judgement, in the same order."""
        table = pd.DataFrame(map(self._row, self.judgements))
        if self.maps:
            table[["peak_x_mm", "peak_y_mm"]] = [
                damage_map.peak_mm or (np.nan, np.nan) for damage_map in self.maps
            ]
        if len(names := self.path_names) > 1:
            losses = [self.losses(judgement) for judgement in self.judgements]
            by_path = {
                "index": losses,
                "slowing": list(map(self.slowings, self.judgements)),
                "severity": [judgement.severities for judgement in self.judgements],
            }
            for kind, values in by_path.items():
                table = table.join(
                    pd.DataFrame(values, columns=[f"{kind}_{name}" for name in names])
                )
        return table

    def _row(self, judgement: Judgement) -> dict[str, Any]:
        path, read = judgement.path, np.isfinite(judgement.severity)
        index, threshold = (
            float(lost_share(values[Measure.LOSS, path])) if read else np.nan
            for values in (judgement.sizes, judgement.thresholds)
        )
        return {
            "coupon": self.name,
            "cycles": judgement.cycles,
            "file": judgement.file,
            "index": index,
            "threshold": threshold,
            "alarm": judgement.verdict == Verdict.DAMAGE,
            "path": self.path_names[path] if read else "",
            "cause": judgement.cause,
            "growth_per_1000_cycles": judgement.growth.slope,
            "caution": judgement.caution,
            "transducers": "; ".join(judgement.transducers),
            "unheard": "; ".join(judgement.unheard),
            "threshold_from": ("scatter" if judgement.knows_scatter else "floor")
            if judgement.is_read
            else "",
            "undamaged_recordings": judgement.baselines if judgement.is_read else 0,
            "findings": "",
            "verdict": judgement.verdict.value,
            "change": judgement.measure.name.lower() if read else "",
            "severity": judgement.severity,
            "growth_error": judgement.growth.error,
            "slowing": self.slowings(judgement)[path] if read else np.nan,
        }


@dataclass(frozen=True)
class Watch:
    """The watched coupons, with the geometry and the settings that they share.

    `no_map` says why there is no `geometry`, where the coupons have several paths.
    """

    coupons: list[Followed]
    geometry: PlateGeometry | None
    no_map: str
    settings: Mapping[str, float]

    @property
    def simulated(self) -> bool:
        return any(row.simulated for coupon in self.coupons for row in coupon.measured.rows)

    def doubting(self, doubts: Sequence[Sequence[Finding]]) -> "Watch":
        """Return the watch with further doubts, given for each coupon's recordings in turn."""
        coupons, first = [], 0
        for coupon in self.coupons:
            judgements = [
                judgement
                if judgement.place is None
                else judgement.doubting(doubts[first + judgement.place])
                for judgement in coupon.judgements
            ]
            coupons.append(replace(coupon, judgements=judgements))
            first += len(coupon.measured.rows)
        return replace(self, coupons=coupons)

    def table(self) -> pd.DataFrame:
        """Return each coupon's recordings as they were listed, and then those that are left out."""
        tables = [
            coupon.table().iloc[
                np.argsort(
                    [
                        np.inf if judgement.place is None else judgement.place
                        for judgement in coupon.judgements
                    ],
                    kind="stable",
                )
            ]
            for coupon in self.coupons
        ]
        return pd.concat(tables, ignore_index=True)


def watch_of(coupons: Mapping[str, Measured], config: Mapping[str, Any]) -> Watch:
    """Judge and map each coupon. `config` needs `watch`, `geometry` and `nasa_geometry`."""
    channels = [channel for coupon in coupons.values() for channel in coupon.channels]
    is_nasas = all(row.nasa for coupon in coupons.values() for row in coupon.rows)
    geometry, no_map = None, ""
    try:
        geometry = geometry_of(
            channels, config["geometry"], config["nasa_geometry"] if is_nasas else None
        )
    except UnplacedError as cause:
        if len({channel.path for channel in channels}) > 1:
            no_map = f"There is no damage map, since {cause}."
    followed, mapper = [], geometry and Mapper(geometry)
    for name, measured in coupons.items():
        judgements = judge(measured, **config["watch"])
        maps = _maps(measured, judgements, geometry, mapper) if geometry and mapper else []
        followed.append(Followed(name, measured, judgements, maps))
    return Watch(followed, geometry, no_map, config["watch"])


def _maps(
    coupon: Measured, judgements: Sequence[Judgement], geometry: PlateGeometry, mapper: Mapper
) -> list[DamageMap]:
    """Return a map for each judgement, which is blank unless damage may have changed a path."""
    place_of = {path: place for place, path in enumerate(paths_of(coupon.channels).paths)}
    places = np.array([place_of.get(path, -1) for path in geometry.paths])
    return [_map(coupon, judgement, places, mapper) or mapper.blank for judgement in judgements]


def _map(
    coupon: Measured, judgement: Judgement, places: np.ndarray, mapper: Mapper
) -> DamageMap | None:
    """Return the map of one judgement, or None unless damage may have changed a path.

    An echo's map replaces RAPID's when most paths hear the echo and one point explains it. `places`
    gives the place of each of the geometry's paths among the coupon's, or −1.
    """
    if judgement.place is None or not (change := coupon.changes[judgement.place]):
        return None
    if judgement.verdict != Verdict.DAMAGE and judgement.caution != FindingKind.FEW_BASELINES:
        return None
    sizes, past = judgement.sizes, judgement.is_past
    usual = np.nanmedian(judgement.thresholds, axis=1)
    # Each kind of change that is past its threshold somewhere counts, in its usual threshold.
    changes = np.r_[(sizes / usual[:, None])[past.any(axis=1)].max(axis=0), np.nan][places]
    # An echo changes several paths, and cannot dim most of them by more than its own size.
    # Nor does it slow most of them.
    is_dimmed = np.nanmedian(change.level) < -_LOUDEST_ECHO
    is_slowed = past[Measure.DELAY].mean() > 0.5
    if past[Measure.SHAPE].sum() < 2 or is_dimmed or is_slowed:
        return mapper.rapid(changes)
    residual = coupon.observations[judgement.place].residual
    heard = np.isfinite(changes) & np.isin(
        places, np.flatnonzero(np.isfinite(residual.arrivals_us))
    )
    return mapper.echo(residual, np.where(heard, places, -1)) or mapper.rapid(changes)
