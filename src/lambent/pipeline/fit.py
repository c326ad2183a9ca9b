"""One model's final fit on one fold, and its predictions of the test rows."""

import time
from typing import Any

import numpy as np

from lambent.errors import InputError
from lambent.models.base import Model, Task
from lambent.runs.folds import Prepared


def fit_and_predict(
    model: Model,
    fold: Prepared,
    tuned: dict[str, Any] | None,
    seed: int,
    threads: int,
    coverage: float,
) -> dict[str, Any]:
    """Every model fits the training and validation rows together, for the rounds that were best."""
    if model.space and not tuned:
        raise InputError(
            "config: a model with a design space needs an entry under the effort's search"
        )
    known = len(fold.y)
    mean, deviation = (fold.y.mean(), fold.y.std() or 1.0) if tuned else (0.0, 1.0)
    parameters = dict(tuned["parameters"]) if tuned else {}
    budget = tuned["budget"] if tuned else 1.0
    y = (fold.y - mean) / deviation

    def task(scaler: str, own: dict[str, Any]) -> Task:
        return Task(
            x=fold.x[scaler][:known].astype(float),
            y=y,
            groups=fold.groups,
            ranking=fold.ranking,
            parameters=own,
            budget=budget,
            seed=seed,
            threads=threads,
        )

    scaler = parameters.pop("scaler", model.scaler)
    queries, final = fold.x[scaler][known:].astype(float), task(scaler, parameters)
    start = time.perf_counter()
    fitted = model.fit(final)
    middle = time.perf_counter()
    predicted = np.asarray(fitted.predict(queries), float)
    end = time.perf_counter()
    if not np.isfinite(predicted).all():
        raise InputError(
            f"The final fit on fold {fold.number} diverged, with {parameters}. "
            "Narrow that model's ranges in the config, or take it out of models."
        )
    bounds = (
        fitted.interval(queries, coverage)
        if fitted.interval
        else np.full((2, len(queries)), np.nan)
    )
    lower, upper = (mean + deviation * bound for bound in bounds)
    others = [name for name in fold.x if model.sweep and name != scaler]
    return {
        "fold": fold.number,
        "rows": fold.test_rows.tolist(),
        "prediction": (mean + deviation * predicted).tolist(),
        "lower": lower.tolist(),
        "upper": upper.tolist(),
        "sweep": {
            name: model.fit(task(name, {"scaler": name})).predict(fold.x[name][known:]).tolist()
            for name in others
        },
        "scaler": scaler,
        "tune_s": 0.0,
        "fit_s": middle - start,
        "predict_s": end - middle,
    } | (tuned or {})
