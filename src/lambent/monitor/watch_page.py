"""The page that `watch` writes, and the part of it that `predict`'s report shares."""

from typing import Any

from lambent.monitor.findings import one_of_each_kind
from lambent.monitor.verdicts import latest, verdict
from lambent.monitor.watching import Watch
from lambent.prognosis.alarms import in_time
from lambent.reporting.explorer import Explorer, share_with_room
from lambent.reporting.pages import render_with_charts

_COLUMNS = [
    "cycles", "index", "threshold", "alarm", "cause", "path", "growth_per_1000_cycles", "caution",
    "findings", "file",
]  # fmt: skip


def explorers(watch: Watch) -> dict[str, dict[str, Any]]:
    kept = share_with_room([own.measured for own in watch.coupons.values()])
    return {
        name: Explorer(own.measured, own.alarms, own.maps, watch.geometry, kept).data()
        for name, own in watch.coupons.items()
    }


def watch_page(watch: Watch) -> str:
    charts, warnings = explorers(watch), watch.warnings
    coupons = [
        {
            "name": name,
            "alarm": latest(own.table)["alarm"].any(),
            "sentences": verdict(own.table, watch.table.attrs),
            "warnings": one_of_each_kind(warnings[warnings["coupon"] == name]),
            "explorer": charts[name],
            "table": own.table.loc[in_time(own.table)[::-1], _COLUMNS].round(4),
        }
        for name, own in watch.coupons.items()
    ]
    return render_with_charts(
        "watch.html.jinja", simulated="data" in watch.table, no_map=watch.no_map, coupons=coupons
    )
