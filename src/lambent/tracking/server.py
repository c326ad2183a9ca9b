"""Copies a run's results to an MLflow server."""

import os
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

import requests
from mlflow import MlflowClient

from lambent.credentials import login_of, without_logins
from lambent.runs.origin import origin_of
from lambent.runs.results import Scored
from lambent.tracking.retrying import RetryingClient, root_cause
from lambent.tracking.synchronise import synchronise


def publish(scored: Scored, uri: str) -> str | None:
    """Copy a run's results to the server at `uri`, and return what went wrong, if anything did."""
    # MLflow's own retries would blindly repeat a request that the server has carried out.
    os.environ["MLFLOW_HTTP_REQUEST_MAX_RETRIES"] = "0"
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
    address, (user, _, password) = without_logins(uri), login_of(uri).partition(":")
    if password and uri.startswith("http"):
        # Out of the address, which MLflow puts into its messages and into a model's metadata.
        os.environ["MLFLOW_TRACKING_USERNAME"] = unquote(user)
        os.environ["MLFLOW_TRACKING_PASSWORD"] = unquote(password)
        uri = address
    if (version := _version(uri)).startswith(("1.", "2.")):
        return f"The tracking server {address} runs MLflow {version}, and Lambent needs MLflow 3."
    record, config = scored.record, scored.record["config"]
    released = "/".join([record["data_hash"][:12], config["target"], config["effort"]])
    try:
        client: Any = RetryingClient(MlflowClient(uri))
        synchronise(client, scored, scope=origin_of(scored.folder), released_scope=released)
    except Exception as error:  # whatever the network or the server did, the results are safe
        inner = root_cause(error)
        cause = without_logins(" ".join(str(inner).split()) or type(inner).__name__)
        for secret in filter(None, {password, unquote(password)}):
            cause = cause.replace(secret, "…")
        return f"The tracking server {address} did not take the runs ({cause[:300]})."
    return None


def _version(uri: str) -> str:
    """Return the server's version of MLflow, or an empty text if it does not say."""
    user, password = (os.getenv(f"MLFLOW_TRACKING_{name}") for name in ("USERNAME", "PASSWORD"))
    with suppress(requests.RequestException):
        login = (user, password) if user and password else None
        reply = requests.get(f"{uri.rstrip('/')}/version", auth=login, timeout=30)
        return reply.text.strip()[:20] if reply.ok else ""
    return ""
