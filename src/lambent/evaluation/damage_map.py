"""RAPID: where the damage is, from how much each path's wave has dimmed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lambent.features.table import path_numbers

# A point counts for a path while the way through it is at most this much longer.
BETA = 1.015
_ENDS = re.compile(r"\s*(.+?)\s*(?: to |->|→|-|>)\s*(.+?)\s*")


@dataclass(frozen=True)
class DamageMap:
    """`values` is (y, x), the log ratio of energy lost beyond what the clear paths lose."""

    x_mm: np.ndarray
    y_mm: np.ndarray
    values: np.ndarray

    @property
    def peak_mm(self) -> tuple[float, float]:
        row, column = np.unravel_index(self.values.argmax(), self.values.shape)
        return float(self.x_mm[column]), float(self.y_mm[row])


def placed_paths(channels: Mapping[str, int], geometry: Mapping[str, Any]) -> dict[int, np.ndarray]:
    """By path number, the two ends in mm, for the paths whose transducers the geometry lists."""
    sensors, placed = geometry["sensors_mm"], {}
    for path, number in path_numbers(channels).items():
        if (
            (ends := _ENDS.fullmatch(path))
            and ends[1] != ends[2]
            and set(ends.groups()) <= set(sensors)
        ):
            placed[number] = np.array([sensors[ends[1]], sensors[ends[2]]], float)
    return placed


def rapid(
    features: Mapping[Any, float], paths: Mapping[int, np.ndarray], size_mm: list[float]
) -> DamageMap:
    """Spread each path's index over an ellipse around it, with weight (β − R)/(β − 1).

    The lower quartile of the losses is taken off, since matrix cracks dim all paths alike.
    The sum is divided by the paths' cover, or the middle, which most cross, would always win.
    """
    x, y = (np.linspace(0, size, 101) for size in size_mm)
    grid = np.stack(np.meshgrid(x, y), axis=-1)
    loss = np.array([-features[f"energy_p{number}"] for number in paths])
    index = np.nan_to_num(np.maximum(loss - np.quantile(np.nan_to_num(loss), 0.25), 0))
    ratio = np.array(
        [
            sum(np.linalg.norm(grid - end, axis=-1) for end in ends)
            / np.linalg.norm(ends[0] - ends[1])
            for ends in paths.values()
        ]
    )
    weight = np.maximum(BETA - ratio, 0) / (BETA - 1)
    # Near a transducer all of its paths meet and say little of where along them the damage lies.
    for ends, own in zip(paths.values(), weight, strict=True):
        reach = [np.linalg.norm(grid - end, axis=-1) for end in ends]
        own *= 4 * reach[0] * reach[1] / (reach[0] + reach[1]) ** 2
    values = np.tensordot(index, weight, 1) / (weight.sum(axis=0) + 2.0)
    return DamageMap(x, y, values)
