"""Builds the page that `lambent watch` writes."""

import pandas as pd

from lambent.credit import Credit
from lambent.detection.watch import Watch
from lambent.reporting.coupon.explorer import explorers
from lambent.reporting.coupon.warnings import kinds_by_row, one_of_each_kind
from lambent.reporting.coupon.watch_sentences import verdict_sentences, when
from lambent.reporting.pages import render_with_charts

_COLUMNS = [
    "cycles", "verdict", "change", "severity", "path", "index", "threshold", "slowing",
    "trend", "event", "cause", "caution", "findings", "file",
]  # fmt: skip


def watch_page(
    watch: Watch, findings: pd.DataFrame, warnings: pd.DataFrame, credits: list[Credit]
) -> str:
    """Return the page's HTML, with each coupon's verdict, warnings, charts and table."""
    charts = explorers(watch, credits)
    coupons = [
        {
            "name": coupon.name,
            "verdict": coupon.verdict.value,
            "summary": when(coupon.latest),
            "is_past_limit": bool(watch.courses[coupon.name].passed),
            "sentences": verdict_sentences(coupon, watch),
            "warnings": one_of_each_kind(warnings[warnings["coupon"] == coupon.name]),
            "explorer": charts.get(coupon.name),
            "table": _table(watch.table_of(coupon), findings),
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


def _table(table: pd.DataFrame, findings: pd.DataFrame) -> pd.DataFrame:
    columns = [name for name in _COLUMNS if name != "event" or table["event"].ne("").any()]
    table = table.assign(findings=kinds_by_row(findings, table))[columns]
    return table[::-1].round({"severity": 2, "index": 3, "threshold": 3, "slowing": 3})
