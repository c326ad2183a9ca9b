"""A run's scores as they stand, whether or not it has finished."""

from pathlib import Path

import pandas as pd

from lambent.evaluation.fits import KEYS, Fit
from lambent.evaluation.scores import score_table
from lambent.evaluation.tables import prediction_frame, timing_table
from lambent.files import read_json
from lambent.pipeline.job import keys_of
from lambent.runs import layout
from lambent.runs.dataset import data_facts, read_rows
from lambent.runs.environment import versions
from lambent.runs.progress import Search, read_progress, searches_under_way
from lambent.runs.results import Scored, read_lists, read_scored
from lambent.tuning.journal import read_journal


def scored_so_far(folder: Path) -> Scored:
    """Return a run's scores so far.

    Only a model with all its folds done is scored.
    """
    if (progress := read_progress(folder)) is None:
        return read_scored(folder)
    done = [read_lists(folder / file for file in files) for files in progress.runs]
    done = [sorted(run_fits, key=lambda fit: fit["fold"]) for run_fits in done if run_fits]
    searches = [fits for search in searches_under_way(folder) if (fits := _trials(folder, search))]
    if not (done or searches):
        guessed = {"simulated": progress.record["config"]["data"] == "demo"}
        return Scored(folder, progress.record | guessed, pd.DataFrame(), [], finished=False)
    # The rows may still be under inspection, and version 0.3.0 wrote only the inspected ones.
    rows, table = read_rows(folder, plain=(folder / layout.PLAIN_ROWS).exists()), pd.DataFrame()
    if fits := [fit for run_fits in done for fit in run_fits]:
        scores = score_table(prediction_frame(fits, rows), progress.record["config"]["reference"])
        order = pd.DataFrame([run_fits[0] for run_fits in done], columns=[*KEYS, "sees"])
        table = order.merge(scores, on=KEYS).merge(timing_table(fits), on=KEYS)
    record = progress.record | data_facts(rows) | {"versions": versions()}
    return Scored(folder, record, table, done, finished=False, searches=searches)


def _trials(folder: Path, search: Search) -> list[Fit]:
    """Return a search's trials so far, with an entry for every fold, or nothing if it has none."""
    trials = {fold: read_journal(journal) for fold, journal in search.journals.items()}
    split = folder / layout.SPLIT.format(**search.wildcards)
    if not (any(trials.values()) and split.exists()):
        return []
    return [
        keys_of(search.wildcards) | {"fold": fold, "trials": list(map(vars, trials.get(fold, [])))}
        for fold in range(len(read_json(split)["folds"]))
    ]
