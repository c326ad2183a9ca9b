"""Splits the labelled rows into the protocols' folds."""

from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.protocols import (
    PROTOCOLS,
    Fold,
    Settings,
    UnsupportedError,
    make_folds,
    values_of,
)
from lambent.fatigue.miner import is_censored
from lambent.files import write_json
from lambent.pipeline.job import Job, folder_of
from lambent.runs.dataset import read_rows


def run(job: Job) -> None:
    rows, seed = read_rows(folder_of(job), plain=True), int(job.wildcards.seed)
    for (protocol, settings), output in zip(job.params.settings.items(), job.output, strict=True):
        write_json(output, split(rows, protocol, Settings(**settings), seed))


def split(rows: pd.DataFrame, protocol: str, settings: Settings, seed: int) -> dict[str, Any]:
    """Return the folds as row numbers of the feature table, or the reason that there are none.

    A fold's `unseen` rows have the value that it holds out, or could have, labelled or not.
    """
    labelled = np.flatnonzero(rows["target"].notna())
    try:
        folds = make_folds(rows.iloc[labelled], protocol, settings, seed)
    except UnsupportedError as reason:
        return {"protocol": protocol, "skipped": str(reason), "folds": []}

    values = None if protocol in PROTOCOLS or settings.curve_size else values_of(rows, protocol)
    # A learning curve counts its coupons, and so has no run-outs.
    ran_out = is_censored(rows) & (rows["life"] > 0) & (not settings.curve_size)

    def listed(fold: Fold) -> dict[str, Any]:
        """Return a fold as lists of row numbers.

        Run-outs join the training rows, and no model is judged on them.
        """
        joining, groups, unseen = ran_out, None, np.zeros(len(rows), bool)
        if values is not None:
            unseen = values.isin([*values[labelled[fold.test]], ""]).to_numpy()
            validating = set(values[labelled[fold.validation]]) - set(values[labelled[fold.train]])
            joining = ran_out & ~unseen & ~values.isin(validating)
        runouts = np.flatnonzero(joining)
        if fold.groups is not None:
            runout_groups = fold.groups.max() + 1 + pd.factorize(rows["coupon"][runouts])[0]
            groups = np.r_[
                fold.groups[fold.train], runout_groups, fold.groups[fold.validation]
            ].tolist()
        return {
            "train": np.r_[labelled[fold.train], runouts].tolist(),
            "validation": labelled[fold.validation].tolist(),
            "test": labelled[fold.test].tolist(),
            "groups": groups,
            "unseen": np.flatnonzero(unseen).tolist(),
        }

    return {"protocol": protocol, "skipped": None, "folds": list(map(listed, folds))}
