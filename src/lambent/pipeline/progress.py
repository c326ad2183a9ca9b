"""A run's scores as they stand, whether or not it has finished."""

from pathlib import Path

import pandas as pd

from lambent.evaluation.fits import KEYS, Fit
from lambent.evaluation.scores import score_table
from lambent.evaluation.tables import prediction_frame, timing_table
from lambent.files import read_json
from lambent.pipeline.job import keys_of
from lambent.runs import layout
from lambent.runs.dataset import data_facts, read_rows, rows_files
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
    (rows, is_inspected), table = _current_rows(folder), pd.DataFrame()
    if fits := [fit for run_fits in done for fit in run_fits]:
        scores = score_table(prediction_frame(fits, rows), progress.record["config"]["reference"])
        if not is_inspected:  # which rows are baselines is not settled yet
            scores = scores.drop(columns=scores.filter(like="_without_baselines").columns)
        order = pd.DataFrame([run_fits[0] for run_fits in done], columns=[*KEYS, "sees"])
        table = order.merge(scores, on=KEYS).merge(timing_table(fits), on=KEYS)
    record = progress.record | data_facts(rows) | {"versions": versions()}
    return Scored(folder, record, table, done, finished=False, searches=searches)


def _current_rows(folder: Path) -> tuple[pd.DataFrame, bool]:
    """Return the rows that the fits were made on, and whether their waves have been inspected."""
    plain, inspected = (
        read_rows(folder, plain) if (folder / rows_files(plain)[0]).exists() else None
        for plain in (True, False)
    )
    if inspected is not None and (plain is None or data_facts(plain) == data_facts(inspected)):
        return inspected, True
    return read_rows(folder, plain=True), False


def _trials(folder: Path, search: Search) -> list[Fit]:
    """Return a search's trials so far, with an entry for every fold, or nothing if it has none."""
    trials = {fold: read_journal(journal) for fold, journal in search.journals.items()}
    split = folder / layout.SPLIT.format(**search.wildcards)
    if not (any(trials.values()) and split.exists()):
        return []
    return [
        Fit(**keys_of(search.wildcards), fold=fold, trials=list(map(vars, trials.get(fold, []))))
        for fold in range(len(read_json(split)["folds"]))
    ]
