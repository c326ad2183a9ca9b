"""Brings an MLflow store into line with a run's files."""

import os
import re
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param
from tqdm import tqdm

from lambent.errors import refusal
from lambent.files import atomic
from lambent.tracking.runs import Run, runs_of

_KEY, _DIGEST, _PARENT = "lambent.key", "lambent.digest", "mlflow.parentRunId"
_ARTIFACTS = "mlartifacts"
# Opens the UI on the training runs, not on its pages for language models.
_KIND = {"mlflow.experimentKind": "custom_model_development"}


def update_store(folder: Path) -> None:
    """Work on a private copy and put it back whole, so that a crash leaves no run half recorded.

    Runs whose results are unchanged stay as they are, with any notes that were added to them.
    """
    database = folder / "mlflow.db"
    name, runs = runs_of(folder)
    home = (folder / _ARTIFACTS).absolute().as_uri()
    memory = (
        "/dev/shm"
        if os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 2**30
        else None
    )
    with FileLock(folder / "work/mlflow.lock"), tempfile.TemporaryDirectory(dir=memory) as scratch:
        copy = Path(scratch, "mlflow.db")
        if database.exists() and database.stat().st_size:
            _copy_to_new_home(database, copy, home)
        client = MlflowClient(f"sqlite:///{copy}")
        _synchronise(client, name, runs, folder, home)
        _put_back(copy, database)


def _put_back(copy: Path, database: Path) -> None:
    """In one transaction rather than by a rename, which an open UI or notebook would never see."""
    if not database.exists():
        with atomic(database) as draft:
            shutil.copyfile(copy, draft)
        return
    try:
        with closing(sqlite3.connect(copy)) as new, closing(sqlite3.connect(database)) as old:
            new.backup(old)
    except sqlite3.Error as error:
        raise refusal(database, f"cannot be written ({error})") from error


def _copy_to_new_home(database: Path, copy: Path, home: str) -> None:
    """MLflow stores artifacts' paths whole, and has no call to mend them once the folder moves."""
    try:
        with closing(sqlite3.connect(database)) as old, closing(sqlite3.connect(copy)) as new:
            old.backup(new)
            for (was,) in new.execute(
                "select distinct artifact_location from experiments"
            ).fetchall():
                if was.endswith(f"/{_ARTIFACTS}") and was != home:
                    for table, column in (
                        ("experiments", "artifact_location"),
                        ("runs", "artifact_uri"),
                    ):
                        new.execute(
                            f"update {table} set {column} = replace({column}, ?, ?)", (was, home)
                        )
            new.commit()
    except sqlite3.DatabaseError as error:
        raise refusal(
            database, f"is damaged ({error}). Delete it, and it is built again"
        ) from error


def publish(folder: Path, uri: str) -> str | None:
    """Copy the runs to a server. Return what went wrong, if anything did."""
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
    name, runs = runs_of(folder)
    try:
        _synchronise(MlflowClient(uri), name, runs, folder, None)
    except Exception as error:  # whatever the network or the server did, the results are safe
        return (
            f"The tracking server {re.sub('//[^/]*@', '//', uri)} did not take the runs "
            f"({type(error).__name__})."
        )
    return None


def _synchronise(
    client: MlflowClient, name: str, runs: list[Run], folder: Path, home: str | None
) -> None:
    found = client.get_experiment_by_name(name)
    experiment = found.experiment_id if found else client.create_experiment(name, home, _KIND)
    if found and found.lifecycle_stage == "deleted":
        client.restore_experiment(experiment)
    # A shared server may hold a colleague's runs on other data, or for another target or effort.
    scope = (
        ""
        if home
        else "/".join([runs[-1].tags["data_hash"][:12], *runs[-1].parameters.values(), ""])
    )
    wanted = {scope + run.name: run for run in runs}
    kept = {}
    for old in _search(client, experiment, f"tags.`{_KEY}` != ''"):
        key = old.data.tags[_KEY]
        if key in wanted and key not in kept and old.data.tags.get(_DIGEST) == wanted[key].digest():
            kept[key] = old.info.run_id
        elif key.startswith(scope):
            for stale in [
                *_search(client, experiment, f"tags.`{_PARENT}` = '{old.info.run_id}'"),
                old,
            ]:
                if stale.info.status == "RUNNING":
                    client.set_terminated(stale.info.run_id, "KILLED")
                client.delete_run(stale.info.run_id)
    for key, run in tqdm(wanted.items(), "Recording", unit=" runs", disable=None, leave=False):
        run_id = kept.get(key) or _create(client, experiment, run, {_KEY: key})
        for artifact in run.artifacts:
            client.log_artifact(run_id, str(folder / artifact), artifact.rpartition("/")[0] or None)
        # Last, so that a run that was cut off is replaced next time.
        client.set_tag(run_id, _DIGEST, run.digest())


def _search(client: MlflowClient, experiment: str, query: str) -> list[Any]:
    page = client.search_runs([experiment], query)
    runs = list(page)
    while page.token:
        page = client.search_runs([experiment], query, page_token=page.token)
        runs += page
    return runs


def _create(client: MlflowClient, experiment: str, run: Run, tags: dict[str, str]) -> str:
    now = int(1000 * time.time())
    run_id: str = client.create_run(experiment, now, run.tags | tags, run.name).info.run_id
    status = "KILLED"
    try:
        metrics = [
            Metric(name, value, now, step)
            for name, points in run.metrics.items()
            for step, value in points
        ]
        client.log_batch(
            run_id, metrics, [Param(name, str(value)) for name, value in run.parameters.items()]
        )
        status = "FAILED" if run.failed else "FINISHED"
    finally:
        client.set_terminated(run_id, status)
    for child in run.children:
        _create(client, experiment, child, {_PARENT: run_id})
    return run_id
