"""What the figures of the comparison draw from.

Unless one says otherwise, it shows the first feature set and seed.
"""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from lambent.evaluation.protocols import strictest
from lambent.reporting.style import label
from lambent.runs.results import Fit


@dataclass(frozen=True)
class Results:
    tables: dict[str, pd.DataFrame]
    predictions: pd.DataFrame
    fits: list[Fit]
    target: str
    coverage: float
    stamp: str

    def first(self, table: pd.DataFrame | str, *keys: str) -> pd.DataFrame:
        table = self.tables[table] if isinstance(table, str) else table
        for key in keys or ("feature_set", "seed"):
            table = table[table[key] == self.fits[0][key]]
        return table

    @property
    def protocols(self) -> list[str]:
        return list(self.tables["scores"]["protocol"].unique())

    @property
    def strictest(self) -> str:
        return strictest(self.protocols)


def name_rows(ax: Any, models: Any) -> None:
    ax.set_yticks(range(len(models)), list(map(label, models)))
    ax.set_ylim(len(models) - 0.5, -0.5)
