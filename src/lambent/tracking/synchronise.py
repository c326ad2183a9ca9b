"""Brings an MLflow experiment up to date with a run's folder, and never deletes a run.

A run that the folder still holds stays the same run, with its notes. Any other of that folder's
is tagged as superseded.
"""

import json
import math
import re
import shutil
import tempfile
import time
import uuid
from itertools import count
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import (
    Dataset,
    DatasetInput,
    LoggedModelOutput,
    Metric,
    Param,
    RunTag,
    ViewType,
)
from tqdm import tqdm

from lambent.runs import layout
from lambent.runs.results import Scored
from lambent.tracking.artifacts import log_folder
from lambent.tracking.runs import NEAREST, OVERVIEW, PARENT, Run, experiment_name, runs_of

STATUS, CURRENT, SUPERSEDED = "lambent.status", "current", "superseded"
# The name of a saved view of the UI, which shows the current models with their scores.
VIEW = "lambent"
KEY, DIGEST, _TRIALS, _MODEL = (f"lambent.{tag}" for tag in ("key", "digest", "trials", "model"))
# This tag has a run's start and a token. A user's run that copies our tags has another start.
MADE = "lambent.made"
# A run has this tag until its search is done. It holds the start of one of the trials.
_SEARCH = "lambent.search"
# This tag has the address of the run's copy of run.json.
RECORD_LINK = "run_json"
# These follow the reference model, so they can change while the run's own results do not.
_PAIRED = ("mse_difference", "mse_difference_low", "mse_difference_high")
# A run that is kept still comes from the code that made it.
_MADE_WITH = ("mlflow.source.git.commit", "lambent_version")
_COLUMNS = [
    "metrics.`r2`", "params.`feature_set`", "params.`protocol`", "tags.`folder`", "metrics.`mse`",
    "metrics.`mae`", "metrics.`total_s`",
]  # fmt: skip
_VIEW_TAG = f"mlflow.sharedViewState.{VIEW}"
_VIEW_STATE = json.dumps(
    {
        "searchFilter": f"tags.`{STATUS}` = '{CURRENT}' and tags.`{NEAREST}` = 'yes'",
        "orderByKey": "metrics.`r2`",
        "orderByAsc": False,
        "selectedColumns": _COLUMNS,
        "columnOrder": _COLUMNS,
        "columnWidths": {"attributes.`Run Name`": 300} | dict.fromkeys(_COLUMNS, 100),
    }
)
# The kind tells the UI that these are training runs, not traces of a language model.
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development", _VIEW_TAG: _VIEW_STATE}


def synchronise(
    client: MlflowClient,
    scored: Scored,
    *,
    artifact_home: str | None = None,
    scope: str = "",
    released_scope: str | None = None,
) -> str:
    """Bring the run's experiment up to date, and return its id.

    On a server, `scope` tells this folder's runs from others'. Those under `released_scope` may be
    any folder's, so they are taken over if they are the same, and otherwise left alone.
    """
    experiment = _experiment(client, experiment_name(scored), artifact_home)
    keyed = all_runs(client, experiment, f"tags.`{KEY}` != ''")
    stored = sorted(filter(_is_lambents, keyed), key=_is_deleted)
    live_runs = {
        old.info.run_id: old
        for old in stored
        if _scope_and_name(old)[0] == scope and not _is_deleted(old)
    }
    known = [old for old in stored if _scope_and_name(old)[0] == scope]
    # Deleted runs under `released_scope` are ignored, since the earlier version that used this
    # scope may have deleted them itself when another folder was published.
    known += [
        old for old in stored if _scope_and_name(old)[0] == released_scope and not _is_deleted(old)
    ]
    runs = runs_of(scored)

    def supersede(olds: list[Any]) -> bool:
        current = [old for old in olds if old.data.tags.get(STATUS) != SUPERSEDED]
        for old in current:
            _supersede(client, live_runs.pop(old.info.run_id))
        return bool(current)

    def named(*names: str) -> list[Any]:
        return [old for old in live_runs.values() if _scope_and_name(old)[1] in names]

    same = {run.name: next((old for old in known if _is_same(old, run)), None) for run in runs}
    kept = {old.info.run_id for old in same.values() if old}
    # Until the run ends, a model that is not done yet may turn out to be unchanged.
    gone = [
        old
        for old in live_runs.values()
        if scored.finished
        or _scope_and_name(old)[1] in same
        or any(old.data.tags.get("data_hash") != run.tags["data_hash"] for run in runs[:1])
    ]
    changed = supersede([old for old in gone if old.info.run_id not in kept])
    # What the user deleted stays deleted.
    runs = [run for run in runs if not (same[run.name] and _is_deleted(same[run.name]))]
    models = [(same[run.name], run) for run in runs if run.name != OVERVIEW]
    if changed or any(old is None or _stale(old, run, _PAIRED) for old, run in models):
        supersede(named(OVERVIEW))  # with the report and the tables of its day
        same[OVERVIEW] = None
    for run in tqdm(runs, "Recording", unit=" runs", disable=None, leave=False):
        key = {KEY: f"{scope}/{run.name}" if scope else run.name}
        old = same[run.name] or _create(client, experiment, run, key | {_TRIALS: "left out"})
        _complete(client, old, run, key)
    return experiment


