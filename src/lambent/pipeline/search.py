"""Searches one model's design space on each fold of some parts."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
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

    def searches(place: int, **options: Any) -> Iterator[tuple[int, Outcome]]:
        shared = {"threads": job.threads, "features": read_columns(job.input.columns[place])}
        for fold in read_prepared(job.input.scaled[place]):
            yield (
                fold.number,
                tune(resolved, fold, params.search, params.scalers, **shared, **options),
            )

    search_parts(job, sum(map(count_prepared, job.input.scaled)), searches)


def search_parts(
    job: Job, folds: int, searches: Callable[..., Iterator[tuple[int, Outcome]]]
) -> None:
    """Write the outcomes that `searches` yields for each of the job's parts, and show progress."""
    journals = [folder_of(job) / layout.JOURNALS.format(**part) for part in job.params.parts]
    results = list[Outcome]()

    def tick(done: int, planned: int) -> None:
        step = f"fold {len(results) + 1}/{folds}, trial {done + 1}/{planned}"
        write_progress(job.log[0], (len(results) + done / planned) / folds, step)

    shared = {"seed": int(job.wildcards.seed), "code": job.params.code, "tick": tick}
    for place, (folder, output) in enumerate(zip(journals, job.output, strict=True)):
        tuned = {}
        for number, outcome in searches(
            place, journals=folder, retuned=job.params.retuned, **shared
        ):
            tuned[number] = outcome
            results.append(outcome)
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
    features: tuple[Feature, ...] = (),
    **options: Any,
) -> Outcome:
    """Tune a model of rows on one fold, with its scaler unless it declares one."""
    model, train = resolved.model, fold.n_train
    if model.scaler:
        settings = {**settings, "fixed": {"scaler": model.scaler, **settings.get("fixed", {})}}
    shared = {"seed": seed, "threads": threads, "features": features}
    outcome = search_fold(
        resolved,
        fold.number,
        settings,
        model.space(train, len(fold.ranking)),
        lambda fixed: Trials(model, fold, fixed, settings["budget"], **shared),
        inputs=(fold.search_digest(), list(map(asdict, features))),
        choices={"scaler": tuple(scalers)},
        seed=seed,
        **options,
    )
    return outcome | {"variances": [fold.y[:train].var(), fold.y[train:].var()]}


def search_fold(
    resolved: ResolvedModel,
    number: int,
    settings: Mapping[str, Any],
    ranges: dict[str, Range],
    objective: Callable[[dict[str, Any]], Any],
    *,
    inputs: object,
    choices: Space,
    seed: int,
    journals: Path,
    code: str,
    retuned: str = "",
    tick: Callable[[int, int], None] = lambda done, planned: None,
) -> Outcome:
    """Return the best parameters, the budget at which they were best, and every trial.

    `objective` makes the search's objective from the fixed settings. The search resumes from its
    journal in the folder `journals` if that is unfinished, and has the same `inputs`, settings,
    `code` and `retuned`.
    """
    name = resolved.name
    fixed, warnings = _fixed_settings(name, resolved.model, settings)
    full_space: Space = {**narrowed(name, ranges, settings.get("ranges", {})), **choices}
    space = {key: span for key, span in full_space.items() if key not in fixed}
    journal = journal_of(journals, number, _digest(inputs, settings, choices, seed, code, retuned))
    plan = {size: settings[size] for size in ("budget", "brackets", "rungs")}
    try:
        trials = search(
            objective(fixed), space, seed=seed + number, journal=journal, tick=tick, **plan
        )
    except InputError as error:
        raise InputError(f"Tuning {name} on fold {number}: {error}") from error
    best = best_trial(trials)
    return {
        "parameters": fixed | best.parameters,
        "budget": best.details.get("rounds", settings["budget"]),
        "curves": best.details.get("curves"),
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
