"""The engineer's report: a page for each coupon."""

import io
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lambent.evaluation.damage_map import placed_paths, rapid
from lambent.monitor.inputs import shown_traces
from lambent.monitor.model import Model
from lambent.monitor.predicting import NEIGHBOURS_NAMED, Estimates
from lambent.monitor.sentences import assessment_sentence, latest_sentences
from lambent.recordings.source import Source
from lambent.reporting.coupon_plots import draw_band, draw_map
from lambent.reporting.pages import embedded, render
from lambent.reporting.style import BLUE, RED, STYLE, panels, plain, stamp


def coupon_pages(
    model: Model, estimates: Estimates, source: Source, geometry: dict[str, Any]
) -> str:
    simulated, findings = "data" in estimates.table, estimates.dataset.findings

    def picture(figure: Figure) -> str:
        buffer = io.BytesIO()
        stamp(figure, "Simulated data" if simulated else "").savefig(buffer, format="png", dpi=110)
        return embedded(buffer.getvalue())

    coupons = []
    with mpl.rc_context(STYLE):
        for name, own in estimates.table.groupby("coupon", sort=False):
            rows = own.sort_values("cycles", kind="stable")
            own_findings = findings[
                (findings["coupon"] == name) & findings["kind"].str.contains("baseline")
            ]
            figures = _figures(model, estimates, rows, source, geometry)
            coupons.append(
                {
                    "name": name,
                    "sentences": latest_sentences(
                        rows, model.facts.target, model.facts.settings["coverage"]
                    ),
                    "warnings": list(own_findings["file"] + ": " + own_findings["detail"] + "."),
                    "pictures": [(picture(figure), caption) for figure, caption in figures],
                    "table": rows.drop(columns="coupon"),
                }
            )
    assessment = assessment_sentence(model.facts.assessment)
    return render(
        "coupons.html.jinja",
        target=model.facts.target,
        simulated=simulated,
        assessment=assessment,
        doubts=[note for note in model.facts.assessment["warnings"] if "the mean" in note],
        coupons=coupons,
    )


def _figures(
    model: Model, estimates: Estimates, rows: pd.DataFrame, source: Source, geometry: dict[str, Any]
) -> Iterator[tuple[Figure, str]]:
    coverage = model.facts.settings["coverage"]
    yield (
        _history(rows, plain(model.facts.target)),
        f"The estimate over the test, with its {coverage:.0%} interval.",
    )
    paths = placed_paths(estimates.dataset.channels, geometry)
    if len(paths) > 1:
        latest = rows.index[rows["cycles"].fillna(0) == rows["cycles"].fillna(0).iloc[-1]]
        found = rapid(
            estimates.dataset.features["refined"].loc[latest].mean().to_dict(),
            paths,
            geometry["size_mm"],
        )
        figure, (ax,) = panels(1, 1, (4.6, 4.2))
        figure.colorbar(
            draw_map(ax, found, geometry, found.values.max()),
            label="Extra loss of energy (log ratio)",
        )
        yield (
            figure,
            "Where the waves are dimmed most at the last checkpoint (RAPID), with the peak "
            "crossed.",
        )
    if model.facts.shown_channel and source.coupons:
        caption = (
            f"The last recording on channel {model.facts.shown_channel}, above the training "
            "recordings that weigh most in its estimate."
        )
        yield _neighbours(model, estimates, rows, source), caption


def _history(rows: pd.DataFrame, target: str) -> Figure:
    timed = rows["cycles"].notna().all()
    x = rows["cycles"] if timed else pd.Series(np.arange(len(rows)) + 1, rows.index)
    figure, (ax,) = panels(1, 1, (8, 3))
    smoothed = "damage" in rows and rows["damage"].notna().all()
    columns = (
        ["damage", "damage_lower", "damage_upper"] if smoothed else ["prediction", "lower", "upper"]
    )
    band = rows[columns].groupby(x).mean()
    middle, lower, upper = band.to_numpy().T
    draw_band(
        ax, band.index, middle, lower, upper, "smoothed" if smoothed else "mean of a checkpoint"
    )
    far = rows["out_of_range"]
    ax.plot(x[~far], rows["prediction"][~far], "o", color=BLUE, markersize=4, label="a recording")
    if far.any():
        ax.plot(x[far], rows["prediction"][far], "x", color="black", label="out of range")
    ax.set(xlabel="Cycles" if timed else "Recording", ylabel=target)
    ax.legend()
    return figure


def _neighbours(model: Model, estimates: Estimates, rows: pd.DataFrame, source: Source) -> Figure:
    last, why = rows.iloc[-1], estimates.explanations[rows.index[-1]]
    (trace,), (duration_s,) = shown_traces(source, rows.iloc[-1:], model.facts.shown_channel)
    shown = [(trace, duration_s, f"{last['file']}: estimated {last['prediction']:.3g}")]
    for row, weight in zip(why.rows[:NEIGHBOURS_NAMED], why.weights, strict=False):
        known = model.rows.iloc[row]
        title = f"{known['file']}: {model.facts.target} {known['target']:.3g}, weight {weight:.0%}"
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
