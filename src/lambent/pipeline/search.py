"""Searches one model's design space on each fold of some parts."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from lambent.errors import InputError
from lambent.evaluation.fits import Outcome
from lambent.files import write_json
from lambent.models.base import Model
from lambent.models.lookup import ResolvedModel, find_model
from lambent.models.trials import Trials
from lambent.pipeline.job import Job, folder_of, warn, write_progress
from lambent.runs import layout
from lambent.runs.dataset import read_columns
from lambent.runs.folds import Prepared, count_prepared, read_prepared
from lambent.schema import Feature
from lambent.tuning.bohb import best_trial, search
from lambent.tuning.journal import finish_searches, journal_of
from lambent.tuning.space import Range, Space


def run(job: Job) -> None:
    params, resolved = job.params, find_model(job.wildcards.model, job.config)
    journals = [folder_of(job) / layout.JOURNALS.format(**part) for part in job.params.parts]
    folds, results = sum(map(count_prepared, job.input.scaled)), list[Outcome]()

    def tick(done: int, planned: int) -> None:
        step = f"fold {len(results) + 1}/{folds}, trial {done + 1}/{planned}"
        write_progress(job.log[0], (len(results) + done / planned) / folds, step)

    files = zip(job.input.columns, job.input.scaled, journals, job.output, strict=True)
    for columns, scaled, folder, output in files:
        tuned = {}
        for fold in read_prepared(scaled):
            tuned[fold.number] = tune(
                resolved,
                fold,
                params.search,
                params.scalers,
                seed=int(job.wildcards.seed),
                threads=job.threads,
                journals=folder,
                code=params.code,
                retuned=params.retuned,
                features=read_columns(columns),
                tick=tick,
            )
            results.append(tuned[fold.number])
        write_json(output, tuned)
    # Only now, since Snakemake discards every output of a job that was cut off.
    for folder in journals:
        finish_searches(folder)
    warn(dict.fromkeys(warning for result in results for warning in result["warnings"]))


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
    name: str, model: Model, settings: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Return the fixed settings under the model's names, and warnings of any that do nothing."""
    given = settings.get("fixed", {})
    # The default config uses the model's own names, so an alias is the user's, and wins.
    order = sorted(given, key=lambda key: key in model.aliases)
    fixed = {model.aliases.get(key, key): given[key] for key in order}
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
    journals: Path,
    code: str,
    retuned: str = "",
    features: tuple[Feature, ...] = (),
    tick: Callable[[int, int], None] = lambda done, planned: None,
) -> Outcome:
    """Return the best parameters, the budget at which they were best, and every trial.

    The search resumes from its journal in the folder `journals` if that is unfinished, and has the
    same rows, settings, `code` and `retuned`.
    """
    name, model = resolved.name, resolved.model
    train = fold.n_train
    fixed, warnings = _fixed_settings(name, model, settings)
    ranges = narrowed(name, model.space(train, len(fold.ranking)), settings.get("ranges", {}))
    full_space: Space = {**ranges, "scaler": tuple(scalers)}
    space = {key: span for key, span in full_space.items() if key not in fixed}
    shared = {"seed": seed, "threads": threads, "features": features}
    objective = Trials(model, fold, fixed, settings["budget"], **shared)

    inputs = (fold.search_digest(), list(map(asdict, features)), settings, scalers, seed)
    journal = journal_of(journals, fold.number, _digest(*inputs, code, retuned))
    plan = {size: settings[size] for size in ("budget", "brackets", "rungs")}
    try:
        trials = search(
            objective, space, seed=seed + fold.number, journal=journal, tick=tick, **plan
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
