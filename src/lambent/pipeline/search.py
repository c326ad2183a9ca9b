"""Searches one model's design space on one fold."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from lambent.errors import InputError
from lambent.files import write_text
from lambent.models.base import Model
from lambent.models.lookup import Found
from lambent.pipeline.trials import Trials
from lambent.runs.folds import Prepared
from lambent.schema import Feature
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


def _settled(
    name: str, model: Model, settings: Mapping[str, Any], scalers: Sequence[str]
) -> tuple[dict[str, Any], list[str]]:
    """The fixed settings under the model's own names, and warnings of those that do nothing."""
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


def tune(
    found: Found,
    fold: Prepared,
    settings: Mapping[str, Any],
    scalers: Sequence[str],
    *,
    seed: int,
    threads: int,
    journals: Path,
    code: str,
    features: tuple[Feature, ...] = (),
    released: tuple[Path, str | None] | None = None,
    tick: Callable[[int, int], None] = lambda done, planned: None,
) -> dict[str, Any]:
    """Return the best parameters, the budget at which they were best, and every trial.

    `code` stands for the trials' code and libraries. `released` is the folder and the digest under
    which version 0.1.0 kept this search's journal, which is resumed too.
    """
    name, model = found.name, found.model
    if model.space is None:
        raise InputError(f"config: {name} has nothing to tune; take it out of the effort's search")
    train = fold.n_train
    fixed, warnings = _settled(name, model, settings, scalers)
    ranges = narrowed(name, model.space(train, len(fold.ranking)), settings.get("ranges", {}))
    whole: Space = {**ranges, "scaler": tuple(scalers)}
    space = {key: span for key, span in whole.items() if key not in fixed}
    shared = {"seed": seed, "threads": threads, "features": features}
    objective = Trials(model, fold, fixed, settings["budget"], **shared)

    def journal_for(folder: Path, code: str | None) -> Path:
        """A journal belongs to one search: other rows, settings or code start another."""
        said = json.dumps([fold.search_digest(), settings, scalers, seed, code])
        return folder / f"fold{fold.number}-{hashlib.sha256(said.encode()).hexdigest()[:12]}.jsonl"

    journal = journal_for(journals, code)
    earlier = journal_for(*released) if released else journal
    # Only once, or its trials would join those of a later library.
    resumed = earlier.with_suffix(".resumed")
    # That version ignored an alias, so its losses hold only without one.
    aliased = settings.get("fixed", {}).keys() & model.aliases.keys()
    if earlier.exists() and not (journal.exists() or resumed.exists() or aliased):
        write_text(journal, earlier.read_text("utf-8"))
        resumed.touch()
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
        "tune_cpu_s": sum(np.nan if own.cpu_seconds is None else own.cpu_seconds for own in trials),
        "space": {
            key: asdict(span) if isinstance(span, Range) else span for key, span in space.items()
        },
        "fixed": fixed,
        "warnings": warnings,
        "trials": [asdict(replace(trial, details={})) for trial in trials],
    }
