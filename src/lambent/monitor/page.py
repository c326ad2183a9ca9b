"""The engineer's report: a page for each coupon."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lambent.data.source import Source
from lambent.monitor.assessing import Doubt
from lambent.monitor.drivers import by_path, reason
from lambent.monitor.findings import one_of_each_kind
from lambent.monitor.inputs import shown_traces
from lambent.monitor.model import SavedModel
from lambent.monitor.predicting import NEIGHBOURS_NAMED, Estimates
from lambent.monitor.sentences import SIMULATED_NOTICES, assessment_sentences, latest_sentences
from lambent.monitor.watch_page import explorers
from lambent.monitor.watching import watch_of
from lambent.prognosis.cautions import Caution
from lambent.prognosis.life import LIFE_COLUMNS, STATE_COLUMNS
from lambent.reporting.coupon_plots import (
    drivers_figure,
    history_figure,
    remaining_figure,
)
from lambent.reporting.pages import embedded, render, render_with_charts
from lambent.reporting.style import BLUE, RED, STYLE, panels, plain, stamp

_STAMPS = {
    "": "",
    "simulated": "Simulated data",
    "simulated model": "Model fitted on simulated data",
}


def coupon_pages(
    model: SavedModel, estimates: Estimates, source: Source, config: Mapping[str, Any]
) -> str:
    table, warnings = estimates.table, estimates.warnings
    kind = table["data"].iloc[0] if "data" in table else ""
    assessment = model.facts.assessment
    watch = None
    if estimates.measured:
        watch = watch_of(
            estimates.measured, {**config, "geometry": model.facts.settings["geometry"]}
        )
    charts = explorers(watch) if watch else {}

    def picture(figure: Figure) -> str:
        buffer = io.BytesIO()
        stamp(figure, _STAMPS[kind]).savefig(buffer, format="png", dpi=110)
        return embedded(buffer.getvalue())

    coupons = []
    with mpl.rc_context(STYLE):
        for name, own in table.groupby("coupon", sort=False):
            rows = own.sort_values("cycles", kind="stable")
            last, why = rows.iloc[-1], estimates.explanations[rows.index[-1]]
            drivers = by_path(model.facts.features, why, estimates.departures[rows.index[-1]])
            if last["caution"] == Caution.NO_READING:
                drivers = drivers[:0]
            figures = _figures(model, estimates, rows, drivers, source)
            coupons.append(
                {
                    "name": name,
                    "sentences": latest_sentences(rows, table.attrs),
                    "reason": reason(drivers, why, last["prediction"]) if len(drivers) else "",
                    "doubtful": last["out_of_range"],
                    "warnings": one_of_each_kind(warnings[warnings["coupon"] == name]),
                    "pictures": [(picture(figure), caption) for figure, caption in figures],
                    "explorer": charts.get(name),
                    "table": rows[_leading_first(rows)].dropna(axis=1, how="all"),
                }
            )
    return (render_with_charts if charts else render)(
        "coupons.html.jinja",
        target=model.facts.target,
        simulated=kind == "simulated",
        model_notice=SIMULATED_NOTICES[kind] if kind == "simulated model" else "",
        assessment=assessment_sentences(assessment),
        doubts=[
            text
            for text, doubt in zip(assessment["warnings"], assessment["warning_kinds"], strict=True)
            if doubt != Doubt.DATA
        ],
        no_map=watch.no_map if watch else "",
        coupons=coupons,
    )


def _leading_first(rows: pd.DataFrame) -> list[str]:
    """The state and its flags come before the single reading, so that they stay in view."""
    leading = [
        "cycles",
        *STATE_COLUMNS,
        "out_of_range",
        "caution",
        "cause",
        "findings",
        *LIFE_COLUMNS,
    ]
    return [
        *rows.filter(dict.fromkeys(leading)),
        *rows.columns.drop(["coupon", *leading], errors="ignore"),
    ]


def _figures(
    model: SavedModel,
    estimates: Estimates,
    rows: pd.DataFrame,
    drivers: pd.Series,
    source: Source,
) -> Iterator[tuple[Figure, str]]:
    interval = f"with its {model.facts.settings['coverage']:.0%} interval"
    unbounded = "A band that runs off the chart has no bound."
    yield (
        history_figure(rows, plain(model.facts.target)),
        f"The coupon's state from its recordings so far, {interval}. {unbounded}",
    )
    if "remaining_cycles" in rows and rows["remaining_cycles"].notna().any():
        yield remaining_figure(rows), f"The remaining life, {interval}. {unbounded}"
    if len(drivers):
        yield (
            drivers_figure(drivers, plain(model.facts.target)),
            "What moves the last recording's reading away from an average training recording's. "
            "It shows what the model relies on, which need not be where the damage lies.",
        )
    if model.facts.shown_channel and source.coupons:
        caption = (
            f"The last recording on channel {model.facts.shown_channel}, above the training "
            "recordings that weigh most when it is read alone."
        )
        yield _neighbours(model, estimates, rows, source), caption


def _named(row: pd.Series) -> str:
    """A recording goes by its first file, which need not be that of the channel shown."""
    if pd.isna(row["cycles"]):
        return f"The recording that includes {row['file']}"
    return f"{row['coupon']} at {row['cycles']:,.0f} cycles"


def _neighbours(
    model: SavedModel, estimates: Estimates, rows: pd.DataFrame, source: Source
) -> Figure:
    last, why = rows.iloc[-1], estimates.explanations[rows.index[-1]]
    (trace,), (duration_s,) = shown_traces(source, rows.iloc[-1:], model.facts.shown_channel)
    shown = [(trace, duration_s, f"{_named(last)}: read alone as {last['prediction']:.3g}")]
    for row, weight in zip(model.labelled[why.rows[:NEIGHBOURS_NAMED]], why.weights, strict=False):
        known = model.rows.iloc[row]
        title = f"{_named(known)}: {model.facts.target} {known['target']:.3g}, weight {weight:.0%}"
        title += " (simulated)" * model.facts.simulated
        shown.append((model.traces[row], model.durations_s[row], title))
    figure, axes = panels(len(shown), 1, (8, 1.3), sharex=True)
    for ax, (values, seconds, title) in zip(axes, shown, strict=True):
        ax.plot(
            np.linspace(0, 1e6 * seconds, len(values)),
            values,
            color=RED if ax is axes[0] else BLUE,
            linewidth=0.7,
        )
        ax.set(title=plain(title), ylabel="Signal")
    axes[-1].set_xlabel("Time (µs)")
    return figure
