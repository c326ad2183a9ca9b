"""Drawings of one coupon, for the run's figures and the engineer's report alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle

from lambent.evaluation.damage_map import DamageMap
from lambent.reporting.style import BLUE, RED, plain


def draw_coupon(axes: Any, geometry: Mapping[str, Any]) -> None:
    width, length = geometry["size_mm"]
    axes.add_patch(Rectangle((0, 0), width, length, fill=False, color="black"))
    for name, (x, y) in geometry["sensors_mm"].items():
        axes.plot(x, y, "o", color="black", markersize=4)
        side = 1 if y > length / 2 else -1
        axes.annotate(
            plain(name),
            (x, y),
            (0, 8 * side),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7,
        )
    if geometry["notch_mm"]:
        axes.plot(
            *geometry["notch_mm"], "<", color="black", markersize=9, clip_on=False, label="notch"
        )
    across = "Across (mm; positions approximate)" if geometry["approximate"] else "Across (mm)"
    axes.set(xlim=(0, width), ylim=(0, length), aspect="equal", xlabel=across, ylabel="Along (mm)")


def draw_map(axes: Any, found: DamageMap, geometry: Mapping[str, Any], top: float) -> Any:
    extent = (0, found.x_mm[-1], 0, found.y_mm[-1])
    image = axes.imshow(
        found.values, "Oranges", origin="lower", extent=extent, vmin=0, vmax=max(top, 0.1)
    )
    draw_coupon(axes, geometry)
    if found.values.any():
        axes.plot(*found.peak_mm, "x", color=BLUE, markersize=8, markeredgewidth=2, label="peak")
    return image


def draw_band(axes: Any, cycles: Any, middle: Any, lower: Any, upper: Any, name: str) -> None:
    axes.fill_between(np.asarray(cycles, float), lower, upper, color=RED, alpha=0.15, linewidth=0)
    axes.plot(cycles, middle, color=RED, label=name)
