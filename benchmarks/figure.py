"""Draws the README's figure: python benchmarks/figure.py docs/figures/joints.png"""

import sys
import tempfile
from pathlib import Path

import matplotlib as mpl
import pandas as pd

import lambent
from lambent.reporting.coupon.plots import draw_state
from lambent.reporting.style import STYLE, panels
from lambent.schema.states import STATE_COLUMNS

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lambent.fit("epfl-joints", Path(scratch, "model"), held_out=Path(scratch, "held.csv"))
        joints = pd.read_csv(Path(scratch, "held.csv"))
    with mpl.rc_context(STYLE):
        figure, axes = panels(joints["coupon"].nunique(), 7, (1.3, 1.55), sharey=True)
        for ax, (name, rows) in zip(axes, joints.groupby("coupon"), strict=True):
            ax.plot([0, 1], [0, 1], color="black", linewidth=0.8, label="true")
            state = rows[STATE_COLUMNS].to_numpy()
            draw_state(ax, rows["target"], state, "estimate and 90% interval", [0, 1])
            life = rows["cycles"].iloc[-1] / rows["target"].iloc[-1]
            ax.set_title(f"{name}: {life:,.0f}", loc="left", fontsize=8)
            ax.set(xticks=[0, 1], yticks=[0, 0.5, 1])
        credit = "Data: Liu, Wang, Wu and Keller, EPFL"
        figure.supxlabel(
            f"True share of the life spent. Each title gives the life in cycles. {credit}",
            fontsize=9,
        )
        figure.supylabel("Estimated share", fontsize=9)
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
        figure.savefig(sys.argv[1], dpi=110)
