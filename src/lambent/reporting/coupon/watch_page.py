"""Builds the page that `lambent watch` writes."""

import pandas as pd

from lambent.credit import Credit
from lambent.detection.watch import Followed, Watch
from lambent.reporting.coupon.explorer import explorers
from lambent.reporting.coupon.warnings import kinds_by_row, one_of_each_kind
from lambent.reporting.coupon.watch_sentences import verdict_sentences, when
from lambent.reporting.pages import render_with_charts

_COLUMNS = [
    "cycles", "verdict", "change", "severity", "path", "index", "threshold", "slowing",
    "growth_per_1000_cycles", "cause", "caution", "findings", "file",
]  # fmt: skip


def watch_page(
    watch: Watch, findings: pd.DataFrame, warnings: pd.DataFrame, credits: list[Credit]
) -> str:
    """Return the page's HTML, with each coupon's verdict, warnings, charts and table."""
    charts = explorers(watch, credits)
    coupons = [
        {
            "name": coupon.name,
            "verdict": coupon.latest.verdict.value,
            "summary": when(coupon.latest),
            "sentences": verdict_sentences(coupon, watch.settings),
            "warnings": one_of_each_kind(warnings[warnings["coupon"] == coupon.name]),
            "explorer": charts.get(coupon.name),
            "table": _table(coupon, findings),
        }
        for coupon in watch.coupons
    ]
    return render_with_charts(
        "watch.html.jinja",
        simulated=watch.simulated,
        credits=credits,
        since="the baseline"
        if all(coupon.is_marked for coupon in watch.coupons)
        else "the first recording",
        no_map=watch.no_map,
        coupons=coupons,
    )


def _table(coupon: Followed, findings: pd.DataFrame) -> pd.DataFrame:
    table = coupon.table()
    table = table.assign(findings=kinds_by_row(findings, table))[_COLUMNS]
    return table[::-1].round(
        {"severity": 2, "index": 3, "threshold": 3, "slowing": 3, "growth_per_1000_cycles": 4}
    )
