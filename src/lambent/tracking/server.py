"""Copies a run's results to an MLflow server."""

import os
import re
from pathlib import Path

from mlflow import MlflowClient

from lambent.tracking.runs import runs_of
from lambent.tracking.synchronise import synchronise


def publish(folder: Path, uri: str) -> str | None:
    """Return what went wrong, if anything did."""
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
    name, runs = runs_of(folder)
    # A shared server may hold a colleague's runs on other data, or for another target or effort.
    overview = runs[-1]
    scope = "/".join([overview.tags["data_hash"][:12], *overview.parameters.values(), ""])
    try:
        synchronise(MlflowClient(uri), name, runs, folder, scope=scope)
    except Exception as error:  # whatever the network or the server did, the results are safe
        address = re.sub("//[^/]*@", "//", uri)  # without its password
        return f"The tracking server {address} did not take the runs ({type(error).__name__})."
    return None
