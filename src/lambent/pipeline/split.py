"""Splits the labelled rows into one protocol's folds."""

from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.protocols import Fold, Settings, UnsupportedError, make_folds
from lambent.files import write_json
from lambent.pipeline.job import Job, folder_of
from lambent.runs.dataset import read_rows


def run(job: Job) -> None:
    rows, settings = read_rows(folder_of(job)), Settings(**job.params.settings)
    folds = split(rows, job.wildcards.protocol, settings, int(job.wildcards.seed))
    write_json(job.output[0], folds)


def split(rows: pd.DataFrame, protocol: str, settings: Settings, seed: int) -> dict[str, Any]:
    """The folds as row numbers of the feature table, or the reason that there are none."""
    labelled = np.flatnonzero(rows["target"].notna())
    try:
        folds = make_folds(rows.iloc[labelled], protocol, settings, seed)
    except UnsupportedError as reason:
        return {"protocol": protocol, "skipped": str(reason), "folds": []}

    def listed(fold: Fold) -> dict[str, Any]:
        known = np.r_[fold.train, fold.validation]
        return {
            "train": labelled[fold.train].tolist(),
            "validation": labelled[fold.validation].tolist(),
            "test": labelled[fold.test].tolist(),
            "groups": None if fold.groups is None else fold.groups[known].tolist(),
        }

    return {"protocol": protocol, "skipped": None, "folds": list(map(listed, folds))}
