"""Fits the S–N curve of a table of lives, for `lambent.sn_curve`."""

import numpy as np
import pandas as pd

from lambent.data.plain_table import flags, open_table, require_column
from lambent.data.source import Data
from lambent.fatigue.miner import SNCurve, fit_sn_curve
from lambent.names import simplified

_FEWEST_FAILURES = 3
_WITH_UNITS = [f"stress_{unit}" for unit in ("pa", "kpa", "mpa", "gpa", "psi", "ksi")]


def sn_curve(table: Data) -> SNCurve:
    """Fit Basquin's line to a table with a row for each coupon's `stress`, `cycles` and `runout`.

    The stress may carry its unit, as in `stress_mpa`. Without `runout`, every coupon failed.
    """
    columns = open_table(table)
    with_unit = [name for name in columns.names if simplified(name) in _WITH_UNITS]
    stress = columns.find("stress") or require_column(
        columns, with_unit[0] if len(with_unit) == 1 else "stress"
    )
    rows = pd.DataFrame(
        {
            "stress": columns.numbers(stress),
            "cycles": columns.numbers(require_column(columns, "cycles")),
        }
    )
    for name, values in rows.items():
        for row in np.flatnonzero(~((values > 0) & np.isfinite(values))):
            raise columns.refusal(f"{name} must be above 0", int(row))
    if columns.find("coupon") and pd.Series(columns.text("coupon")).duplicated().any():
        raise columns.refusal(
            "has several rows for a coupon. An S–N curve takes each one's life, in one row"
        )
    rows["runout"] = flags(columns, "runout") == 1 if columns.find("runout") else False
    failed = rows[~rows["runout"]]
    if failed.empty:
        raise columns.refusal("all coupons ran out, and an S–N curve needs some that failed")
    if len(failed) < _FEWEST_FAILURES or failed["stress"].nunique() < 2:
        raise columns.refusal(
            f"an S–N curve needs {_FEWEST_FAILURES} failures at two stresses or more; it has "
            f"{len(failed)}, at {failed['stress'].nunique()}"
        )
    curve = fit_sn_curve(rows.assign(coupon=rows.index, life=rows["cycles"]))
    if not curve.exponent:
        raise columns.refusal("its lives do not shorten as the stress rises")
    return curve
