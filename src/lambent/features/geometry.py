"""Where a coupon's transducers are, and so which of its paths can be drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lambent.schema import Dataset, Feature, Kind

_MARGIN = 0.1


class UnplacedError(Exception):
    """No map can be drawn; the message says why."""


@dataclass(frozen=True)
class Geometry:
    """`paths` gives the two ends in mm of each placed path, by the feature of its energy.

    `corner_mm` is the least x and y of the area to draw, and `outlined` says that the area is the
    coupon itself rather than a frame around its transducers.
    """

    sensors_mm: Mapping[str, list[float]]
    paths: dict[Feature, np.ndarray]
    corner_mm: np.ndarray
    size_mm: np.ndarray
    outlined: bool
    notch_mm: list[float] | None
    approximate: bool


def geometry_of(dataset: Dataset, given: Mapping[str, Any], nasas: Mapping[str, Any]) -> Geometry:
    """The user's positions, or else NASA's for NASA's coupons. The two are never mixed."""
    if not dataset.channels:
        raise UnplacedError("a ready feature table does not say which way its waves went")
    if not given.get("sensors_mm"):
        if not dataset.rows["nasa"].all():
            raise UnplacedError(
                "the part is not NASA's, and geometry.sensors_mm in the config does not say where "
                "its transducers are"
            )
        given = {**nasas, **given, "sensors_mm": nasas["sensors_mm"]}
    sensors, paths = given["sensors_mm"], {}
    for feature in dataset.features["refined"]:
        if feature.kind == Kind.ENERGY and feature.channel.has_ends:
            ends = [
                sensors.get(str(end)) for end in (feature.channel.actuator, feature.channel.sensor)
            ]
            if None not in ends and ends[0] != ends[1]:
                paths[feature] = np.array(ends, float)
    if len(paths) < 2:
        raise UnplacedError("geometry.sensors_mm places fewer than two of the data's paths")
    corner, size = np.zeros(2), given.get("size_mm")
    if size is None:
        points = np.array([*sensors.values(), *filter(None, [given.get("notch_mm")])], float)
        margin = _MARGIN * np.ptp(points, axis=0).max()
        corner, size = points.min(axis=0) - margin, np.ptp(points, axis=0) + 2 * margin
    return Geometry(
        sensors_mm=sensors,
        paths=paths,
        corner_mm=corner,
        size_mm=np.array(size, float),
        outlined="size_mm" in given,
        notch_mm=given.get("notch_mm"),
        approximate=given.get("approximate", False),
    )
