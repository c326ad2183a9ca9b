"""An MLflow client whose calls outlast a busy server and a lost reply, and take effect once."""

import time
from collections.abc import Callable
from socket import gaierror
from ssl import SSLError
from typing import Any

import requests
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from lambent.tracking.synchronise import MADE

# The waits before each further try of a call.
WAITS_S = (0.5, 1, 2, 4, 8, 15, 30)


def _made_experiment(client: Any, name: str, *_: Any) -> Any:
    experiment = client.get_experiment_by_name(name)
    return experiment and experiment.experiment_id


def _made_run(client: Any, experiment: str, start: int, tags: dict[str, str], *_: Any) -> Any:
    return next(iter(client.search_runs([experiment], f"tags.`{MADE}` = '{tags[MADE]}'")), None)


def _made_model(client: Any, experiment: str, name: str, run_id: str, *_: Any) -> Any:
    pending = client.search_logged_models([experiment], "status = 'PENDING'")
    ours = (model for model in pending if (model.name, model.source_run_id) == (name, run_id))
    return next(ours, None)


def _made_outputs(client: Any, run_id: str, models: list[Any]) -> bool:
    logged = {output.model_id for output in client.get_run(run_id).outputs.model_outputs}
    return all(model.model_id in logged for model in models)


# These calls must not be carried out twice. Each function finds what its call made, if anything.
_ONCE: dict[str, Callable[..., Any]] = {
    "create_experiment": _made_experiment,
    "create_run": _made_run,
    "create_logged_model": _made_model,
    "log_outputs": _made_outputs,
}


class RetryingClient:
    """A wrapper that repeats each failed call of a client, unless only the reply was lost."""

    def __init__(self, client: MlflowClient) -> None:
        self._client = client

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            for wait in WAITS_S:
                try:
                    return getattr(self._client, name)(*arguments, **options)
                except (MlflowException, requests.RequestException) as error:
                    if not _is_transient(error):
                        raise
                time.sleep(wait)
                if name in _ONCE and (made := _ONCE[name](self, *arguments)):
                    return made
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
    unreached = isinstance(root_cause(error), ConnectionRefusedError | gaierror | SSLError)
    return not unreached and (status >= 500 or status in (408, 429))


def root_cause(error: BaseException) -> BaseException:
    """Return an error's root cause, such as a refused connection or an HTTP status."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return error
