"""Estimates the probability of detection from a table of flaws, for `lambent pod`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.columns import Columns
from lambent.data.named import is_name, source_of
from lambent.data.plain_table import open_table
from lambent.data.source import Data
from lambent.detection.pod import Detection, detection_of
from lambent.errors import InputError, refusal
from lambent.files import require_writable
from lambent.frames import write_csv
from lambent.schema.columns import Table

_FIGURE_KINDS = (".png", ".pdf", ".svg")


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
) -> Detection:
    """Estimate the sizes a50, a90 and a90/95, as MIL-HDBK-1823A defines them.

    Name the column of sizes, and either that of the `response` with its `threshold`, or that of
    the `hit`s. A response at or beyond `censored`'s low or high end is known only to lie there.
    `log_size` is by default whichever fits better. The rows of one `coupon` are not taken to be
    independent. `out` gets the curve as CSV, and `figure` its drawing.
    """
    if (response is None) == (hit is None):
        raise InputError("Give either a column of responses with its threshold, or one of hits.")
    if hit and not (threshold is None and censored is None):
        raise InputError("A threshold and censoring apply to responses, and not to hits.")
    if response and (threshold is None or not np.isfinite(threshold)):
        raise InputError("Responses need the threshold above which a flaw counts as found.")
    low, high = (
        default if limit is None else limit
        for limit, default in zip(censored or (None, None), (-np.inf, np.inf), strict=True)
    )
    if not low < high:
        raise InputError(f"censored needs its low end and then its high one, not {censored}.")
    if figure and Path(figure).suffix.lower() not in _FIGURE_KINDS:
        raise refusal(figure, f"must end in one of {', '.join(_FIGURE_KINDS)}")
    sheet = open_table(table)
    taken = [Path(table).resolve()] if isinstance(table, str | Path) else []
    for output in filter(None, (out, figure)):
        if Path(output).resolve() in taken or Path(output).is_dir():
            raise refusal(output, "is a folder, an input or another output; choose another name")
        taken.append(Path(output).resolve())
        require_writable(output)
    columns = Columns.of(sheet, Table.FLAWS, taken=[size, response, hit])
    detection = detection_of(_flaws(columns, size, response, hit), threshold, (low, high), log_size)
    is_simulated = "data" in columns and "simulated" in columns.values("data")
    detection = replace(detection, size=size, simulated=is_simulated)
    if out:
        write_csv(
            out,
            detection.curve.assign(data="simulated") if detection.simulated else detection.curve,
        )
    if figure:
        from lambent.reporting.coupon.pod_plot import write_detection  # noqa: PLC0415

        write_detection(
            Path(figure), detection, source_of(table, None, {}).credits if is_name(table) else []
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
    return pd.DataFrame({"size": sizes, "value": values, "coupon": coupons})
