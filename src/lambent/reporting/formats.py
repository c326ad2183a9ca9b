"""Formats numbers, cells and lists as text for people to read."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def shown(cell: Any) -> str:
    """Return a table's cell as text, with a float rounded and a missing value left blank."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, float | np.floating):
        if np.isinf(cell):
            return "unbounded"
        return f"{cell:,.0f}" if abs(float(cell)) >= 1000 else f"{cell:.3g}"
    return f"{cell:,}" if isinstance(cell, int | np.integer) else str(cell)


def typeset(number: str) -> str:
    """Return a number with a true minus sign and power of ten: -1.5e+08 becomes −1.5×10⁸."""
    digits, _, power = number.partition("e")
    raised = power and "×10" + str(int(power)).translate(
        str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    )
    return digits.replace("-", "−") + raised


def decimals_for(values: Any) -> int:
    """Return the number of decimals that gives the smallest value three significant digits."""
    sizes = [abs(value) for value in values if np.isfinite(value) and value]
    return max(2 - int(np.floor(np.log10(min(sizes)))), 0) if sizes else 0


def aligned(means: Any, deviations: Any = None, decimals: int | None = None) -> list[str]:
    """Format a column's numbers to one precision, each with its SD if it has one."""
    means = np.asarray(means, float)
    decimals = decimals_for(means) if decimals is None else decimals
    style = f".{decimals}f" if decimals <= 6 else ".2e"

    def text(value: float) -> str:
        return typeset(f"{value:z{style if abs(value) < 1e6 else '.2e'}}")

    return [
        "" if np.isnan(mean) else text(mean) + ("" if np.isnan(sd) else f" ± {text(sd)}")
        for mean, sd in np.broadcast(
            means, np.nan if deviations is None else np.asarray(deviations, float)
        )
    ]


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in 1 coupon or 2 coupons."""
    return f"{count} {noun}{'s' if count != 1 else ''}"


def listed(names: Iterable[str]) -> str:
    """Join names as in "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
