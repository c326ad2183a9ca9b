"""The SQLite store in a run's folder."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from lambent.errors import refusal
from lambent.files import atomic
from lambent.runs import layout
from lambent.runs.results import Scored
from lambent.tracking.synchronise import synchronise

_ARTIFACT_COLUMNS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}
_MOST_TRIES = 5
T = TypeVar("T")


def update_store(folder: Path, scored: Scored) -> str:
    """Bring the store up to date with the run's files, and return the experiment's id."""
    return edit_run_store(
        folder, lambda client, home: synchronise(client, scored, artifact_home=home)
    )


def edit_run_store(folder: Path, work: Callable[[MlflowClient, str], T]) -> T:
    """Call `edit_store` on a run's store, while holding its lock."""
    with FileLock(folder / layout.STORE_LOCK):
        return edit_store(folder / layout.STORE, folder / layout.ARTIFACTS, work)


def edit_store(database: Path, artifacts: Path, work: Callable[[MlflowClient, str], T]) -> T:
    """Call `work` on a private copy of a store, put the copy back, and return the result.

    It is put back whole, so that a crash leaves no run half recorded. `work` gets a client and the
    address of the artifacts' folder. A missing store is created.
    """
    home = artifacts.absolute().as_uri()
    for _ in range(_MOST_TRIES):
        with tempfile.TemporaryDirectory(dir=_memory_folder()) as scratch:
            copy, before = Path(scratch, layout.STORE), _state(database)
            if before:
                _copy_to_new_home(database, copy, home)
            result = work(_client(copy, database), home)
            # Otherwise a note was written meanwhile, which putting the copy back would lose.
            if is_unchanged := _state(database) == before:
                _put_back(copy, database)
            copy.write_bytes(b"")  # MLflow keeps the file open, and so in memory
            if is_unchanged:
                return result
    raise refusal(database, "is being written by something else. Try again once that has stopped")


def _state(database: Path) -> bytes:
    """Return SQLite's header, which counts the commits. It is empty if there is no store."""
    if not database.exists():
        return b""
    with database.open("rb") as file:
        return file.read(100)


def _memory_folder() -> str | None:
    """Return a folder in memory, if there is one with room.

    MLflow commits several times for each run, and on a disk each commit waits.
    """
    roomy = os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 2**30
    return "/dev/shm" if roomy else None


def _client(copy: Path, database: Path) -> MlflowClient:
    """Return a client of the store's copy, which is first migrated if need be.

    MLflow refuses a store of an older schema until its own command has migrated it.
    """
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
    """Write the copy over the store.

    It takes one transaction rather than a rename, which an open UI or notebook would never see.
    """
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
    """Copy the store, and point its artifacts' paths at `home`.

    MLflow stores artifacts' paths whole, and has no call to mend them once the folder moves.
    """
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
