"""The group of figures that shows the comparison, in the order of the report."""

from pathlib import Path
from typing import Any

import pandas as pd

from lambent.pipeline.results import read_fits
from lambent.reporting.figures import accuracy, training
from lambent.reporting.figures.comparison import Results
from lambent.reporting.formats import read_tables
from lambent.reporting.style import plain


def load(folder: Path, config: dict[str, Any], inputs: Any) -> Results:
    predictions = pd.read_parquet(folder / "predictions.parquet")
    stamp = "Simulated data" if predictions["data"].eq("simulated").any() else ""
    return Results(
        read_tables(folder),
        predictions,
        read_fits(inputs.fits),
        plain(config["target"]),
        config["coverage"],
        stamp,
    )


FIGURES = (
    accuracy.scores,
    accuracy.true_against_predicted,
    training.error_against_time,
    accuracy.error_breakdown,
    accuracy.intervals,
    accuracy.remaining_life,
    training.validation_curves,
    training.timings,
    training.feature_ranking,
    training.scaler_sweep,
)
