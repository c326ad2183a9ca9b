"""Makes an MLflow experiment hold just the given runs, keeping those that it has already."""

import time
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param
from tqdm import tqdm

from lambent.tracking.runs import Run

_KEY, _DIGEST, _PARENT = "lambent.key", "lambent.digest", "mlflow.parentRunId"
# Tells the UI that these are training runs, not traces of a language model.
_KIND = {"mlflow.experimentKind": "custom_model_development"}


def synchronise(
    client: MlflowClient,
    name: str,
    runs: list[Run],
    folder: Path,
    *,
    artifact_home: str | None = None,
    scope: str = "",
) -> str:
    """Return the experiment's id. `scope` opens these runs' keys; other runs are left alone."""
    experiment, created_ms = _experiment(client, name, artifact_home)
    wanted = {scope + run.name: run for run in runs}
    digests = {key: run.digest() for key, run in wanted.items()}
    kept: dict[str, str] = {}
    for old in _search(client, experiment, f"tags.`{_KEY}` != ''"):
        key = old.data.tags[_KEY]
        if key in wanted and key not in kept and old.data.tags.get(_DIGEST) == digests[key]:
            kept[key] = old.info.run_id
        elif key.startswith(scope):
            _delete(client, experiment, old)
    for key, run in tqdm(wanted.items(), "Recording", unit=" runs", disable=None, leave=False):
        run_id = kept.get(key) or _create_family(client, experiment, created_ms, run, key)
        for artifact in run.artifacts:
            client.log_artifact(run_id, str(folder / artifact), artifact.rpartition("/")[0] or None)
        # Last, so that a run that was cut off is replaced next time.
        client.set_tag(run_id, _DIGEST, digests[key])
    return experiment


def _experiment(
    client: MlflowClient, name: str, artifact_home: str | None
) -> tuple[str, int | None]:
    """Its id, and when it was created."""
    found = client.get_experiment_by_name(name)
    if found is None:
        found = client.get_experiment(client.create_experiment(name, artifact_home, _KIND))
    elif found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    return str(found.experiment_id), found.creation_time


def _delete(client: MlflowClient, experiment: str, parent: Any) -> None:
    children = _search(client, experiment, f"tags.`{_PARENT}` = '{parent.info.run_id}'")
    for run in [*children, parent]:
        if run.info.status == "RUNNING":
            client.set_terminated(run.info.run_id, "KILLED")
        client.delete_run(run.info.run_id)


def _search(client: MlflowClient, experiment: str, query: str) -> list[Any]:
    page = client.search_runs([experiment], query)
    runs = list(page)
    while page.token:
        page = client.search_runs([experiment], query, page_token=page.token)
        runs += page
    return runs


def _create_family(
    client: MlflowClient, experiment: str, created_ms: int | None, run: Run, key: str
) -> str:
    """Children are dated before the experiment, or they would fill the UI's first 100 rows."""
    now = int(1000 * time.time())
    run_id = _create(client, experiment, run, {_KEY: key}, now)
    opened = min(created_ms or now, now)
    for number, child in enumerate(run.children, 1):
        _create(client, experiment, child, {_PARENT: run_id}, opened - number)
    return run_id


def _create(
    client: MlflowClient, experiment: str, run: Run, tags: dict[str, str], start_ms: int
) -> str:
    run_id: str = client.create_run(experiment, start_ms, run.tags | tags, run.name).info.run_id
    status = "KILLED"
    try:
        metrics = [
            Metric(name, value, start_ms, step)
            for name, points in run.metrics.items()
            for step, value in points
        ]
        client.log_batch(
            run_id, metrics, [Param(name, str(value)) for name, value in run.parameters.items()]
        )
        status = "FAILED" if run.failed else "FINISHED"
    finally:
        client.set_terminated(run_id, status, start_ms + round(1000 * run.seconds))
    return run_id