def _is_lambents(old: Any) -> bool:
    """Return whether Lambent made a run that has its tags. Up to 0.3.0 it did not set `MADE`."""
    made = old.data.tags.get(MADE, str(old.info.start_time))
    return PARENT not in old.data.tags and made.partition(" ")[0] == str(old.info.start_time)


def _is_deleted(old: Any) -> bool:
    return bool(old.info.lifecycle_stage == "deleted")


def _scope_and_name(old: Any) -> tuple[str, str]:
    scope, _, name = old.data.tags[KEY].rpartition("/")
    return scope, name


def _experiment(client: MlflowClient, name: str, artifact_home: str | None) -> str:
    """Return the id of the experiment of this name, which is created if need be.

    A deleted one keeps its name, and restoring it would bring back everyone's runs in it. So the
    next is numbered.
    """
    names = (name if number == 1 else f"{name} ({number})" for number in count(1))
    while experiment := client.get_experiment_by_name(name := next(names)):
        if experiment.lifecycle_stage != "deleted":
            for key in _EXPERIMENT_TAGS.keys() - experiment.tags.keys():
                client.set_experiment_tag(experiment.experiment_id, key, _EXPERIMENT_TAGS[key])
            if experiment.tags.get(_VIEW_TAG, _VIEW_STATE) != _VIEW_STATE:
                client.set_experiment_tag(experiment.experiment_id, _VIEW_TAG, _VIEW_STATE)
            return str(experiment.experiment_id)
    return str(client.create_experiment(name, artifact_home, _EXPERIMENT_TAGS))


def all_runs(client: MlflowClient, experiment: str, query: str) -> list[Any]:
    """Return every run of an experiment that matches the query, even if it is deleted."""
    page = client.search_runs([experiment], query, ViewType.ALL)
    runs = list(page)
    while page.token:
        page = client.search_runs([experiment], query, ViewType.ALL, page_token=page.token)
        runs += page
    return runs


def _stale(old: Any, run: Run, names: Any) -> list[str]:
    """Return those of the named metrics whose stored value is no longer the run's."""
    return [
        name
        for name in names
        if not math.isnan(was := old.data.metrics.get(name, math.nan))
        and not (name in run.metrics and math.isclose(was, run.metrics[name][-1][1]))
    ]


def _is_same(old: Any, run: Run) -> bool:
    """Return whether a stored run has the same results as `run`.

    Only what both hold is compared, since a later Lambent, or the user, may have logged more.
    The metrics include the fit's times, so a fit that was made again is never the same. A
    search that was under way is the same if `run` has its trials.
    """
    if _SEARCH in old.data.tags:
        has_its_results = old.data.tags[_SEARCH] in run.trial_starts
    else:
        has_its_results = not (run.is_searching or _stale(old, run, run.metrics.keys() - _PAIRED))
    return (
        has_its_results
        and _scope_and_name(old)[1] == run.name
        and DIGEST in old.data.tags
        and (
            run.name != OVERVIEW
            or not (old.data.tags.get(STATUS) == SUPERSEDED or _is_deleted(old))
        )
        and old.data.tags.get("data_hash") == run.tags["data_hash"]
        and all(old.data.params.get(name, value) == value for name, value in run.parameters.items())
    )


def _supersede(client: MlflowClient, old: Any) -> None:
    if old.info.status == "RUNNING":
        client.set_terminated(old.info.run_id, "KILLED")
    client.set_tag(old.info.run_id, STATUS, SUPERSEDED)
    if model := old.data.tags.get(_MODEL):
        client.set_logged_model_tags(model, {STATUS: SUPERSEDED})


