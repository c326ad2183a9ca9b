"""What is recorded of each model's fit on each fold."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

import pandas as pd

KEYS = ["feature_set", "seed", "protocol", "model"]
_TRIAL_COLUMNS = [
    *KEYS, "fold", "trial", "budget", "validation_mse", "best_so_far", "model_based_pick",
    "started", "seconds", "cpu_seconds", "parameters", "error",
]  # fmt: skip


class FitKeys(TypedDict):
    """What tells one model's fits from the others', whatever the fold."""

    feature_set: str
    seed: int
    protocol: str
    model: str


class Times(TypedDict, total=False):
    """When a fit started, and its wall and CPU seconds. Version 0.1.0 kept only the wall's."""

    started: float
    tune_s: float
    fit_s: float
    predict_s: float
    tune_cpu_s: float
    fit_cpu_s: float
    predict_cpu_s: float


class Outcome(Times, total=False):
    """What tuning, fitting and predicting gave on one fold. Each stage adds its part."""

    fold: int
    code: str
    warnings: list[str]
    # The search: its best settings, their budget and curves, and what it tried.
    parameters: dict[str, Any]
    budget: float
    curves: list[list[float]] | None
    variances: list[float]
    space: dict[str, Any]
    fixed: dict[str, Any]
    trials: list[dict[str, Any]]
    # The fit. `curve` has the fields of the S–N curve that gave the labels, if one did.
    sees: str
    scaler: str
    settings: dict[str, str]
    curve: tuple[float, ...]
    training_mean: float
    saved: dict[str, Any]
    # The test rows, by their numbers. An ablation has a `setting`, a `value` and a `prediction`.
    rows: list[int]
    prediction: list[float]
    lower: list[float]
    upper: list[float]
    ablations: list[dict[str, Any]]
    # A model of whole coupons may also give these.
    damage: list[float]
    damage_lower: list[float]
    damage_upper: list[float]
    remaining_cycles: list[float]
    remaining_lower: list[float]
    remaining_upper: list[float]
    life_bounded: list[bool]


class Fit(FitKeys, Outcome):
    """One model's fit on one fold, as its JSON file holds it."""


def picked(fit: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Return those of the named fields that a fit has."""
    return {name: fit[name] for name in names if name in fit}


TIMES = ["tune_s", "fit_s", "predict_s"]
CPU_TIMES = ["tune_cpu_s", "fit_cpu_s", "predict_cpu_s"]


def fit_times(started: float, fitting: Iterable[float], predicting: Iterable[float]) -> Times:
    """Return a fit's times, from the wall and the CPU seconds of fitting and of predicting.

    The times of tuning are 0, for a search to replace.
    """
    (fit_s, fit_cpu_s), (predict_s, predict_cpu_s) = fitting, predicting
    return Times(
        started=started,
        tune_s=0.0,
        fit_s=fit_s,
        predict_s=predict_s,
        tune_cpu_s=0.0,
        fit_cpu_s=fit_cpu_s,
        predict_cpu_s=predict_cpu_s,
    )


def trial_table(fits: Iterable[Fit]) -> pd.DataFrame:
    """Return a table with a row for each trial.

    `best_so_far` is the least validation MSE of its search yet, at any budget.
    """
    rows = [
        picked(fit, [*KEYS, "fold"])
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
