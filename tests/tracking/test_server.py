"""Publishing to a real MLflow server on loopback, through a proxy that has a network's faults."""

import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil
import pytest
import requests
from browser import free_port
from mlflow import MlflowClient
from mlflow.entities import ViewType
from released import released_run
from server import running
from ui import until

from lambent.runs.results import read_scored
from lambent.tracking import retrying
from lambent.tracking.server import publish

pytestmark = pytest.mark.slow

# The stored run has three models under two protocols, and two of them are tuned.
RUNS = {"models": 6, "trials": 24, "overview": 1}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    port, quick = free_port(), {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    options = ["--backend-store-uri=sqlite:///server.db", f"--port={port}", "--workers=1"]
    process = psutil.Popen(
        [sys.executable, "-m", "mlflow", "server", "--host=127.0.0.1", *options],
        cwd=tmp_path_factory.mktemp("server"),
        env=psutil.Process().environ() | quick,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        until(lambda: requests.get(f"http://127.0.0.1:{port}/health", timeout=30).ok)
        yield f"http://127.0.0.1:{port}"
    finally:
        for member in [*process.children(recursive=True), process]:
            member.kill()
        process.wait()


@pytest.fixture
def scored(tmp_path, request, monkeypatch):
    monkeypatch.setattr(retrying, "WAITS_S", [0] * len(retrying.WAITS_S))
    scored = read_scored(released_run(tmp_path, "5f28be2"))
    scored.record["name"] = request.node.name
    return scored


@contextmanager
def proxy(server, fault):
    """`fault` gets a request's endpoint, and its number among those to that endpoint.

    It gives a status or a text to answer with, "cut" or "drop" to lose the reply, or None.
    """
    counts = Counter()

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            counts[path := self.path.partition("?")[0].partition("/artifacts/")[0]] += 1
            kind = fault(path, counts[path])
            if isinstance(kind, int | bytes):
                status, content = (kind, b"busy") if isinstance(kind, int) else (200, kind)
            else:
                headers = {"Content-Type": self.headers.get("Content-Type", "")}
                reply = requests.request(
                    self.command, server + self.path, data=body, headers=headers
                )
                status, content = reply.status_code, reply.content
            if kind != "drop":
                self.send_response(status)
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content[: len(content) // 2] if kind == "cut" else content)

        do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = forward

        def log_message(self, *_):
            pass

    with running(Handler, ThreadingHTTPServer) as address:
        yield address


def runs_on(server, scored, view=ViewType.ACTIVE_ONLY):
    client = MlflowClient(server)
    experiment = client.get_experiment_by_name(scored.record["name"])
    return client.search_runs([experiment.experiment_id], run_view_type=view)


def test_a_long_param_makes_no_new_runs_at_the_next_sync(server, scored):
    scored.record["config"]["select"] = {"features": [f"feature {n}" for n in range(1000)]}
    for _ in range(2):
        assert publish(scored, server) is None
        assert len(runs_on(server, scored, ViewType.ALL)) == sum(RUNS.values())


@pytest.mark.parametrize(("kind", "times"), [(408, 5), (429, 5), ("cut", 2), ("drop", 4)])
def test_each_kind_of_request_outlasts_a_fault_and_nothing_is_doubled(server, scored, kind, times):
    with proxy(server, lambda path, number: kind if number <= times else None) as address:
        assert publish(scored, address) is None
    runs = runs_on(server, scored)
    assert len(runs) == sum(RUNS.values())
    assert {run.info.status for run in runs} == {"FINISHED"}
    assert sum(run.data.tags.get("lambent.status") == "current" for run in runs) == 7
    client = MlflowClient(server)
    models = client.search_logged_models([runs[0].info.experiment_id])
    assert [model.status for model in models] == ["READY"] * 3
    for model in models:
        outputs = client.get_run(model.source_run_id).outputs.model_outputs
        assert [output.model_id for output in outputs] == [model.model_id]


def test_a_users_own_runs_and_models_are_left_alone_wherever_they_lie(server, scored):
    assert publish(scored, server) is None
    client = MlflowClient(server)
    ours = next(run for run in runs_on(server, scored) if "r2" in run.data.metrics)
    experiment, nested = ours.info.experiment_id, {"mlflow.parentRunId": ours.info.run_id}
    theirs = [client.create_run(experiment, tags=tags) for tags in (nested, ours.data.tags)]
    model = client.create_logged_model(experiment, "theirs", ours.info.run_id)
    scored.table["fit_s"] += 1
    assert publish(scored, server) is None
    assert client.get_run(ours.info.run_id).data.tags["lambent.status"] == "superseded"
    for run in theirs:
        now = client.get_run(run.info.run_id)
        assert (now.info, now.data.tags) == (run.info, run.data.tags)
    assert client.get_logged_model(model.model_id).status == "PENDING"


def test_a_deleted_experiment_stays_deleted_and_the_runs_go_into_the_next(server, scored):
    client, name = MlflowClient(server), scored.record["name"]
    theirs = client.create_run(deleted := client.create_experiment(name))
    client.delete_experiment(deleted)
    for _ in range(2):
        assert publish(scored, server) is None
    assert client.get_run(theirs.info.run_id).info.lifecycle_stage == "deleted"
    following = client.get_experiment_by_name(f"{name} (2)").experiment_id
    assert len(client.search_runs([following])) == sum(RUNS.values())


def test_a_server_that_stays_busy_is_named(server, scored):
    with proxy(server, lambda path, number: 429) as address:
        assert "429" in publish(scored, address)


def test_a_request_is_retried_in_one_place_only(server, scored):
    asked = []
    with proxy(server, lambda path, number: asked.append(path) or 503) as address:
        assert publish(scored, address)
    assert sum("experiments" in path for path in asked) == len(retrying.WAITS_S) + 1


def test_an_mlflow_2_server_is_told_of_and_gets_nothing(server, scored):
    with proxy(server, lambda path, _: b"2.22.0" if path == "/version" else None) as address:
        assert "runs MLflow 2.22.0, and Lambent needs MLflow 3" in publish(scored, address)
    assert MlflowClient(server).get_experiment_by_name(scored.record["name"]) is None
