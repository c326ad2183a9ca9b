"""Fits the S–N curve of a table of lives, for `lambent sn`."""

from pathlib import Path

import numpy as np
import pandas as pd

from lambent.commands.outputs import require_outputs
from lambent.data.columns import Columns
from lambent.data.plain_table import open_table
from lambent.data.source import Data
from lambent.fatigue.curve import SNFit
from lambent.fatigue.fitting import fit_sn_curve
from lambent.schema.columns import Table

_FEWEST_FAILURES = 3
_MOST_COUPONS = 1_000_000


def sn_curve(table: Data, figure: str | Path | None = None) -> SNFit:
    """Fit an S–N curve to a table with a row for each coupon's `stress`, `cycles` and `runout`.

    Without `runout`, every coupon failed. A row stands for `count` coupons, if that is given.
    `figure` gets the drawing of the curve, its band and the coupons.
    """
    require_outputs(table, figure)
    sheet = open_table(table)
    rows = _lives(Columns.of(sheet, Table.LIVES))
    failed = rows[~rows["runout"]]
    if failed.empty:
        raise sheet.refusal("all coupons ran out, and an S–N curve needs some that failed")
    if len(failed) < _FEWEST_FAILURES or failed["stress"].nunique() < 2:
        raise sheet.refusal(
            f"an S–N curve needs {_FEWEST_FAILURES} failures at two stresses or more; it has "
            f"{len(failed)}, at {failed['stress'].nunique()}"
        )
    rows = rows.assign(coupon=rows.index, life=rows["cycles"])
    curve = fit_sn_curve(rows)
    if not curve.exponent:
        raise sheet.refusal("its lives do not shorten as the stress rises")
    if figure:
        from lambent.reporting.coupon.sn_plot import sn_figure  # noqa: PLC0415
        from lambent.reporting.style import write_figure  # noqa: PLC0415

        simulated = bool(sheet.find("data")) and "simulated" in sheet.cells("data")
        write_figure(Path(figure), lambda: sn_figure(rows, curve), simulated)
    return curve


def _lives(columns: Columns) -> pd.DataFrame:
    """Return a row for each coupon."""
    sheet = columns.sheet
    rows = pd.DataFrame({name: columns.values(name) for name in ("stress", "cycles")})
    columns.require_clear()
    for name, values in rows.items():
        for row in np.flatnonzero(~((values > 0) & np.isfinite(values))):
            raise sheet.refusal(f"{name} must be above 0", int(row))
    if "coupon" in columns:
        coupons = pd.Series(columns.values("coupon"))
        if coupons[coupons != ""].duplicated().any():
            raise sheet.refusal(
                "has several rows for a coupon. An S–N curve takes each one's life, in one row"
            )
    rows["runout"] = columns.values("runout") == 1 if "runout" in columns else False
    if "count" not in columns:
        return rows
    counts = columns.values("count")
    for row in np.flatnonzero(~((counts >= 1) & (counts % 1 == 0))):
        raise sheet.refusal(f"{columns.require('count')} must be a whole number above 0", int(row))
    if counts.sum() > _MOST_COUPONS:
        raise sheet.refusal(f"counts over {_MOST_COUPONS:,} coupons")
    return rows.loc[rows.index.repeat(counts.astype(int))].reset_index(drop=True)
