"""Searches one model's design space on each fold of one part."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lambent.errors import InputError
from lambent.files import write_json
from lambent.models.base import Model
from lambent.models.lookup import ResolvedModel, find_model
from lambent.models.trials import Trials
from lambent.pipeline.job import Job, folder_of, keys_of, warn, write_progress
from lambent.runs import layout
from lambent.runs.dataset import read_columns
from lambent.runs.folds import Prepared, count_prepared, read_prepared
from lambent.schema import Feature
from lambent.tuning.bohb import best_trial, search
from lambent.tuning.resuming import resume
from lambent.tuning.space import Range, Space


def run(job: Job) -> None:
    keys, params, folds = keys_of(job), job.params, count_prepared(job.input.scaled)
    journals = layout.JOURNALS.format(**job.wildcards)
    # Version 0.1.0 kept a ready table's journals with those of the paper's set.
    released = layout.JOURNALS.format(**dict(job.wildcards.items(), feature_set="paper"))

    def tick(place: int, done: int, planned: int) -> None:
        step = f"fold {place + 1}/{folds}, trial {done + 1}/{planned}"
        write_progress(job.log[0], (place + done / planned) / folds, step)

    tuned = {
        fold.number: tune(
            find_model(keys["model"], job.config),
            fold,
            params.search,
            params.scalers,
            seed=keys["seed"],
            threads=job.threads,
            journals=[folder_of(job) / pattern for pattern in dict.fromkeys([journals, released])],
            code=params.code,
            retuned=params.retuned,
            features=read_columns(job.input.columns),
            tick=partial(tick, place),
        )
        for place, fold in enumerate(read_prepared(job.input.scaled))
    }
    warn(dict.fromkeys(warning for result in tuned.values() for warning in result["warnings"]))
    write_json(job.output[0], tuned)


def narrowed(
    name: str, ranges: dict[str, Range], limits: Mapping[str, Sequence[float]]
) -> dict[str, Range]:
    """Return a model's ranges, with the config's `limits` in place of their bounds."""
    if unknown := set(limits) - set(ranges):
        raise InputError(
            f"config: {name} has no range {min(unknown)!r}; it has {', '.join(ranges)}"
        )
    return {
        key: replace(span, low=limits[key][0], high=limits[key][1]) if key in limits else span
        for key, span in ranges.items()
    }


def _fixed_settings(
    name: str, model: Model, settings: Mapping[str, Any], scalers: Sequence[str]
) -> tuple[dict[str, Any], list[str]]:
    """Return the fixed settings under the model's names, and warnings of any that do nothing."""
    given = settings.get("fixed", {})
    # The default config uses the model's own names, so an alias is the user's, and wins.
    order = sorted(given, key=lambda key: key in model.aliases)
    fixed = {model.aliases.get(key, key): given[key] for key in order}
    if fixed.get("scaler", "none") not in ("none", *scalers):
        raise InputError(f"config: {name}: fixed: the scaler is not one of {', '.join(scalers)}")
    unused = model.unused({key: value for key, value in fixed.items() if key != "scaler"})
    fixed = {key: value for key, value in fixed.items() if key not in unused}
    warnings = [f"{name} has no setting {key!r}, so fixing it has no effect" for key in unused]
    return fixed, warnings + [
        f"{name}'s {key} is fixed at {fixed[key]}, so its range has no effect"
        for key in settings.get("ranges", {})
        if key in fixed
    ] + [
        f"{name}'s range of {key} runs backwards, so it is fixed at {high}"
        for key, (low, high) in settings.get("ranges", {}).items()
        if low > high and key not in fixed
    ]


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def tune(
    resolved: ResolvedModel,
    fold: Prepared,
    settings: Mapping[str, Any],
    scalers: Sequence[str],
    *,
    seed: int,
    threads: int,
    journals: Sequence[Path],
    code: str,
    retuned: str = "",
    features: tuple[Feature, ...] = (),
    tick: Callable[[int, int], None] = lambda done, planned: None,
) -> dict[str, Any]:
    """Return the best parameters, the budget at which they were best, and every trial.

    The journal goes into the first of the folders `journals`. Its name has a digest of the search,
    which `retuned` makes a new one, and a digest of `code`.
    """
    name, model = resolved.name, resolved.model
    if model.space is None:
        raise InputError(f"config: {name} has nothing to tune; take it out of the effort's search")
    train = fold.n_train
    fixed, warnings = _fixed_settings(name, model, settings, scalers)
    ranges = narrowed(name, model.space(train, len(fold.ranking)), settings.get("ranges", {}))
    full_space: Space = {**ranges, "scaler": tuple(scalers)}
    space = {key: span for key, span in full_space.items() if key not in fixed}
    shared = {"seed": seed, "threads": threads, "features": features}
    objective = partial(Trials, model, fold, fixed, settings["budget"], **shared)

    prefix = f"fold{fold.number}-{_digest(fold.search_digest(), settings, scalers, seed, retuned)}"
    journal = journals[0] / f"{prefix}-{_digest(code)}.jsonl"
    # Up to version 0.2.0, a journal's name had one digest of both.
    patterns = [f"{prefix}-*.jsonl", *([] if retuned else [f"fold{fold.number}-{'?' * 12}.jsonl"])]
    earlier = [file for folder in journals for pattern in patterns for file in folder.glob(pattern)]
    resume(journal, earlier, objective)
    plan = {size: settings[size] for size in ("budget", "brackets", "rungs")}
    try:
        trials = search(
            objective(), space, seed=seed + fold.number, journal=journal, tick=tick, **plan
        )
    except InputError as error:
        raise InputError(f"Tuning {name} on fold {fold.number}: {error}") from error
    best = best_trial(trials)
    return {
        "parameters": fixed | best.parameters,
        "budget": best.details.get("rounds", settings["budget"]),
        "curves": best.details.get("curves"),
        "variances": [fold.y[:train].var(), fold.y[train:].var()],
        "tune_s": sum(trial.seconds for trial in trials),
        "tune_cpu_s": sum(
            np.nan if trial.cpu_seconds is None else trial.cpu_seconds for trial in trials
        ),
        "space": {
            key: asdict(span) if isinstance(span, Range) else span for key, span in space.items()
        },
        "fixed": fixed,
        "warnings": warnings,
        "trials": [asdict(replace(trial, details={})) for trial in trials],
    }
