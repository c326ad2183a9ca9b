"""Builds the page of `lambent watch` for a table's column."""

from collections.abc import Mapping

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from lambent.credit import Credit
from lambent.detection.trend import Trend
from lambent.reporting.pages import picture, render
from lambent.reporting.style import BLUE, ORANGE, RED, STYLE, plain, stamp

_MARKS = {Trend.STEADY: (BLUE, "o"), Trend.GROWING: (ORANGE, "D"), Trend.ACCELERATING: (RED, "^")}


def column_page(
    column: str,
    histories: Mapping[str, pd.DataFrame],
    reasons: Mapping[str, str],
    limit: float | None,
    credits: list[Credit],
) -> str:
    """Return the page's HTML, with each coupon's course in words and as a chart."""
    simulated = any("data" in rows for rows in histories.values())
    coupons = [
        {
            "name": name,
            "verdict": "",
            "summary": "past its limit" if rows["past_limit"].any() else rows["trend"].iloc[-1],
            "reason": reasons[name],
            "picture": _picture(
                column, rows, limit, "Simulated data" if simulated else "", credits
            ),
        }
        for name, rows in histories.items()
    ]
    return render(
        "column.html.jinja", column=column, coupons=coupons, simulated=simulated, credits=credits
    )


def _picture(
    column: str, rows: pd.DataFrame, limit: float | None, mark: str, credits: list[Credit]
) -> str:
    with mpl.rc_context(STYLE):
        figure = Figure((8, 3), layout="constrained")
        linear, logarithmic = figure.subplots(1, 2, sharey=True)
        for axes in (linear, logarithmic):
            axes.plot(rows["cycles"], rows[column], color="0.7")
            for trend, (colour, marker) in _MARKS.items():
                own = rows[rows["trend"] == trend]
                axes.plot(own["cycles"], own[column], marker, color=colour, ms=3, label=trend.value)
            if limit is not None:
                axes.axhline(limit, color="black", linestyle="--", label="limit")
            axes.set_xlabel("Cycles")
        logarithmic.set_xscale("symlog")
        linear.set_ylabel(plain(column))
        linear.locator_params("x", nbins=4)
        figure.legend(*linear.get_legend_handles_labels(), loc="outside right center")
        return picture(stamp(figure, mark, credits))
