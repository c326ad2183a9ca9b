"""The group of figures that shows the comparison, in the order of the report."""

from pathlib import Path
from typing import Any

from lambent.evaluation.protocols import PROTOCOLS
from lambent.reporting.figures import accuracy, training
from lambent.reporting.figures.comparison import Results
from lambent.reporting.style import plain
from lambent.runs.results import read_lists, read_predictions, read_tables


def load(folder: Path, config: dict[str, Any], inputs: Any) -> Results:
    predictions = read_predictions(folder)
    tables = read_tables(folder)
    stamp = "Simulated data" if predictions["data"].eq("simulated").any() else ""
    return Results(
        tables,
        predictions,
        [fit for fit in read_lists(inputs.fits) if fit["protocol"] in PROTOCOLS],
        plain(config["target"]),
        config["coverage"],
        max(tables["summary"]["reference"]),
        stamp,
    )


FIGURES = (
    accuracy.scores,
    accuracy.true_against_predicted,
    training.error_against_time,
    accuracy.error_breakdown,
    accuracy.intervals,
    accuracy.learning_curve,
    accuracy.remaining_life,
    training.validation_curves,
    training.search_progress,
    training.timings,
    training.feature_ranking,
    training.scaler_sweep,
)
