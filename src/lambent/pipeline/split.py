"""Splits the labelled rows into one protocol's folds."""

from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.protocols import PROTOCOLS, Fold, Settings, UnsupportedError, make_folds
from lambent.files import write_json
from lambent.miner import is_censored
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
        runouts, groups = (
            _runouts(rows, protocol, labelled[np.r_[fold.validation, fold.test]]),
            None,
        )
        if fold.groups is not None:
            own = fold.groups.max() + 1 + pd.factorize(rows["coupon"][runouts])[0]
            groups = np.r_[fold.groups[fold.train], own, fold.groups[fold.validation]].tolist()
        return {
            "train": np.r_[labelled[fold.train], runouts].tolist(),
            "validation": labelled[fold.validation].tolist(),
            "test": labelled[fold.test].tolist(),
            "groups": groups,
        }

    return {"protocol": protocol, "skipped": None, "folds": list(map(listed, folds))}


def _runouts(rows: pd.DataFrame, protocol: str, held_out: np.ndarray) -> np.ndarray:
    """Return the run-outs' rows that join the training rows. No model is judged on them.

    A learning curve counts its coupons, and so has none.
    """
    chosen = is_censored(rows) & (rows["life"] > 0) & (protocol in PROTOCOLS)
    if protocol == "layup":
        layups = rows["layup"].fillna("")
        chosen &= ~layups.isin(layups[held_out])
    return np.flatnonzero(chosen)
