"""Adds files to a run's artifacts."""

import shutil
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from mlflow import MlflowClient
from mlflow.entities import RunInfo


def local_artifacts(run: RunInfo) -> Path | None:
    """Return the folder of a run's artifacts, unless a server keeps them."""
    address = urlparse(run.artifact_uri)
    return Path(url2pathname(address.path)) if address.scheme == "file" else None


def log_folder(client: MlflowClient, run: RunInfo, folder: Path) -> None:
    """Add a folder's files to a run's artifacts.

    Local artifacts are copied directly, since the client remembers a run's place by its id, which
    the run of a copied folder shares.
    """
    if place := local_artifacts(run):
        shutil.copytree(folder, place, copy_function=shutil.copyfile, dirs_exist_ok=True)
    else:
        client.log_artifacts(run.run_id, str(folder))
