"""The SQLite store in a run's folder."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from lambent.errors import refusal
from lambent.files import atomic
from lambent.runs import layout
from lambent.tracking.runs import runs_of
from lambent.tracking.synchronise import synchronise

_ARTIFACT_COLUMNS = {"experiments": "artifact_location", "runs": "artifact_uri"}


def update_store(folder: Path) -> str:
    """Work on a private copy and put it back whole, so that a crash leaves no run half recorded.

    Runs whose results are unchanged stay as they are, with any notes that were added to them.
    Returns the experiment's id.
    """
    database = folder / layout.STORE
    name, runs = runs_of(folder)
    home = (folder / layout.ARTIFACTS).absolute().as_uri()
    with (
        FileLock(folder / layout.STORE_LOCK),
        tempfile.TemporaryDirectory(dir=_memory_folder()) as scratch,
    ):
        copy = Path(scratch, layout.STORE)
        if database.exists() and database.stat().st_size:
            _copy_to_new_home(database, copy, home)
        experiment = synchronise(_client(copy, database), name, runs, folder, artifact_home=home)
        _put_back(copy, database)
    return experiment


def _memory_folder() -> str | None:
    """MLflow commits several times a run, and on a disk each commit waits."""
    roomy = os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 2**30
    return "/dev/shm" if roomy else None


def _client(copy: Path, database: Path) -> MlflowClient:
    """MLflow refuses a store of an older schema until its own command has migrated it."""
    uri = f"sqlite:///{copy}"
    try:
        return MlflowClient(uri)
    except MlflowException:
        upgrade = [sys.executable, "-m", "mlflow", "db", "upgrade", uri]
        if subprocess.run(upgrade, capture_output=True, check=False).returncode:
            cause = "cannot be migrated by this MLflow; a newer one may have written it"
            advice = "Upgrade MLflow, or move the file away and it is built again"
            raise refusal(database, f"{cause}. {advice}") from None
    return MlflowClient(uri)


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
            for (was,) in new.execute("select artifact_location from experiments").fetchall():
                if was.endswith(f"/{layout.ARTIFACTS}") and was != home:
                    for table, column in _ARTIFACT_COLUMNS.items():
                        moving = f"update {table} set {column} = replace({column}, ?, ?)"
                        new.execute(moving, (was, home))
            new.commit()
    except sqlite3.DatabaseError as error:
        raise refusal(
            database, f"is damaged ({error}). Delete it, and it is built again"
        ) from error
