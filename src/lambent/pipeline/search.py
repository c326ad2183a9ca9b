"""Searches one model's design space on one fold."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from lambent.errors import InputError
from lambent.files import write_text
from lambent.models.base import Task, load_model
from lambent.runs.folds import Prepared
from lambent.tuning.bohb import best_trial, search
from lambent.tuning.space import Range, Space


def narrowed(
    name: str, ranges: dict[str, Range], limits: Mapping[str, Sequence[float]]
) -> dict[str, Range]:
    if unknown := set(limits) - set(ranges):
        raise InputError(
            f"config: {name} has no range {min(unknown)!r}; it has {', '.join(ranges)}"
        )
    return {
        key: replace(span, low=limits[key][0], high=limits[key][1]) if key in limits else span
        for key, span in ranges.items()
    }


def tune(
    name: str,
    fold: Prepared,
    settings: Mapping[str, Any],
    scalers: Sequence[str],
    *,
    seed: int,
    threads: int,
    journals: Path,
    code: str,
    released_code: str | None = None,
) -> dict[str, Any]:
    """Return the best parameters, the budget at which they were best, and every trial.

    `code` is a digest of the search's code. A journal kept under `released_code` is resumed too.
    """
    model = load_model(name)
    if model.space is None:
        raise InputError(f"config: {name} has nothing to tune; take it out of the effort's search")
    train, known = fold.n_train, len(fold.y)
    # On a standard target the paper's penalties mean the same whatever the label's unit.
    deviation = fold.y[:train].std() or 1.0
    y = (fold.y - fold.y[:train].mean()) / deviation
    fixed = settings.get("fixed", {})
    ranges = narrowed(name, model.space(train, len(fold.ranking)), settings.get("ranges", {}))
    space: Space = {**ranges, "scaler": tuple(scalers)}

    def objective(parameters: dict[str, Any], budget: float) -> tuple[float, dict[str, Any]]:
        own = fixed | parameters
        x = fold.x[own.pop("scaler")]
        validation = (x[train:known], y[train:])
        task = Task(
            x=x[:train],
            y=y[:train],
            ranking=fold.ranking,
            validation=validation,
            parameters=own,
            budget=budget,
            seed=seed,
            threads=threads,
        )
        fitted = model.fit(task)
        if fitted.curves is None:
            return np.mean((fitted.predict(validation[0]) - validation[1]) ** 2) * deviation**2, {}
        curves = np.array(fitted.curves) * deviation**2
        stop = int(curves[1].argmin())
        kept = {"curves": curves.tolist()} if budget == settings["budget"] else {}
        return curves[1, stop], {"rounds": stop + 1} | kept

    def journal_for(code: str) -> Path:
        """A journal belongs to one search: other rows, settings or code start another."""
        said = json.dumps([fold.search_digest(), settings, scalers, seed, code])
        return (
            journals / f"fold{fold.number}-{hashlib.sha256(said.encode()).hexdigest()[:12]}.jsonl"
        )

    journal, earlier = journal_for(code), journal_for(released_code or code)
    if earlier.exists() and not journal.exists():
        write_text(journal, earlier.read_text("utf-8"))
    plan = {size: settings[size] for size in ("budget", "brackets", "rungs")}
    try:
        trials = search(objective, space, seed=seed + fold.number, journal=journal, **plan)
    except InputError as error:
        raise InputError(f"Tuning {name} on fold {fold.number}: {error}") from error
    best = best_trial(trials)
    return {
        "parameters": fixed | best.parameters,
        "budget": best.details.get("rounds", settings["budget"]),
        "curves": best.details.get("curves"),
        "variances": [fold.y[:train].var(), fold.y[train:].var()],
        "tune_s": sum(trial.seconds for trial in trials),
        "trials": [asdict(replace(trial, details={})) for trial in trials],
    }
