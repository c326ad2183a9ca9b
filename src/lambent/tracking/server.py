"""Copies a run's results to an MLflow server."""

import os
from urllib.parse import unquote

from mlflow import MlflowClient

from lambent.credentials import login_of, without_logins
from lambent.runs.origin import origin_of
from lambent.runs.results import Scored
from lambent.tracking.synchronise import synchronise


def publish(scored: Scored, uri: str) -> str | None:
    """Return what went wrong, if anything did."""
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
    address, (user, _, password) = without_logins(uri), login_of(uri).partition(":")
    if password and uri.startswith("http"):
        # Out of the address, which MLflow puts into its messages and into a model's metadata.
        os.environ["MLFLOW_TRACKING_USERNAME"] = unquote(user)
        os.environ["MLFLOW_TRACKING_PASSWORD"] = unquote(password)
        uri = address
    record, config = scored.record, scored.record["config"]
    released = "/".join([record["data_hash"][:12], config["target"], config["effort"]])
    try:
        scope = origin_of(scored.folder)
        synchronise(MlflowClient(uri), scored, scope=scope, released_scope=released)
    except Exception as error:  # whatever the network or the server did, the results are safe
        cause = without_logins(_cause(error))
        for secret in filter(None, {password, unquote(password)}):
            cause = cause.replace(secret, "…")
        return f"The tracking server {address} did not take the runs ({cause[:300]})."
    return None


def _cause(error: BaseException) -> str:
    """The innermost error, which says that a connection was refused or gives the HTTP status."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return " ".join(str(error).split()) or type(error).__name__
