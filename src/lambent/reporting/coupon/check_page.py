"""Builds the page of `lambent check`, which shows where each channel is measured."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lambent.baselines.references import BaselineSet
from lambent.credit import Credit
from lambent.detection.packets import Packets
from lambent.laminate.stiffness import MODES
from lambent.reporting.pages import render
from lambent.schema import Channel
from lambent.signals.settings import duration_us, starts_us

_WIDTH, _HEIGHT = 480, 100


def check_page(
    baselines: Mapping[str, BaselineSet],
    packets: Mapping[str, Packets | None],
    channels: Collection[Channel],
    findings: pd.DataFrame,
    simulated: bool,
    credits: list[Credit],
) -> str:
    """Return the page's HTML, with each coupon's first baseline on each of these channels."""
    coupons = {
        name: [
            _drawing(baseline, place, edges_us) | _marks(baseline, place, packets[name])
            for place, edges_us in enumerate(baseline.edges_us)
            if baseline.recording.channels[place] in channels
        ]
        for name, baseline in baselines.items()
    }
    return render(
        "check.html.jinja",
        coupons=coupons,
        findings=findings,
        simulated=simulated,
        credits=credits,
        width=_WIDTH,
        height=_HEIGHT,
    )


def _drawing(baseline: BaselineSet, place: int, edges_us: np.ndarray) -> dict[str, Any]:
    """Return one channel's trace as the points of a line, with its edges in the same units."""
    recording = baseline.recording
    first_us, span_us = starts_us(recording)[place], duration_us(recording)
    trace = np.nan_to_num(recording.received[place] - np.median(recording.received[place]))
    gate, opens, closes = (edges_us - first_us) / span_us
    # Crosstalk can be far larger than the wave, and so has no say in the scale.
    top = 1.1 * np.abs(trace[int(gate * len(trace)) :]).max(initial=0) or 1.0
    # Each column of the drawing shows its farthest sample, so that no peak is thinned out.
    columns = np.array_split(trace, min(_WIDTH, len(trace)))
    farthest = np.array([column[np.abs(column).argmax()] for column in columns])
    x, y = np.linspace(0, _WIDTH, len(columns)), _HEIGHT / 2 * (1 - np.clip(farthest / top, -1, 1))
    return {
        "name": recording.channels[place].name,
        "points": " ".join(f"{across:.0f},{down:.0f}" for across, down in zip(x, y, strict=True)),
        "gate": round(_WIDTH * gate),
        "opens": round(_WIDTH * opens),
        "closes": round(_WIDTH * closes),
        "times": [f"{time:.4g}" for time in (first_us, first_us + span_us, *edges_us)],
    }


def _marks(baseline: BaselineSet, place: int, packets: Packets | None) -> dict[str, Any]:
    """Return where on one channel's drawing each mode is expected, and which one is measured."""
    if not packets:
        return {"marks": [], "mode": ""}
    first_us, span_us = starts_us(baseline.recording)[place], duration_us(baseline.recording)
    marks = [
        {"mode": mode, "x": round(_WIDTH * (time - first_us) / span_us), "time": f"{time:.3g}"}
        for mode, time in zip(MODES, packets.expected_us[place], strict=True)
        if np.isfinite(time)
    ]
    return {"marks": marks[::-1], "mode": packets.modes[place]}
