"""A table's cells as people read them, and the table as LaTeX."""

import re
from typing import Any

import numpy as np
import pandas as pd

_LATEX = {
    **{character: rf"\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After \\ either would be read as that command's option.
    "[": "{[}",
    "*": "{*}",
}


def data_kind(simulated: Any) -> str:
    return "simulated" if simulated else "supplied"


def shown(cell: Any) -> str:
    """A cell as a person wants to read it."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, float | np.floating):
        if np.isinf(cell):
            return "unbounded"
        return f"{cell:,.0f}" if abs(float(cell)) >= 1000 else f"{cell:.3g}"
    return f"{cell:,}" if isinstance(cell, int | np.integer) else str(cell)


def latex(table: pd.DataFrame) -> str:
    """A `tabular` for booktabs."""

    def line(cells: Any) -> str:
        texts = (re.sub(r"\s", " ", shown(cell)) for cell in cells)
        return " & ".join("".join(_LATEX.get(c, c) for c in text) for text in texts) + r" \\"

    align = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)
    body = map(line, table.itertuples(index=False))
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{align}}}",
            r"\toprule",
            line(table.columns),
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}",
            "",
        ]
    )
