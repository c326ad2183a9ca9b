"""Scores each model with one setting changed at a time, against its usual fit."""

from collections.abc import Sequence
from typing import cast

import pandas as pd

from lambent.evaluation.fits import KEYS, Fit
from lambent.evaluation.resampling import UNPAIRED
from lambent.evaluation.scores import ALL_SEEDS, PAPERS_MODEL, RUN, score_table
from lambent.evaluation.tables import prediction_frame

_KEYS = ["model", "setting", "value", "protocol", "feature_set"]
_SCORES = ["r2", "r2_low", "r2_high", "r2_default", "mse", *UNPAIRED]
# No value can go by this name, since each entrant is named by its setting too.
_USUAL = "usual"


def ablation_table(
    fits: list[Fit], rows: pd.DataFrame, by: Sequence[str] = ALL_SEEDS
) -> pd.DataFrame:
    """Return each value's scores, and its paired difference in MSE from the model's usual fit."""
    tables = []
    for model in dict.fromkeys(fit["model"] for fit in fits if fit.get("ablations")):
        entrants = []
        for fit in (fit for fit in fits if fit["model"] == model):
            entrants.append(fit | {"model": _USUAL})
            entrants += [
                fit | {"model": "{setting}\n{value}".format(**one), "prediction": one["prediction"]}
                for one in fit["ablations"]
            ]
        scores = score_table(prediction_frame(cast(list[Fit], entrants), rows), _USUAL, by)
        usual = scores[scores["model"] == _USUAL][[*by, "r2"]].rename(columns={"r2": "r2_default"})
        scores = scores[scores["model"] != _USUAL].merge(usual, on=list(by))
        scores[["setting", "value"]] = scores["model"].str.split("\n", n=1, expand=True)
        tables.append(scores.assign(model=model))
    columns = list(dict.fromkeys([*_KEYS, *by, *_SCORES]))
    return (
        pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)
    )


def sweep_table(fits: list[Fit], rows: pd.DataFrame) -> pd.DataFrame:
    """Return the scores of the paper's estimator under each scaler, by seed."""
    swept = [
        fit | {"ablations": [one for one in fit.get("ablations", []) if one["setting"] == "scaler"]}
        for fit in fits
        if fit["model"] == PAPERS_MODEL
    ]
    table = ablation_table(cast(list[Fit], swept), rows, RUN)
    table["scaler"] = table["value"].replace("none", "own [-1, 1]")
    return table[[*KEYS, "scaler", "r2", "mse"]]
