"""Builds the report of `lambent predict`, which has a page for each coupon."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lambent.credit import Credit
from lambent.detection.cautions import BLIND
from lambent.fatigue.fitting import fit_sn_curve
from lambent.findings import FindingKind
from lambent.prognosis.outlook import Outlook
from lambent.prognosis.predictions import NEIGHBOURS_NAMED, Estimates
from lambent.prognosis.saved_model import SavedModel
from lambent.reporting.coupon.drivers import by_path, reason
from lambent.reporting.coupon.explorer import explorers
from lambent.reporting.coupon.fit_sentences import assessment_sentences
from lambent.reporting.coupon.plots import (
    drivers_figure,
    history_figure,
    remaining_figure,
)
from lambent.reporting.coupon.predict_sentences import (
    SIMULATED_NOTICES,
    index_name,
    latest_sentences,
    worst_verdict,
)
from lambent.reporting.coupon.reasons import state_reason
from lambent.reporting.coupon.sn_plot import SN_CAPTION, sn_figure
from lambent.reporting.coupon.warnings import one_of_each_kind
from lambent.reporting.coupon.watch_sentences import verdict_sentences
from lambent.reporting.pages import picture, render, render_with_charts
from lambent.reporting.style import BLUE, RED, STYLE, panels, plain, stamp
from lambent.schema.states import REMAINING_COLUMNS, STATE_COLUMNS

_STATE_TABLE_COLUMNS = [
    "cycles",
    *STATE_COLUMNS,
    *REMAINING_COLUMNS,
    "failure_probability",
    "damage_index",
    "verdict",
    "cause",
    "caution",
]
_PREDICTION_TABLE_COLUMNS = [
    "cycles",
    "file",
    "prediction",
    "lower",
    "upper",
    "out_of_range",
    "findings",
    "neighbours",
]
_STAMPS = {
    "": "",
    "simulated": "Simulated data",
    "simulated model": "Model fitted on simulated data",
}
# Such a function returns each row's trace on the shown channel, and its duration in seconds.
Traces = Callable[[pd.DataFrame], tuple[np.ndarray, np.ndarray]]


def coupon_pages(
    outlook: Outlook, estimates: Estimates, traces: Traces | None, credits: list[Credit]
) -> str:
    """Return the report's HTML, with each coupon's state, reasons, figures and tables."""
    model = outlook.model
    table, watch, assessment = estimates.table, estimates.watch, model.facts.assessment
    kind = table["data"].iloc[0] if "data" in table else ""
    charts = explorers(watch, credits) if watch else {}
    marked = partial(stamp, text=_STAMPS[kind], credits=credits)
    with mpl.rc_context(STYLE):
        coupons = [
            _section(outlook, estimates, rows.sort_values("cycles", kind="stable"), traces, marked)
            | {"name": name, "explorer": charts.get(name)}
            for name, rows in table.groupby("coupon", sort=False)
        ]
    return (render_with_charts if charts else render)(
        "coupons.html.jinja",
        target=model.facts.target,
        simulated=kind == "simulated",
        credits=credits,
        model_notice=SIMULATED_NOTICES[kind] if kind == "simulated model" else "",
        assessment=assessment_sentences(assessment),
        doubts=[
            text
            for text, doubt in zip(assessment["warnings"], assessment["warning_kinds"], strict=True)
            if doubt != FindingKind.DATA
        ],
        no_map=watch.no_map if watch else "",
        coupons=coupons,
    )


def _section(
    outlook: Outlook,
    estimates: Estimates,
    rows: pd.DataFrame,
    traces: Traces | None,
    marked: Callable[[Figure], Figure],
) -> dict[str, Any]:
    """Return what the page says of one coupon, whose rows are in the order of time."""
    model = outlook.model
    last, watch, warnings = rows.iloc[-1], estimates.watch, estimates.warnings
    prognosis, read = model.damage_model.prognosis, rows[rows["prediction"].notna()]
    followed = (
        next((coupon for coupon in watch.coupons if coupon.name == last["coupon"]), None)
        if watch
        else None
    )
    reasons, drivers = [], pd.Series(dtype=float)
    if prognosis and last["caution"] not in BLIND and pd.notna(last["damage_index"]):
        reasons.append(state_reason(last, prognosis, index_name(model.facts, prognosis), followed))
    if last["caution"] != FindingKind.NO_READING:
        explanation = estimates.explanations[last.name]
        drivers = by_path(model.facts.features, explanation, estimates.departures[last.name])
        reasons += [reason(drivers, explanation, last["prediction"])] if len(drivers) else []

    figures = _figures(outlook, estimates, read, drivers, traces) if len(read) else ()
    sentences = latest_sentences(rows, estimates.table.attrs)
    return {
        "verdict": worst_verdict(rows),
        "summary": " ".join(
            text
            for text in sentences[:3]
            if text is sentences[0] or text.startswith(("It should", "Inspect"))
        ),
        "sentences": sentences,
        "reasons": reasons,
        "doubtful": last["out_of_range"],
        "warnings": one_of_each_kind(warnings[warnings["coupon"] == last["coupon"]]),
        "pictures": [(picture(marked(figure)), caption) for figure, caption in figures],
        "signals": verdict_sentences(followed, watch) if followed and watch else [],
        "state": rows.filter(_STATE_TABLE_COLUMNS).dropna(axis=1, how="all"),
        "readings": rows.filter(_PREDICTION_TABLE_COLUMNS).dropna(axis=1, how="all"),
    }


def _figures(
    outlook: Outlook,
    estimates: Estimates,
    rows: pd.DataFrame,
    drivers: pd.Series,
    traces: Traces | None,
) -> Iterator[tuple[Figure, str]]:
    """Yield each figure that applies to one coupon, with its caption."""
    model, limit = outlook.model, outlook.limit
    interval = f"with its {model.facts.settings['coverage']:.0%} interval"
    unbounded = "A band that runs off the chart has no bound."
    history = history_figure(rows, plain(model.facts.target), limit, outlook.path(rows.iloc[-1]))
    ahead = " and its forecast up to the limit" if limit is not None else ""
    yield history, f"The coupon's state from its recordings so far{ahead}, {interval}. {unbounded}"
    if "remaining_cycles" in rows and rows["remaining_cycles"].notna().any():
        left = "remaining life" if limit is None else "cycles left until the limit"
        yield remaining_figure(rows), f"The {left}, {interval}. {unbounded}"
    if model.damage_model.curve:
        yield sn_figure(model.rows, fit_sn_curve(model.rows)), SN_CAPTION
    if len(drivers):
        yield (
            drivers_figure(drivers, plain(model.facts.target)),
            "What moves the last recording's reading away from an average training recording's. "
            "It shows what the model relies on, which need not be where the damage lies.",
        )
    if model.facts.shown_channel and traces:
        caption = (
            f"The last recording on channel {model.facts.shown_channel}, above the training "
            "recordings that weigh most when it is read alone."
        )
        yield _neighbours_figure(model, estimates, rows, traces), caption


def _recording_name(row: pd.Series) -> str:
    """Return a recording's name: its coupon and cycles, or else its first file.

    That file need not be the one of the channel shown.
    """
    if pd.isna(row["cycles"]):
        return f"The recording that includes {row['file']}"
    return f"{row['coupon']} at {row['cycles']:,.0f} cycles"


def _neighbours_figure(
    model: SavedModel, estimates: Estimates, rows: pd.DataFrame, traces: Traces
) -> Figure:
    """Draw the last recording's trace above those of the training recordings that weigh most."""
    last, explanation = rows.iloc[-1], estimates.explanations[rows.index[-1]]
    (trace,), (duration_s,) = traces(rows.iloc[-1:])
    shown = [
        (trace, duration_s, f"{_recording_name(last)}: read alone as {last['prediction']:.3g}")
    ]
    for row, weight in zip(
        model.labelled[explanation.rows[:NEIGHBOURS_NAMED]], explanation.weights, strict=False
    ):
        known = model.rows.iloc[row]
        title = (
            f"{_recording_name(known)}: {model.facts.target} {known['target']:.3g}, "
            f"weight {weight:.0%}"
        )
        title += " (a run-out's, estimated)" if known["runout"] and known["derived"] else ""
        title += " (simulated)" if model.facts.simulated else ""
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
