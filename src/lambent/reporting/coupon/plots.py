"""Drawings of one coupon, for the run's figures and the engineer's report alike."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from lambent.detection.damage_map import DamageMap
from lambent.detection.geometry import PlateGeometry
from lambent.reporting.style import BLUE, RED, panels, plain
from lambent.schema.states import REMAINING_COLUMNS, STATE_COLUMNS

_DRIVERS_SHOWN = 8


def draw_coupon(axes: Any, geometry: PlateGeometry) -> None:
    """Draw the plate's outline, its transducers and its notch."""
    (left, bottom), (width, length) = geometry.corner_mm, geometry.size_mm
    if geometry.outlined:
        axes.add_patch(Rectangle((left, bottom), width, length, fill=False, color="black"))
    for name, (x, y) in geometry.sensors_mm.items():
        axes.plot(x, y, "o", color="black", markersize=4)
        side = 1 if y > bottom + length / 2 else -1
        axes.annotate(
            plain(name),
            (x, y),
            (0, 8 * side),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7,
        )
    if geometry.notch_mm:
        axes.plot(
            *geometry.notch_mm, "<", color="black", markersize=9, clip_on=False, label="notch"
        )
    across = "Across (mm, roughly)" if geometry.approximate else "Across (mm)"
    axes.set(aspect="equal", xlabel=across, ylabel="Along (mm)")
    axes.set(xlim=(left, left + width), ylim=(bottom, bottom + length))


def draw_map(axes: Any, damage_map: DamageMap, geometry: PlateGeometry, top: float) -> Any:
    """Draw a damage map on its plate, with the colour scale ending at `top`. Return the image."""
    extent = (*damage_map.x_mm[[0, -1]], *damage_map.y_mm[[0, -1]])
    image = axes.imshow(
        damage_map.values, "Oranges", origin="lower", extent=extent, vmin=0, vmax=max(top, 0.1)
    )
    draw_coupon(axes, geometry)
    if damage_map.peak_mm:
        axes.plot(
            *damage_map.peak_mm, "x", color=BLUE, markersize=8, markeredgewidth=2, label="peak"
        )
    return image


def draw_band(axes: Any, cycles: Any, middle: Any, lower: Any, upper: Any, name: str) -> None:
    """Draw a line called `name` inside the band of its interval."""
    axes.fill_between(np.asarray(cycles, float), lower, upper, color=RED, alpha=0.15, linewidth=0)
    axes.plot(cycles, middle, color=RED, label=name)


def draw_state(axes: Any, x: Any, state: np.ndarray, name: str, others: Any = ()) -> None:
    """Draw a state with its intervals, letting an infinite bound run off the axes.

    `state` is (row, [middle, lower, upper]). The axes also take in the values of `others`.
    """
    finite = np.r_[state[np.isfinite(state)], others]
    margin = 0.08 * (np.ptp(finite) or abs(finite[0]) or 1.0)
    low, high = finite.min() - margin, finite.max() + margin
    middle, lower, upper = np.clip(state, low, high).T
    draw_band(axes, x, middle, lower, upper, name)
    axes.vlines(x, lower, upper, color=RED, alpha=0.3, linewidth=1)
    axes.plot(x, middle, ".", color=RED)
    axes.set_ylim(low, high)


def history_figure(
    rows: pd.DataFrame, target: str, limit: float | None, path: np.ndarray
) -> Figure:
    """Draw one coupon's state over its test, what each recording says alone, and any forecast.

    `path` has rows of (share of the remaining cycles, target), from the last state to the limit.
    """
    timed = rows["cycles"].notna().all()
    x = rows["cycles"] if timed else pd.Series(np.arange(len(rows)) + 1, rows.index)
    figure, (ax,) = panels(1, 1, (8, 3))
    state = rows[STATE_COLUMNS].groupby(x).mean()
    draw_state(
        ax,
        state.index,
        state.to_numpy(),
        "the coupon's state",
        np.r_[rows["prediction"], [] if limit is None else limit],
    )
    if limit is not None:
        _draw_forecast(ax, rows.iloc[-1], limit, path)
    far, alone = rows["out_of_range"], rows["prediction"]
    ax.plot(
        x[~far], alone[~far], "o", color=BLUE, markersize=3, alpha=0.6, label="a recording alone"
    )
    if far.any():
        ax.plot(x[far], alone[far], "x", color="black", label="out of range")
    ax.set(xlabel="Cycles" if timed else "Recording", ylabel=target)
    figure.legend(loc="outside lower center", ncols=5)
    return figure


def _draw_forecast(axes: Any, last: pd.Series, limit: float, path: np.ndarray) -> None:
    axes.axhline(limit, color="black", linewidth=0.8, linestyle=":", label="limit")
    now, (middle, lower, upper) = last["cycles"], last[REMAINING_COLUMNS].to_numpy(float)
    shares, levels = path.T
    if middle > 0:
        axes.plot(now + middle * shares, levels, "--", color=RED, label="forecast")
        # The band starts as the state's interval, and its edges reach the limit first and last.
        ends = np.nan_to_num(last[STATE_COLUMNS[1:]].to_numpy(float), posinf=limit, neginf=limit)
        near, far = ends[::-1] if limit > levels[0] else ends
        upper = upper if np.isfinite(upper) else 3 * middle
        along, risen = np.linspace(0, upper, 200), (levels - levels[0]) / (limit - levels[0] or 1)
        edges = [
            start + (limit - start) * np.interp(along, span * shares, risen)
            for start, span in ((near, max(lower, upper / 200)), (far, upper))
        ]
        axes.fill_between(now + along, *edges, color=RED, alpha=0.12, linewidth=0)
    elif np.isnan(middle) and lower > 0:
        axes.plot(now + lower, limit, ">", color=RED, label="not before")


def drivers_figure(drivers: pd.Series, target: str) -> Figure:
    """Draw the largest contributions to one prediction, and the sum of the others."""
    names, values = list(drivers.index[:_DRIVERS_SHOWN]), list(drivers[:_DRIVERS_SHOWN])
    if len(others := drivers[_DRIVERS_SHOWN:]):
        names, values = [*names, f"{len(others)} more, together"], [*values, others.sum()]
    figure, (ax,) = panels(1, 1, (8, 0.8 + 0.22 * len(names)))
    shades = [RED if value > 0 else BLUE for value in values]
    ax.barh(range(len(names)), values, color=shades, tick_label=list(map(plain, names)))
    ax.axvline(0, color="black", linewidth=0.8)
    ax.invert_yaxis()
    ax.set_xlabel(f"Contribution to {target}")
    return figure


def remaining_figure(rows: pd.DataFrame) -> Figure:
    """Draw one coupon's remaining cycles over its test."""
    left = rows.groupby("cycles")[REMAINING_COLUMNS].first()
    figure, (ax,) = panels(1, 1, (8, 2.6))
    draw_state(ax, left.index, left.to_numpy(), "remaining")
    # The first bounds can be many lives long, and would flatten the rest.
    top = max(2 * left["remaining_cycles"].max(), 1.0)
    ax.set(xlabel="Cycles", ylabel="Cycles remaining", ylim=(0, min(top, ax.get_ylim()[1])))
    return figure
