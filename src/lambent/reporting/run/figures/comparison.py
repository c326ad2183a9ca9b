"""Loads the results that the figures of the comparison are drawn from.

Unless a figure says otherwise, it shows the best model's feature set. Scores and times are means
over the seeds, and single predictions and fits are the first seed's.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from lambent.errors import InputError
from lambent.evaluation.fits import Fit, picked
from lambent.evaluation.prognostics import CYCLES_ONLY
from lambent.evaluation.protocols import strictest
from lambent.models.catalogue import seeing_more
from lambent.reporting.style import DISPLAY_NAMES, colour, panels, short
from lambent.runs.results import read_lists, read_predictions, read_tables


@dataclass(frozen=True)
class Results:
    """A run's tables, predictions and fits, with the settings that its figures need."""

    tables: dict[str, pd.DataFrame]
    predictions: pd.DataFrame
    fits: list[Fit]
    target: str
    coverage: float
    alpha: float
    reference: str
    stamp: str

    def first(self, table: pd.DataFrame | str, *keys: str) -> pd.DataFrame:
        """Return the rows that share the first fit's `keys`, by default feature set and seed."""
        table = self.tables[table] if isinstance(table, str) else table
        for key, value in picked(self.fits[0], keys or ("feature_set", "seed")).items():
            table = table[table[key] == value]
        return table

    def mean(self, name: str, *keys: str) -> pd.DataFrame:
        """Return the first feature set's rows of a table, averaged over the seeds."""
        groups = self.first(name, "feature_set").groupby(["protocol", *keys], sort=False)
        return groups.mean(numeric_only=True).reset_index()

    def panels(self, *shape: Any, **shared: Any) -> tuple[Figure, list[Any]]:
        """Return a figure and its axes, titled with the name of the first feature set."""
        figure, axes = panels(*shape, **shared)
        figure.suptitle(f"{short(self.fits[0]['feature_set'])} features")
        return figure, axes

    @property
    def published(self) -> pd.DataFrame:
        """The paper's numbers by model. It is empty unless the data is NASA's."""
        published = self.tables["paper_comparison"].set_index("model")
        return published.iloc[:0] if self.stamp else published

    @property
    def protocols(self) -> list[str]:
        return list(self.tables["scores"]["protocol"].unique())

    @property
    def strictest(self) -> str:
        return strictest(self.protocols)


def load(folder: Path, config: dict[str, Any], inputs: Any) -> Results:
    """Read the results of the run in `folder`, as far as the config's `figures` chooses them."""
    chosen, tables = config["figures"], read_tables(folder)
    summary = tables["summary"]
    for model in summary["model"].unique():
        colour(model)  # so that a plugin's colour does not depend on which figures are drawn
    DISPLAY_NAMES.update(seeing_more(summary) | chosen["names"])
    drawn = _chosen(summary, chosen)
    if drawn.empty:
        raise InputError("config: figures: none of these models has scores under that protocol")
    nearest = drawn[drawn["protocol"] == strictest(drawn["protocol"])]
    feature_set = chosen["feature_set"] or nearest.sort_values("mse")["feature_set"].iloc[0]
    cases = set(zip(drawn["model"], drawn["protocol"], strict=True))
    fits = [fit for fit in read_lists(inputs.fits) if (fit["model"], fit["protocol"]) in cases]
    predictions = read_predictions(folder)
    return Results(
        {name: _chosen(table, chosen) for name, table in tables.items()},
        _chosen(predictions, chosen),
        sorted(fits, key=lambda fit: fit["feature_set"] != feature_set),
        short(config["target"]),
        config["coverage"],
        config["prognostics"]["alpha"],
        max(summary["reference"]),
        "Simulated data" if predictions["data"].eq("simulated").any() else "",
    )


def _chosen(table: pd.DataFrame, chosen: dict[str, Any]) -> pd.DataFrame:
    """Return a table's rows of the chosen protocol and models."""
    if chosen["protocol"] and "protocol" in table:
        table = table[table["protocol"] == chosen["protocol"]]
    if chosen["models"] and "model" in table:
        table = table[table["model"].isin(chosen["models"])]
    if chosen["models"] and "method" in table:
        replayed = table[table["method"].isin(chosen["models"])]
        table = (
            pd.concat([replayed, table[table["method"] == CYCLES_ONLY]])
            if len(replayed)
            else replayed
        )
    return table