def _create(client: MlflowClient, experiment: str, run: Run, tags: dict[str, str]) -> Any:
    start_ms, end_ms = (round(1000 * moment) for moment in run.span or [time.time()] * 2)
    tags = run.tags | tags | {MADE: f"{start_ms} {uuid.uuid4().hex}"}
    if run.is_searching:
        tags[_SEARCH] = run.trial_starts[0]
        return client.create_run(experiment, start_ms, tags, run.name)
    made, status = client.create_run(experiment, start_ms, tags, run.name), "KILLED"
    try:
        _log(client, made.info.run_id, run.metrics, run.parameters, end_ms)
        status = "FAILED" if run.failed else "FINISHED"
    finally:
        client.set_terminated(made.info.run_id, status, end_ms)
    return made if PARENT in tags else client.get_run(made.info.run_id)


def _log(
    client: MlflowClient,
    run_id: str,
    metrics: dict[str, Any],
    parameters: dict[str, Any],
    at_ms: int,
) -> None:
    client.log_batch(
        run_id,
        [
            Metric(name, value, at_ms, step)
            for name, points in metrics.items()
            for step, value in points
        ],
        [Param(name, value) for name, value in parameters.items()],
    )


def _complete(client: MlflowClient, old: Any, run: Run, key: dict[str, str]) -> None:
    """Log what a run lacks or has out of date."""
    run_id, held = old.info.run_id, old.data
    made_with = {name: held.tags[name] for name in _MADE_WITH if name in held.tags}
    tags = run.tags | made_with | key | {STATUS: CURRENT, DIGEST: run.digest()}
    if layout.RECORD in run.files:
        tags[RECORD_LINK] = f"runs:/{run_id}/{layout.RECORD}"
    if tags.items() <= held.tags.items():
        return
    missing = {
        name: points
        for name, points in run.metrics.items()
        if _SEARCH in held.tags or math.isnan(held.metrics.get(name, math.nan))
    }
    stale = {name: run.metrics.get(name, [(0, math.nan)]) for name in _stale(old, run, _PAIRED)}
    parameters = {name: value for name, value in run.parameters.items() if name not in held.params}
    # A search's curves are logged whole as they grow. MLflow drops a point with the same time.
    at_ms = old.info.start_time if _SEARCH in held.tags else round(1000 * time.time())
    _log(client, run_id, missing | stale, parameters, at_ms)
    if run.children and held.tags.get(_TRIALS) == "left out":
        _nest_trials(client, old, run)
    if run.data:
        name, digest = run.data
        dataset = Dataset(name[-500:], digest[:32], "local", json.dumps({"uri": name}))
        client.log_inputs(run_id, [DatasetInput(dataset)])
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in run.files.items():
            Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).write_bytes(content)
        if run.model and _MODEL not in held.tags:
            shutil.copytree(run.model, Path(scratch, "model"))  # for runs:/<id>/model
        log_folder(client, old.info, Path(scratch))
    if model := held.tags.get(_MODEL):
        client.set_logged_model_tags(model, {STATUS: CURRENT})
    elif run.model:
        client.set_tag(run_id, _MODEL, _log_model(client, old, run))
    if _SEARCH in held.tags and run.span and not run.is_searching:
        client.set_terminated(run_id, "FINISHED", round(1000 * run.span[1]))
        client.delete_tag(run_id, _SEARCH)
    # Last, so that a run that was cut off is not taken for a whole one.
    client.log_batch(run_id, tags=[RunTag(name, value) for name, value in tags.items()])


def _nest_trials(client: MlflowClient, old: Any, run: Run) -> None:
    """Give a run a nested run for each trial that has none yet."""
    run_id, experiment, nested = old.info.run_id, old.info.experiment_id, set()
    if _SEARCH in old.data.tags:
        children = all_runs(client, experiment, f"tags.`{PARENT}` = '{run_id}'")
        nested = {child.info.run_name for child in children}
    for trial in run.children:
        if trial.name not in nested:
            _create(client, experiment, trial, {PARENT: run_id})
    if not run.is_searching:
        client.set_tag(run_id, _TRIALS, "nested")


def _log_model(client: MlflowClient, old: Any, run: Run) -> str:
    """Log the run's model, named for its model, feature set and target, and return its id."""
    run_id, now_ms = old.info.run_id, round(1000 * time.time())
    name = re.sub(r"[^\w-]", "_", "{model}-{feature_set}-{target}".format(**run.parameters))[:250]
    model_id: str = client.create_logged_model(
        old.info.experiment_id, name, run_id, {STATUS: CURRENT}, run.parameters
    ).model_id
    client.log_model_artifacts(model_id, str(run.model))
    client.log_outputs(run_id, [LoggedModelOutput(model_id, 0)])
    scores = [metric for metric in ("r2", "mse", "mae") if metric in run.metrics]
    client.log_batch(
        run_id,
        [Metric(metric, run.metrics[metric][0][1], now_ms, 0, model_id) for metric in scores],
    )
    client.finalize_logged_model(model_id, "READY")
    return model_id
