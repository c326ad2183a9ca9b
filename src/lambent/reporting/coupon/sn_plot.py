"""Draws an S–N curve with the coupons behind it."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from lambent.fatigue.miner import SNCurve, blocks_of
from lambent.reporting.style import BLUE, RED, panels

SN_CAPTION = (
    "The training coupons' S–N curve. A coupon that ran in blocks is drawn at the constant stress "
    "that would have spent as much of its life."
)


def sn_figure(rows: pd.DataFrame, curve: SNCurve) -> Figure:
    """Draw the S–N curve with its 5% to 95% band, and a point for each coupon."""
    blocks = blocks_of(rows)
    cycles, spent = (
        per_block.groupby(blocks["coupon"]).sum()
        for per_block in (blocks["cycles"], blocks["cycles"] * curve.weight(blocks["stress"]))
    )
    stresses = blocks.groupby("coupon")["stress"].mean()
    if curve.exponent:
        stresses = curve.reference_stress * (spent / cycles) ** (1 / curve.exponent)
    runout = rows.groupby("coupon")["runout"].any()[cycles.index]
    figure, (ax,) = panels(1, 1, (6.5, 3.3))
    span = np.geomspace(0.98 * blocks["stress"].min(), 1.02 * blocks["stress"].max(), 20)
    low, median, high = (curve.life(span, probability) for probability in (0.05, 0.5, 0.95))
    ax.fill_betweenx(span, low, high, color=RED, alpha=0.15, linewidth=0, label="5% to 95% fail")
    ax.plot(median, span, color=RED, label=f"median, exponent {curve.exponent:.3g}")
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
    ax.set(xscale="log", yscale="log", xlabel="Cycles", ylabel="Stress")
    ax.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=ScalarFormatter())
    figure.legend(loc="outside lower center", ncols=4)
    return figure
