"""Copies a run's results to an MLflow server."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from socket import gaierror
from ssl import SSLError
from typing import Any
from urllib.parse import unquote

import requests
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from lambent.credentials import login_of, without_logins
from lambent.runs.origin import origin_of
from lambent.runs.results import Scored
from lambent.tracking.runs import PARENT
from lambent.tracking.synchronise import KEY, all_runs, synchronise

# The waits before each further try of a call, after MLflow's own quick ones.
_WAITS_S = (1, 2, 5, 15)


def publish(scored: Scored, uri: str) -> str | None:
    """Copy a run's results to the server at `uri`, and return what went wrong, if anything did."""
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "1")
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
        client: Any = _Retrying(MlflowClient(uri))
        scope = origin_of(scored.folder)
        _remove_repeats(
            client, synchronise(client, scored, scope=scope, released_scope=released), scope
        )
    except Exception as error:  # whatever the network or the server did, the results are safe
        inner = _innermost(error)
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


class _Retrying:
    """A client whose calls outlast a busy server, and a reply that is cut off."""

    def __init__(self, client: MlflowClient) -> None:
        self._client = client

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            for wait in _WAITS_S:
                try:
                    return getattr(self._client, name)(*arguments, **options)
                except (MlflowException, requests.RequestException) as error:
                    if not _is_transient(error):
                        raise
                time.sleep(wait)
            return getattr(self._client, name)(*arguments, **options)

        return call


def _is_transient(error: Exception) -> bool:
    """Return whether an error may be transient.

    It is not if the server refused the request itself, or was never reached.
    """
    if isinstance(error, MlflowException):
        status = error.get_http_status_code()
    else:
        status = getattr(getattr(error, "response", None), "status_code", 500)
    unreached = isinstance(_innermost(error), ConnectionRefusedError | gaierror | SSLError)
    return not unreached and (status >= 500 or status in (408, 429))


def _remove_repeats(client: MlflowClient, experiment: str, scope: str) -> None:
    """Remove the empty runs and models that were made by requests whose replies were lost."""
    runs = all_runs(client, experiment, f"tags.`{KEY}` LIKE '{scope}/%'")
    run_ids = {run.info.run_id for run in runs}
    for run in client.search_runs([experiment], "attributes.status = 'RUNNING'"):
        if not run.data.params and run_ids & {run.info.run_id, run.data.tags.get(PARENT)}:
            client.delete_run(run.info.run_id)
    for model in client.search_logged_models([experiment], "status = 'PENDING'"):
        if model.source_run_id in run_ids:
            client.delete_logged_model(model.model_id)


def _innermost(error: BaseException) -> BaseException:
    """Return an error's root cause, such as a refused connection or an HTTP status."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return error
