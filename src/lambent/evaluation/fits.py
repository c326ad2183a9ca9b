"""What is recorded of each model's fit on each fold."""

import json
from collections.abc import Iterable
from typing import Any

import pandas as pd

KEYS = ["feature_set", "seed", "protocol", "model"]
_TRIAL_COLUMNS = [
    *KEYS, "fold", "trial", "budget", "validation_mse", "best_so_far", "model_based_pick",
    "started", "seconds", "cpu_seconds", "parameters", "error",
]  # fmt: skip
# One model's fit on one fold, with its `KEYS` and its predictions of the test rows.
Fit = dict[str, Any]


TIMES = ["tune_s", "fit_s", "predict_s"]
CPU_TIMES = ["tune_cpu_s", "fit_cpu_s", "predict_cpu_s"]


def fit_times(started: float, fitting: Iterable[float], predicting: Iterable[float]) -> Fit:
    """Return a fit's times, from the wall and the CPU seconds of fitting and of predicting.

    The times of tuning are 0, for a search to replace.
    """
    wall, cpu = zip((0.0, 0.0), fitting, predicting, strict=True)
    return {"started": started} | dict(zip(TIMES + CPU_TIMES, wall + cpu, strict=True))


def trial_table(fits: Iterable[Fit]) -> pd.DataFrame:
    """Return a table with a row for each trial.

    `best_so_far` is the least validation MSE of its search yet, at any budget.
    """
    rows = [
        {key: fit[key] for key in [*KEYS, "fold"]}
        | trial
        | {"trial": trial["number"], "validation_mse": trial["loss"]}
        | {"parameters": json.dumps(trial["parameters"])}
        for fit in fits
        for trial in fit.get("trials", [])
    ]
    table = pd.DataFrame(rows, columns=_TRIAL_COLUMNS).astype(
        {"validation_mse": float, "cpu_seconds": float}
    )
    searches = [table[key] for key in [*KEYS, "fold"]]
    table["best_so_far"] = (
        table["validation_mse"].groupby(searches).cummin().groupby(searches).ffill()
    )
    started = pd.to_datetime(table["started"].astype(float), unit="s", utc=True)
    return table.assign(started=started.dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ"))
