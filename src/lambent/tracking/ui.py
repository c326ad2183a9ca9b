"""Serves one run's MLflow store on loopback, or those of a folder of runs, and keeps it fresh."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import quote

import psutil
from mlflow import MlflowClient

from lambent.errors import InputError
from lambent.runs import layout
from lambent.runs.progress import read_progress, searches_under_way, written_at
from lambent.runs.results import Scored
from lambent.tracking.combined import combine
from lambent.tracking.store import edit_run_store, update_store
from lambent.tracking.synchronise import VIEW

_POLL_S = 2
# After a refresh it waits this many times as long, so that the run keeps most of its cores.
_REST = 5
# A line for each request would bury the link.
_QUIET = ["--uvicorn-opts", "--no-access-log"]


def find_runs(root: Path) -> list[Path]:
    """Return the runs' folders: `root` itself, or else those in it, or else those in results/."""
    for within in ("", "*/", "results/*/"):
        names = (layout.RECORD, layout.PLAN, layout.STORE_LOCK)
        marks = (path for name in names for path in root.glob(within + name))
        depth = len(root.parts) + within.count("/")
        if folders := {Path(*path.parts[:depth]) for path in marks}:
            return sorted(folders)
    raise InputError(f"There is no run in {root.absolute()}. Start one with: lambent run")


class Shown:
    """The store that the UI serves: a lone run's own, or else one that combines the runs'."""

    def __init__(self, root: Path, scores: Callable[[Path], Scored]) -> None:
        self._scores, folders = scores, find_runs(root)
        # A folder of runs that was asked for by name may yet get a second.
        self._alone = (
            folders[0] if folders == [root] or (root == Path() and not folders[1:]) else None
        )
        self.store = (
            self._alone / layout.STORE if self._alone else folders[0].parent / layout.COMBINED_STORE
        )
        self._progress: dict[Path, Any] = {}
        self._experiments: dict[Path, str] = {}
        self._ids: list[str] = []
        self._written: list[int] = []

    def refresh(self) -> list[str]:
        """Record the new trials and models. Return the ids of the experiments to show."""
        folders = [self._alone] if self._alone else find_runs(self.store.parent)
        for folder in folders:
            try:
                self._follow(folder)
            except (InputError, OSError) as error:
                if self._alone and not self._experiments:
                    raise
                if folder not in self._progress:
                    print(f"Warning: {error}", file=sys.stderr)
                self._progress[folder] = self._progress.get(folder)
        if self._alone:
            return list(self._experiments.values())
        shown = {folder.name: folder for folder in folders if folder in self._experiments}
        if not shown:
            raise InputError(f"None of the runs in {self.store.parent} can be shown.")
        files = [self.store, *(folder / layout.STORE for folder in shown.values())]
        if all(map(Path.exists, files[1:])) and self._written != _times(files):
            ids = combine(self.store, shown)
            keys = ((name, self._experiments[folder]) for name, folder in shown.items())
            self._ids = [ids[key] for key in keys if key in ids]
            self._written = _times(files)
        return self._ids

    def _follow(self, folder: Path) -> None:
        progress = (read_progress(folder), searches_under_way(folder))
        if folder in self._progress and progress == self._progress[folder]:
            return
        if progress[0] or (folder / layout.RECORD).exists() or not (folder / layout.STORE).exists():
            self._experiments[folder] = update_store(folder, self._scores(folder))
        else:  # the run's outputs were deleted, and the store has what they were
            self._experiments[folder] = edit_run_store(folder, _latest_experiment)
        self._progress[folder] = progress


def _latest_experiment(client: MlflowClient, _: str) -> str:
    return str(client.search_experiments(order_by=["creation_time DESC"])[0].experiment_id)


def _times(files: list[Path]) -> list[int]:
    return list(map(written_at, files))


def _link(port: int, experiments: list[str]) -> str:
    """Return the address of the UI's page that shows these experiments.

    The bare address opens on MLflow's pages for language models, which would be empty.
    """
    page = f"experiments/{experiments[0]}/runs?" if experiments else "experiments?"
    if experiments[1:]:
        page = f"compare-experiments/s?experiments={quote(json.dumps(experiments))}&"
    return f"http://127.0.0.1:{port}/#/{page}workflowType=machine_learning&viewStateShareKey={VIEW}"


def _require_port(port: int) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            raise InputError(
                f"Port {port} cannot be used ({error}). Choose another with --port."
            ) from error


def _answers(port: int) -> bool:
    with suppress(OSError, HTTPException), closing(HTTPConnection("127.0.0.1", port, 5)) as server:
        server.request("GET", "/health")
        return server.getresponse().status == 200
    return False


def serve(root: Path, port: int, scores: Callable[[Path], Scored]) -> int:
    """Serve the MLflow UI until it stops, and return its exit status.

    `scores` gives a folder's scores as they stand.
    """
    _require_port(port)
    shown = Shown(root, scores)
    experiments = shown.refresh()
    print(f"MLflow for {shown.store.parent.absolute()} is starting. Ctrl-C stops it.", flush=True)
    options = [
        f"--backend-store-uri=sqlite:///{shown.store.name}",
        "--host=127.0.0.1",
        f"--port={port}",
    ]
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda number, frame: sys.exit(128 + number))
    server = psutil.Popen(
        # One worker and no job runner: a sixth of the default's memory.
        [sys.executable, "-m", "mlflow", "ui", *options, "--workers=1", *_QUIET],
        env=os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
        # From inside the folder, since a database address cannot hold every character of a path.
        cwd=shown.store.parent,
    )
    try:
        while server.poll() is None and not _answers(port):
            time.sleep(0.2)
        if server.poll() is None:
            print(f"Open:\n{_link(port, experiments)}", flush=True)
        took_s = 0.0
        while True:
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                return int(server.wait(max(_POLL_S, _REST * took_s)))
            started = time.monotonic()
            if (now := shown.refresh()) != experiments:
                print(
                    f"The runs have changed. Open:\n{_link(port, experiments := now)}", flush=True
                )
            took_s = time.monotonic() - started
    finally:
        with suppress(psutil.Error):
            for process in [*server.children(recursive=True), server]:
                process.terminate()
        shown.refresh()  # write the user's last notes back to the runs' own stores
