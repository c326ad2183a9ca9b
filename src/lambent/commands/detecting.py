"""Estimates the probability of detection from a table of flaws, for `lambent pod`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.commands.outputs import require_outputs
from lambent.data.columns import Columns
from lambent.data.named import is_name, source_of
from lambent.data.plain_table import open_table
from lambent.data.source import Data
from lambent.detection.pod import Detection, detection_of
from lambent.errors import InputError
from lambent.frames import write_csv
from lambent.schema.columns import Table


def pod(
    table: Data,
    size: str,
    response: str | None = None,
    threshold: float | None = None,
    log_size: bool | None = None,
    censored: tuple[float | None, float | None] | None = None,
    hit: str | None = None,
    out: str | Path | None = None,
    figure: str | Path | None = None,
    log_response: bool | None = None,
) -> Detection:
    """Estimate the sizes a50, a90 and a90/95, as MIL-HDBK-1823A defines them.

    Name the column of sizes, and either that of the `response` with its `threshold`, or that of
    the `hit`s. A response at or beyond `censored`'s low or high end is known only to lie there.
    An empty one is a miss. `log_size` and `log_response` are by default whichever fits better. The
    rows of one `coupon` are not taken to be independent, and baselines are left out. `out` gets the
    curve as CSV, and `figure` its drawing.
    """
    if (response is None) == (hit is None):
        raise InputError("Give either a column of responses with its threshold, or one of hits.")
    if hit and not (threshold is None and censored is None and not log_response):
        raise InputError(
            "A threshold, censoring and log_response apply to responses, and not to hits."
        )
    if response and (threshold is None or not np.isfinite(threshold)):
        raise InputError("Responses need the threshold above which a flaw counts as found.")
    low, high = (
        default if limit is None else limit
        for limit, default in zip(censored or (None, None), (-np.inf, np.inf), strict=True)
    )
    if not low < high:
        raise InputError(f"censored needs its low end and then its high one, not {censored}.")
    require_outputs(table, figure, out)
    sheet = open_table(table)
    columns = Columns.of(sheet, Table.FLAWS, taken=[size, response, hit])
    detection = detection_of(
        _flaws(columns, size, response, hit), threshold, (low, high), log_size, log_response
    )
    is_simulated = "data" in columns and "simulated" in columns.values("data")
    detection = replace(detection, size=size, response=response, simulated=is_simulated)
    if out:
        write_csv(
            out,
            detection.curve.assign(data="simulated") if detection.simulated else detection.curve,
        )
    if figure:
        from lambent.reporting.coupon.pod_plot import detection_figure  # noqa: PLC0415
        from lambent.reporting.style import write_figure  # noqa: PLC0415

        credits = source_of(table, None, {}).credits if is_name(table) else []
        write_figure(
            Path(figure), lambda: detection_figure(detection), detection.simulated, credits
        )
    return detection


def _flaws(columns: Columns, size: str, response: str | None, hit: str | None) -> pd.DataFrame:
    """Return each row's `size`, `coupon`, and `value`, which is its response or its hit."""
    sheet = columns.sheet
    sizes = sheet.numbers(sheet.require(size))
    title = sheet.require(hit or str(response))
    values = sheet.flags(title) if hit else sheet.numbers(title)
    for row in np.flatnonzero((sizes < 0) | np.isinf(sizes)):
        raise sheet.refusal(f"{size} must be 0 or more", int(row))
    for row in np.flatnonzero(np.isinf(values)):
        raise sheet.refusal(f"{response} must be finite", int(row))
    coupons: Any = range(len(sizes))
    if "coupon" in columns and "" in (coupons := columns.values("coupon")):
        raise sheet.refusal("has no coupon", coupons.index(""))
    marks = [
        sheet.flags(name) == 1
        for name in ("baseline", "serves_as_baseline")
        if sheet.find(name) not in (None, title)
    ]
    is_baseline = np.any([np.zeros(len(sizes), bool), *marks], axis=0)
    return pd.DataFrame(
        {"size": sizes, "value": values, "coupon": coupons, "is_baseline": is_baseline}
    )
