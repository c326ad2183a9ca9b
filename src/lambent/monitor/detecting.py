"""`lambent pod`: the probability of detection, from a table of flaws."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.columns import Columns
from lambent.data.plain_table import flags, open_table, require_column
from lambent.data.source import Data
from lambent.errors import InputError, refusal
from lambent.evaluation.detection import Detection, detection_of
from lambent.files import require_writable
from lambent.frames import write_csv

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
        end if own is None else own
        for own, end in zip(censored or (None, None), (-np.inf, np.inf), strict=True)
    )
    if not low < high:
        raise InputError(f"censored needs its low end and then its high one, not {censored}.")
    if figure and Path(figure).suffix.lower() not in _FIGURE_KINDS:
        raise refusal(figure, f"must end in one of {', '.join(_FIGURE_KINDS)}")
    columns = open_table(table)
    taken = [Path(table).resolve()] if isinstance(table, str | Path) else []
    for output in filter(None, (out, figure)):
        if Path(output).resolve() in taken or Path(output).is_dir():
            raise refusal(output, "is a folder, an input or another output; choose another name")
        taken.append(Path(output).resolve())
        require_writable(output)
    found = detection_of(_flaws(columns, size, response, hit), threshold, (low, high), log_size)
    is_simulated = columns.find("data") and "simulated" in columns.text("data")
    found = replace(found, size=size, simulated=bool(is_simulated))
    if out:
        write_csv(out, found.curve.assign(data="simulated") if found.simulated else found.curve)
    if figure:
        from lambent.reporting.detection_plot import write_detection  # noqa: PLC0415

        write_detection(Path(figure), found)
    return found


def _flaws(columns: Columns, size: str, response: str | None, hit: str | None) -> pd.DataFrame:
    """Return each row's `size`, `coupon`, and `value`, which is its response or its hit."""
    sizes = columns.numbers(require_column(columns, size))
    values = flags(columns, hit) if hit else columns.numbers(require_column(columns, str(response)))
    for row in np.flatnonzero((sizes < 0) | np.isinf(sizes)):
        raise columns.refusal(f"{size} must be 0 or more", int(row))
    for row in np.flatnonzero(np.isinf(values)):
        raise columns.refusal(f"{response} must be finite", int(row))
    coupons: Any = range(len(sizes))
    if columns.find("coupon") and "" in (coupons := columns.text("coupon")):
        raise columns.refusal("has no coupon", coupons.index(""))
    return pd.DataFrame({"size": sizes, "value": values, "coupon": coupons})
