"""Shows the plan of a test: a laminate's curves, its speeds by direction, and the arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lambent.constants import RINGING_PERIODS
from lambent.laminate.planning import Advice
from lambent.laminate.rays import Fronts
from lambent.laminate.stiffness import MODES
from lambent.reporting.formats import listed
from lambent.reporting.pages import picture, render
from lambent.reporting.style import BLUE, GREEN, RED, STYLE, panels, plain

_COLOURS = dict(zip(MODES, (RED, GREEN, BLUE), strict=True))


@dataclass(frozen=True)
class Planned:
    """One layup's plan. `curves` is its dispersion, and `fronts` are at the advised frequency."""

    name: str
    thickness_mm: float
    periods: float
    arrivals: pd.DataFrame
    advice: Advice
    curves: pd.DataFrame
    fronts: Fronts


def plan_sentences(plan: Planned) -> list[str]:
    """Return the advised frequency with its reason."""
    advice, table, cutoff = plan.advice, plan.arrivals, plan.fronts.cutoff_khz
    first = table[(table["mode"] == "S0") & (table["frequency_khz"] == advice.frequency_khz)]
    sentences = [f"Drive {advice.frequency_khz:g} kHz, in a burst of {plan.periods:g} periods."]
    if advice.clear_share == 1:
        sentences.append(
            "S0 then arrives alone on every path, at least "
            f"{advice.margin_us:.1f} µs from the crosstalk and from the other modes."
        )
    else:
        others = sorted({name for cell in first["overlaps"] for name in cell.split("; ") if name})
        others = [f"the {name}" if name == "crosstalk" else name for name in others]
        sentences += [
            f"S0 then arrives alone on {(first['overlaps'] == '').sum()} of {len(first)} paths, "
            f"and on no more at another frequency. Elsewhere it overlaps {listed(others)}.",
            "Longer paths or fewer periods would part them.",
        ]
    way = (
        "within or below the burst's band"
        if first["higher_modes"].any()
        else "above the burst's band"
    )
    return [
        *sentences,
        f"Dispersion lengthens it by up to {advice.spread:.0%}.",
        f"Higher modes begin at {cutoff:.0f} kHz, {way}.",
    ]


def plan_page(plans: Sequence[Planned], warnings: Sequence[str]) -> str:
    """Return the page's HTML, with each layup's advice, figures and arrivals."""
    with mpl.rc_context(STYLE):
        layups = [
            {
                "name": plan.name,
                "thickness": f"{plan.thickness_mm:.3g}",
                "sentences": plan_sentences(plan),
                "khz": f"{plan.advice.frequency_khz:g}",
                "pictures": [picture(draw(plan)) for draw in (_packets, _curves, _fronts)],
                "table": _table(plan),
            }
            for plan in plans
        ]
    return render("plan.html.jinja", layups=layups, warnings=warnings, simulated=False, credits=[])


def _table(plan: Planned) -> pd.DataFrame:
    """Return a row for each path and frequency, the advised one first."""
    table = plan.arrivals.assign(
        is_other=plan.arrivals["frequency_khz"] != plan.advice.frequency_khz
    )
    table = table.sort_values(["is_other", "frequency_khz"], kind="stable")
    rows = table[table["mode"] == "S0"][["path", "length_mm", "angle_deg", "frequency_khz"]].round(
        1
    )
    rows.columns = pd.Index(["path", "length (mm)", "from 0° (°)", "frequency (kHz)"])
    for mode in reversed(MODES):
        own = table[table["mode"] == mode]
        rows[f"{mode} (µs)"] = own["arrival_us"].round(1).to_numpy()
        rows[f"{mode} overlaps"] = own["overlaps"].to_numpy()
    return rows


def _packets(plan: Planned) -> Figure:
    """Draw the packets at each frequency, on the shortest path and on the longest."""
    table = plan.arrivals
    paths = table["path"][[table["length_mm"].idxmin(), table["length_mm"].idxmax()]].unique()
    figure, axes = panels(len(paths), 2, (9 / len(paths), 3.6), sharey=True)
    frequencies = table["frequency_khz"].unique()
    places = np.arange(len(frequencies))
    for ax, path in zip(axes, paths, strict=True):
        own = table[table["path"] == path]
        ax.barh(
            places,
            1000 * (plan.periods + RINGING_PERIODS) / frequencies,
            0.85,
            color="0.85",
            label="crosstalk",
        )
        for offset, mode in zip((-0.25, 0, 0.25), MODES, strict=True):
            starts, ends = own.loc[own["mode"] == mode, ["starts_us", "ends_us"]].to_numpy().T
            ax.barh(places + offset, ends - starts, 0.25, starts, color=_COLOURS[mode], label=mode)
        ax.set_xlim(0, 1.1 * own.query("mode == 'A0'")["ends_us"].max())
        title = f"Path {path or 'along 0°'}, {own['length_mm'].iloc[0]:.0f} mm"
        ax.set(title=plain(title), xlabel="Time from the start of the burst (µs)")
    axes[0].set(
        yticks=places, yticklabels=[f"{khz:g}" for khz in frequencies], ylabel="Frequency (kHz)"
    )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _curves(plan: Planned) -> Figure:
    figure, axes = panels(2, 2, (4.5, 3.2), sharey=True)
    styles = dict(zip(plan.curves["angle_deg"].unique(), ("-", "--", ":"), strict=True))
    for ax, kind in zip(axes, ("phase", "group"), strict=True):
        for (mode, angle), own in plan.curves.groupby(["mode", "angle_deg"]):
            ax.plot(
                own["frequency_khz"],
                own[f"{kind}_km_s"],
                styles[angle],
                color=_COLOURS[mode],
                label=f"{mode} at {angle:g}°",
            )
        ax.axvspan(
            plan.fronts.cutoff_khz,
            plan.curves["frequency_khz"].max(),
            color="0.92",
            label="higher modes",
        )
        ax.set(
            xlabel="Frequency (kHz)", ylabel=f"{kind.capitalize()} velocity (km/s)", ylim=(0, None)
        )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _fronts(plan: Planned) -> Figure:
    figure, (ax,) = panels(1, 1, (5, 3.8))
    for mode, points in zip(MODES, plan.fronts.points[:, 0], strict=True):
        ax.plot(points.real, points.imag, color=_COLOURS[mode], label=mode)
    ax.set(aspect="equal", xlabel="Along the 0° plies (km/s)", ylabel="Across them (km/s)")
    figure.legend(loc="outside right center")
    return figure
