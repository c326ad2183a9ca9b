"""Draws an S–N curve with the coupons behind it."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from lambent.fatigue.curve import SNFit
from lambent.fatigue.miner import blocks_of
from lambent.reporting.style import BLUE, RED, panels

SN_CAPTION = (
    "The training coupons' S–N curve. A coupon that ran in blocks is drawn at the constant stress "
    "that would have spent as much of its life."
)


def sn_figure(rows: pd.DataFrame, curve: SNFit) -> Figure:
    """Draw the S–N curve with its 5% to 95% band, and a point for each coupon."""
    blocks = blocks_of(rows)
    cycles, spent = (
        per_block.groupby(blocks["coupon"]).sum()
        for per_block in (blocks["cycles"], blocks["cycles"] * curve.weight(blocks["stress"]))
    )
    stresses = blocks.groupby("coupon")["stress"].mean()
    span = np.geomspace(*curve.stresses, 100)
    in_blocks = blocks.groupby("coupon")["stress"].nunique() > 1
    if curve.exponent:
        stresses = stresses.mask(in_blocks, np.interp(spent / cycles, curve.weight(span), span))
    runout = rows.groupby("coupon")["runout"].any()[cycles.index]
    figure, (ax,) = panels(1, 1, (6.5, 3.3))
    reach = cycles.min() / 10, cycles.max() * 10
    low, median, high = (
        np.minimum(curve.life(span, share), 2 * reach[1]) for share in (0.05, 0.5, 0.95)
    )
    ax.fill_betweenx(span, low, high, color=RED, alpha=0.15, linewidth=0, label="5% to 95% fail")
    ax.plot(
        median,
        span,
        color=RED,
        label="median" if curve.bent_exponent else f"median, exponent {curve.exponent:.3g}",
    )
    if curve.fatigue_limit:
        ax.axhline(
            curve.fatigue_limit, color="black", linewidth=0.8, linestyle=":", label="fatigue limit"
        )
    ax.plot(cycles[~runout], stresses[~runout], "o", color=BLUE, markersize=4, label="failed")
    if runout.any():
        ax.plot(
            cycles[runout],
            stresses[runout],
            ">",
            color="black",
            markerfacecolor="none",
            label="run-out",
        )
    ax.set(xscale="log", yscale="log", xlabel="Cycles", ylabel="Stress", xlim=reach)
    ax.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=ScalarFormatter())
    figure.legend(loc="outside lower center", ncols=5)
    return figure
