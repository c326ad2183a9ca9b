"""Gives each judgement that may show damage its map."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lambent.baselines.undamaged import Measure
from lambent.constants import HEARD_ECHO
from lambent.detection.damage_map import DamageMap, Mapper
from lambent.detection.followed import Followed
from lambent.detection.geometry import PlateGeometry, UnplacedError, geometry_of
from lambent.detection.judgement import Judgement
from lambent.schema import Channel
from lambent.signals.paths import paths_of

_LOUDEST_ECHO = 0.5


class Maps:
    """A maker of maps for any coupon's channels. `config` needs `geometry` and `nasa_geometry`."""

    def __init__(self, config: Mapping[str, Any], is_nasas: bool) -> None:
        self._given = config["geometry"], config["nasa_geometry"] if is_nasas else None
        self._mappers: dict[tuple[Channel, ...], Mapper] = {}

    def geometry(self, channels: tuple[Channel, ...], fewest: int = 2) -> PlateGeometry | str:
        """Return the positions of these channels' transducers, or why there are none."""
        try:
            return geometry_of(channels, *self._given, fewest)
        except UnplacedError as cause:
            return f"There is no damage map, since {cause}." if len(paths_of(channels)) > 1 else ""

    def geometries(self, coupons: Iterable[Followed]) -> dict[str, PlateGeometry | str]:
        return {coupon.name: self.geometry(coupon.channels) for coupon in coupons}

    def mapped(self, judgement: Judgement) -> Judgement:
        """Return the judgement with its map in place of its residual."""
        if judgement.residual is None:
            return judgement
        channels = judgement.channels
        if isinstance(geometry := self.geometry(channels), str):
            return replace(judgement, residual=None)
        if channels not in self._mappers:
            self._mappers[channels] = Mapper(geometry)
        place_of = {path: place for place, path in enumerate(paths_of(channels).paths)}
        places = np.array([place_of[path] for path in geometry.paths])
        drawn = _map(judgement, places, self._mappers[channels])
        return replace(judgement, residual=None, map=drawn.thinned() if drawn else None)


def _map(judgement: Judgement, places: np.ndarray, mapper: Mapper) -> DamageMap | None:
    """Return the map of one judgement, or None if nothing is past its threshold.

    RAPID is for changes of the direct waves, and delay and sum for an echo. `places` gives the
    place of each of the geometry's paths among the coupon's.
    """
    sizes, past, residual = judgement.sizes, judgement.is_past, judgement.residual
    if not past.any() or residual is None:
        return None
    usual = np.nanmedian(judgement.thresholds, axis=1)
    # Each kind of change that is past its threshold somewhere counts, in its usual threshold.
    changes = (sizes / usual[:, None])[past.any(axis=1)].max(axis=0)[places]
    # An echo changes several paths, and cannot dim most of them by more than its own size.
    # Nor does it slow most of them.
    is_dimmed = np.nanmedian(sizes[Measure.LOSS]) > _LOUDEST_ECHO
    is_slowed = past[Measure.DELAY].mean() > 0.5
    reshaped = past[Measure.SHAPE, places] & np.isfinite(residual.arrivals_us[places])
    if not reshaped.any() or is_dimmed or is_slowed:
        return mapper.rapid(changes)
    shapes = np.where(np.isfinite(residual.arrivals_us), sizes[Measure.SHAPE], 0)[places]
    hears = shapes > HEARD_ECHO * np.median(shapes[reshaped])
    if residual.is_dimmed[places[reshaped]].mean() > 0.5:  # a slower mode is a direct wave too
        return mapper.rapid(changes)
    echo = mapper.echo(residual, places, hears)
    is_direct = past[: Measure.SHAPE, places].any()
    return mapper.rapid(changes) if is_direct and not echo.peak_mm else echo
