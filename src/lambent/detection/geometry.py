"""Reads from the config where a coupon's transducers are, and so which paths can be drawn.

Positions count from the coupon's corner. NASA did not publish its spacing, so the positions for its
coupons are approximate.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lambent.errors import InputError
from lambent.names import natural_key
from lambent.schema import Channel

_MARGIN = 0.1


class UnplacedError(Exception):
    """No map can be drawn; the message says why."""


@dataclass(frozen=True)
class PlateGeometry:
    """The positions of a coupon's transducers. `paths` gives the two ends of each path in mm.

    `corner_mm` is the least x and y of the area to draw, and `outlined` says that the area is the
    coupon itself rather than a frame around its transducers.
    """

    sensors_mm: Mapping[str, list[float]]
    paths: dict[Channel, np.ndarray]
    corner_mm: np.ndarray
    size_mm: np.ndarray
    outlined: bool
    notch_mm: list[float] | None
    approximate: bool
    fibre_angle_deg: float

    def length_mm(self, path: Channel) -> float:
        return float(np.hypot(*np.diff(self.paths[path], axis=0)[0]))

    def angle_deg(self, path: Channel) -> float:
        """Return a path's direction, from the 0° plies."""
        x, y = np.diff(self.paths[path], axis=0)[0]
        return float(np.degrees(np.arctan2(y, x)) - self.fibre_angle_deg)


def geometry_of(
    channels: Iterable[Channel],
    given: Mapping[str, Any],
    nasas: Mapping[str, Any] | None,
    fewest: int = 2,
) -> PlateGeometry:
    """Return the geometry from the user's positions, or else from NASA's if those are given.

    The two are never mixed. Raises `InputError` for positions that do not fit the channels or the
    coupon, and `UnplacedError` if no map can be drawn.
    """
    if not (paths := dict.fromkeys(channel.path for channel in channels)):
        raise UnplacedError("a ready feature table does not say which way its waves went")
    if not given.get("sensors_mm"):
        if nasas is None:
            raise UnplacedError(
                "the part is not NASA's, and geometry.sensors_mm in the config does not say where "
                "its transducers are"
            )
        given = {**nasas, **given, "sensors_mm": nasas["sensors_mm"]}
    else:
        check_positions(paths, given)
    sensors = given["sensors_mm"]
    placed = {
        path: np.array([sensors[str(path.actuator)], sensors[str(path.sensor)]], float)
        for path in paths
        if {str(path.actuator), str(path.sensor)} <= set(sensors) and path.has_ends
    }
    placed = {path: ends for path, ends in placed.items() if (ends[0] != ends[1]).any()}
    if len(placed) < fewest:
        raise UnplacedError("geometry.sensors_mm places fewer than two of the data's paths")
    corner, size = np.zeros(2), given.get("size_mm")
    if size is None:
        points = np.array([*sensors.values(), *filter(None, [given.get("notch_mm")])], float)
        margin = _MARGIN * np.ptp(points, axis=0).max()
        corner, size = points.min(axis=0) - margin, np.ptp(points, axis=0) + 2 * margin
    else:
        _require_inside(given)
    return PlateGeometry(
        sensors_mm=sensors,
        paths=placed,
        corner_mm=corner,
        size_mm=np.array(size, float),
        outlined="size_mm" in given,
        notch_mm=given.get("notch_mm"),
        approximate=given.get("approximate", False),
        fibre_angle_deg=given.get("fibre_angle_deg", 90),
    )


def check_positions(channels: Iterable[Channel], given: Mapping[str, Any]) -> None:
    """Refuse the user's positions if they would put the damage in a wrong place."""
    sensors = given.get("sensors_mm")
    used = {
        str(end)
        for channel in channels
        if channel.has_ends
        for end in (channel.actuator, channel.sensor)
    }
    if not sensors or not used:
        return
    absent = ", ".join(sorted(used - set(sensors), key=natural_key))
    from_zero = "0" in sensors and "0" not in used
    if absent or from_zero:
        causes = [f"has no position for transducer {absent}"] if absent else []
        causes += ["places a transducer 0, which the data lacks"] if from_zero else []
        raise InputError(
            f"config: geometry.sensors_mm {', and '.join(causes)}. Name the transducers as the "
            f"data does: {', '.join(sorted(used, key=natural_key))}"
        )
    _require_inside(given)


def _require_inside(given: Mapping[str, Any]) -> None:
    if (size := given.get("size_mm")) is None:
        return
    outside = [
        f"transducer {name} at ({x:g}, {y:g})"
        for name, (x, y) in given["sensors_mm"].items()
        if not (0 <= x <= size[0] and 0 <= y <= size[1])
    ]
    if outside:
        raise InputError(
            f"config: geometry.size_mm runs from (0, 0) to ({size[0]:g}, {size[1]:g}) mm, which "
            f"leaves out {', '.join(outside)}. Measure sensors_mm from the coupon's corner, in mm"
        )
