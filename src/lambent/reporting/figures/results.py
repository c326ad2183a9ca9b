"""The group of figures that shows the comparison, in the order of the report."""

from pathlib import Path
from typing import Any

from lambent.reporting.figures import accuracy, training
from lambent.reporting.figures.comparison import Results
from lambent.reporting.style import plain
from lambent.runs.results import read_lists, read_predictions, read_tables


def load(folder: Path, config: dict[str, Any], inputs: Any) -> Results:
    predictions = read_predictions(folder)
    stamp = "Simulated data" if predictions["data"].eq("simulated").any() else ""
    return Results(
        read_tables(folder),
        predictions,
        read_lists(inputs.fits),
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
