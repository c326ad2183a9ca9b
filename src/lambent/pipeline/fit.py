"""Makes one model's final fit on each fold of some parts, and predicts the test rows."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lambent.errors import InputError
from lambent.evaluation.fits import Outcome, fit_times
from lambent.evaluation.protocols import is_curve_point
from lambent.files import read_json, write_json
from lambent.models.ablating import add_ablations
from lambent.models.base import Fitted, Task
from lambent.models.lookup import ResolvedModel, find_model
from lambent.models.saved import save_fit
from lambent.pipeline.job import Job, keys_of
from lambent.runs.dataset import read_columns
from lambent.runs.folds import Prepared, read_prepared
from lambent.schema import Feature
from lambent.stopwatch import Stopwatch


def run(job: Job) -> None:
    """Fit and predict each fold of the job's parts.

    Only the fit under `random`, which has one fold, is saved.
    """
    resolved = find_model(job.wildcards.model, job.config)
    resolved.model.warm_up()
    for place, keys in enumerate(map(keys_of, job.params.parts)):
        features = read_columns(job.input.columns[place])
        tuned = read_json(job.input.tuned[place]) if job.input.tuned else {}
        (saved := Path(job.output.saved[place])).mkdir(exist_ok=True)
        options: dict[str, Any] = {
            "seed": keys["seed"],
            "threads": job.threads,
            "coverage": job.params.coverage,
            "save_to": saved if keys["protocol"] == "random" else None,
            "ablations": {} if is_curve_point(keys["protocol"]) else job.params.ablations,
        }
        fits = [
            {**keys, "code": job.params.code}
            | fit_and_predict(resolved, fold, features, tuned.get(str(fold.number)), **options)
            for fold in read_prepared(job.input.scaled[place])
        ]
        write_json(job.output.fitted[place], fits)


def fit_and_predict(
    resolved: ResolvedModel,
    fold: Prepared,
    features: tuple[Feature, ...],
    tuned: Outcome | None,
    *,
    seed: int,
    threads: int,
    coverage: float,
    save_to: Path | None = None,
    ablations: Mapping[str, Any] | None = None,
) -> Outcome:
    """Fit a model on one fold, and return its predictions of the test rows, with their intervals.

    Every model fits the training and validation rows together, for the rounds that were best. An
    ablation keeps the other settings that the search chose.
    """
    model = resolved.model
    if model.space and not tuned:
        raise InputError(
            f"config: {resolved.name} has a design space, so it needs a search in the effort"
        )
    known = len(fold.y)
    mean, deviation = (fold.y.mean(), fold.y.std() or 1.0) if tuned else (0.0, 1.0)
    parameters = dict(tuned["parameters"]) if tuned else {}
    budget = tuned["budget"] if tuned else 1.0
    y = (fold.y - mean) / deviation

    def task(scaler: str, task_parameters: dict[str, Any]) -> Task:
        return Task(
            x=fold.x[scaler][:known].astype(float),
            y=y,
            groups=fold.groups,
            ranking=fold.ranking,
            parameters=task_parameters,
            budget=budget,
            seed=seed,
            threads=threads,
            features=features,
            scaler=scaler,
        )

    scaler = parameters.pop("scaler", model.scaler or "none")
    if scaler not in fold.x:
        raise InputError(
            f"{resolved.name} wants the scaler {scaler!r}; add it to scalers in the config"
        )
    queries, final = fold.x[scaler][known:].astype(float), task(scaler, parameters)
    watch = Stopwatch()
    fitted = model.fit(final)
    fitting = watch.lap()
    predicted = _predictions(resolved.name, fitted, queries)
    predicting = watch.lap()
    if not np.isfinite(predicted).all():
        raise InputError(
            f"The final fit of {resolved.name} on fold {fold.number} diverged, with {parameters}. "
            "Narrow that model's ranges in the config, or take it out of models."
        )
    bounds = (
        fitted.interval(queries, coverage)
        if fitted.interval
        else np.full((2, len(queries)), np.nan)
    )
    lower, upper = (mean + deviation * np.ravel(bound) for bound in bounds)
    fit: Outcome = {
        "fold": fold.number,
        "rows": fold.test_rows.tolist(),
        "curve": fold.curve,
        "prediction": (mean + deviation * predicted).tolist(),
        "lower": lower.tolist(),
        "upper": upper.tolist(),
        "training_mean": fold.y.mean(),
        "scaler": scaler,
        "settings": {name: _as_text(value) for name, value in fitted.settings.items()},
        "sees": "features",
        "warnings": [],
        **fit_times(watch.started, fitting, predicting),
    }
    if tuned:
        fit |= tuned
    if save_to:
        scale = {"mean": mean, "deviation": deviation, "ranking": fold.ranking.tolist()}
        save_fit(save_to, resolved, fitted, fit, **scale)

    def predict(change: dict[str, Any]) -> np.ndarray:
        changed = parameters | change
        changed_scaler = changed.pop("scaler", scaler)
        variant, rows = model.fit(task(changed_scaler, changed)), fold.x[changed_scaler][known:]
        return np.asarray(
            mean + deviation * _predictions(resolved.name, variant, rows.astype(float))
        )

    if ablations := dict(ablations or {}):
        if ablations.get("scaler") == "all":
            ablations["scaler"] = list(fold.x)
        usual = {**fitted.settings, **parameters, "scaler": scaler}
        add_ablations(fit, resolved, ablations, usual, predict)
    return fit


def _as_text(setting: Any) -> str:
    """Return a setting as one line, which names a function without its address in memory."""
    return " ".join(re.sub(" at 0x[0-9a-f]+", "", str(setting)).split())


def _predictions(name: str, fitted: Fitted, queries: np.ndarray) -> np.ndarray:
    """Return a fit's predictions, refusing a fit of the wrong type or a result of wrong size."""
    if not isinstance(fitted, Fitted):
        raise InputError(f"The fit of {name} gave a {type(fitted).__name__}, not a lambent.Fitted.")
    predicted = np.asarray(fitted.predict(queries), float)
    if predicted.size != len(queries):
        raise InputError(
            f"{name} predicted an array of shape {predicted.shape} for {len(queries)} rows."
        )
    return predicted.ravel()
