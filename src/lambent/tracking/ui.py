"""Serves a run's MLflow store on loopback."""

import os
import socket
import sys
from pathlib import Path
from typing import NoReturn

from lambent.errors import InputError
from lambent.runs import layout


def find_run(folder: Path | None) -> Path:
    """The folder itself, or else the latest run under it or under results/."""
    root = folder or Path()
    records = [
        path for within in ("", "*/", "results/*/") for path in root.glob(within + layout.RECORD)
    ]
    if (root / layout.RECORD) in records:
        return root
    if not records:
        raise InputError(
            f"There is no finished run in {root.absolute()}. Start one with: lambent run"
        )
    return max(records, key=lambda path: path.stat().st_mtime).parent


def serve(folder: Path, port: int) -> NoReturn:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            raise InputError(
                f"Port {port} cannot be used ({error}). Choose another with --port."
            ) from error
    from lambent.tracking.store import update_store  # noqa: PLC0415 (seconds to import)

    # The bare address opens on MLflow's pages for language models, which would be empty.
    page = f"#/experiments/{update_store(folder)}/runs?workflowType=machine_learning"
    print(f"MLflow for {folder} is starting (Ctrl-C stops it). Open:")
    print(f"http://127.0.0.1:{port}/{page}", flush=True)
    # From inside the folder, since a database address cannot hold every character of a path.
    os.chdir(folder)
    # One worker and no job runner: a sixth of the default's memory.
    os.environ["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
    options = [
        f"--backend-store-uri=sqlite:///{layout.STORE}",
        "--host=127.0.0.1",
        f"--port={port}",
    ]
    os.execv(sys.executable, [sys.executable, "-m", "mlflow", "ui", *options, "--workers=1"])
