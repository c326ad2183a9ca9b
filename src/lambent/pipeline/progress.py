"""A run's scores as they stand, whether or not it has finished."""

from pathlib import Path

import pandas as pd

from lambent.evaluation.fits import KEYS
from lambent.evaluation.scores import score_table
from lambent.evaluation.tables import prediction_frame, timing_table
from lambent.runs.dataset import data_facts, read_rows
from lambent.runs.environment import versions
from lambent.runs.progress import read_progress
from lambent.runs.results import Scored, read_lists, read_scored


def scored_so_far(folder: Path) -> Scored:
    """Return a run's scores so far.

    Only a model with all its folds done is scored.
    """
    if (progress := read_progress(folder)) is None:
        return read_scored(folder)
    done = [read_lists(folder / file for file in files) for files in progress.runs]
    done = [sorted(run_fits, key=lambda fit: fit["fold"]) for run_fits in done if run_fits]
    if not done:
        guessed = {"simulated": progress.record["config"]["data"] == "demo"}
        return Scored(folder, progress.record | guessed, pd.DataFrame(), [], finished=False)
    fits, rows = [fit for run_fits in done for fit in run_fits], read_rows(folder)
    scores = score_table(prediction_frame(fits, rows), progress.record["config"]["reference"])
    order = pd.DataFrame([run_fits[0] for run_fits in done], columns=[*KEYS, "sees"])
    table = order.merge(scores, on=KEYS).merge(timing_table(fits), on=KEYS)
    record = progress.record | data_facts(rows) | {"versions": versions()}
    return Scored(folder, record, table, done, finished=False)
