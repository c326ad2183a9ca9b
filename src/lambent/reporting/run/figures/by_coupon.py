"""Figures of the results on each coupon. Of many, they show the spread and three coupons."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lambent.evaluation.prognostics import CYCLES_ONLY, leading_method
from lambent.reporting.run.figures.comparison import Results
from lambent.reporting.style import (
    BLUE,
    GREY,
    RED,
    NotApplicableError,
    colour,
    label,
    legend_below,
    short,
)

_MOST_SHOWN = 12
_SHARES = ["cycles", "remaining_cycles", "remaining_lower", "remaining_upper"]


def _best_median_and_worst(errors: pd.Series) -> dict[str, Any]:
    order = errors.sort_values(kind="stable").index
    return {"Best": order[0], "Median": order[len(order) // 2], "Worst": order[-1]}


def error_breakdown(results: Results) -> Figure:
    """Mean absolute error by coupon, condition and stage of life. Of more than twelve, a box holds
    the middle half, and the best, the median and the worst are those of the reference model."""
    table = results.mean("errors", "model", "by", "group")
    table = table[(table["protocol"] == results.strictest) & (table["model"] != "mean")]
    if table.empty:
        raise NotApplicableError("the data has no coupons, conditions or cycles")
    figure, axes = results.panels(table["by"].nunique(), 1, (9, 2.2))
    for ax, (by, rows) in zip(axes, table.groupby("by", sort=False), strict=True):
        errors = rows.pivot_table("mae", "group", "model", sort=False)
        shown, room = list(errors.index), 100 // len(errors)
        names = [short(group, room) for group in shown]
        if many := len(errors) > _MOST_SHOWN:
            chosen = _best_median_and_worst(errors.get(results.reference, errors.mean(axis=1)))
            shown = list(chosen.values())
            names = [f"All {len(errors)}", *(f"{a}: {short(b, 18)}" for a, b in chosen.items())]
        step = 0.7 / max(errors.shape[1], 6)
        for number, model in enumerate(map(str, errors)):
            offset, shade = step * (number - (errors.shape[1] - 1) / 2), colour(model)
            if many:
                lines = {f"{part}props": {"color": shade} for part in ("box", "median", "whisker")}
                spread = {"whis": (0, 100), "widths": 0.7 * step, "showcaps": False}
                ax.boxplot(errors[model].dropna(), positions=[offset], **spread, **lines)
            ax.scatter(
                np.arange(len(shown)) + many + offset,
                errors[model][shown],
                s=42 if model == results.reference else 14,
                color=shade,
                label=label(model) if ax is axes[0] else None,
            )
        if sum(len(name) + 2 for name in names) > 13 * (figure.get_figwidth() - 0.7):
            ax.tick_params(axis="x", labelrotation=40)
        ax.set_xticks(range(len(names)), names, fontsize=8)
        ax.set(xlabel=str(by).capitalize(), ylabel=f"MAE of {results.target}", ylim=(0, None))
        ax.set_xlim(-0.6, len(names) - 0.4)
    axes[0].set_title(f"{results.strictest} protocol")
    legend_below(figure)
    return figure


def remaining_life(results: Results) -> Figure:
    """Each held-out coupon replayed, as shares of its true life. The grey cone is within α of the
    truth. Where the upper bound is not drawn, it lies above the panel or there is none."""
    table = results.first("remaining_life")
    if table.empty:
        raise NotApplicableError("it needs the target D, cycles, and coupons that are held out")
    method, shares = leading_method(table), table[_SHARES].div(table["life"], axis=0)
    replays, cycles_only = (
        dict(iter(shares[table["method"] == name].groupby(table["coupon"])))
        for name in (method, CYCLES_ONLY)
    )
    titles = [(short(coupon, 24), coupon) for coupon in replays]
    if many := len(replays) > _MOST_SHOWN:
        errors = {
            coupon: (replay["cycles"] + replay["remaining_cycles"] - 1).abs().mean()
            for coupon, replay in replays.items()
        }
        chosen = _best_median_and_worst(pd.Series(errors))
        titles = [(f"{rank}: {short(coupon, 18)}", coupon) for rank, coupon in chosen.items()]
    figure, axes = results.panels(len(titles) + many, 4, (2.4, 2.1 + 0.5 * many), sharex=True)
    for ax in axes:
        cone = {"color": GREY, "alpha": 0.35, "linewidth": 0}
        edges = ([1 - results.alpha, 0], [1 + results.alpha, 0])
        ax.fill_between([0, 1], *edges, label=f"truth ± {results.alpha:.0%}", **cone)
    if many:
        for replay in replays.values():
            axes[0].plot(
                replay["cycles"], replay["remaining_cycles"], color="black", alpha=0.25, lw=0.6
            )
        axes[0].set(title=f"All {len(replays)}", ylim=(0, 2.5))
    for ax, (title, coupon) in zip(axes[many:], titles, strict=True):
        _draw_replay(
            ax,
            replays[coupon],
            cycles_only[coupon],
            label(method),
            1 + results.alpha,
            results.coverage,
        )
        ax.set_title(title)
    figure.supylabel("Life left", fontsize=9)
    for ax in axes[-4:]:
        ax.set_xlabel("Life spent")
        ax.tick_params(labelbottom=True)
    legend_below(figure, *axes[-1].get_legend_handles_labels())
    return figure


def _draw_replay(
    ax: Any,
    replay: pd.DataFrame,
    cycles_only: pd.DataFrame,
    name: str,
    least: float,
    coverage: float,
) -> None:
    """Draw one coupon's estimated remaining life, beside that from the cycle count alone."""
    middles = pd.concat([replay, cycles_only])["remaining_cycles"]
    top = 1.08 * max(least, middles[np.isfinite(middles)].max())
    ax.plot(replay["cycles"], replay["remaining_cycles"], color=RED, label=name)
    bound = {"color": RED, "linewidth": 1.3, "linestyle": ":"}
    ax.plot(
        replay["cycles"], replay["remaining_lower"], label=f"its {coverage:.0%} interval", **bound
    )
    ax.plot(replay["cycles"], replay["remaining_upper"], **bound)
    alone = {"color": BLUE, "label": "from the cycle count alone"}
    ax.plot(cycles_only["cycles"], cycles_only["remaining_cycles"], "--", **alone)
    ax.set_ylim(0, top)
