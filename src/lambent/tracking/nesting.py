"""Writes a search's trials into a SQLite store in one transaction.

MLflow has no call that makes many runs, and its three calls a run take 15 ms. These are the rows
that they would write.
"""

import sqlite3
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from mlflow.entities import RunInfo

from lambent.tracking.runs import PARENT, Run


def nest(database: Path, parent: RunInfo, trials: Sequence[Run]) -> None:
    with closing(sqlite3.connect(database)) as store, store:
        for trial in trials:
            run_id = uuid.uuid4().hex
            for table, row in _rows(parent, trial, run_id):
                marks = ", ?" * len(row)
                store.execute(
                    f"insert into {table} (run_uuid, {', '.join(row)}) values (?{marks})",
                    (run_id, *row.values()),
                )


def _rows(parent: RunInfo, trial: Run, run_id: str) -> Iterator[tuple[str, dict[str, Any]]]:
    start_ms, end_ms = (round(1000 * moment) for moment in trial.span or [time.time()] * 2)
    unused = dict.fromkeys(("source_name", "entry_point_name", "source_version"), "")
    own = {
        "name": trial.name,
        "source_type": "UNKNOWN",
        "user_id": parent.user_id,
        "status": "FAILED" if trial.failed else "FINISHED",
        "start_time": start_ms,
        "end_time": end_ms,
        "lifecycle_stage": "active",
        "artifact_uri": parent.artifact_uri.replace(parent.run_id, run_id),
        "experiment_id": parent.experiment_id,
    }
    yield "runs", unused | own
    for key, value in (trial.tags | {PARENT: parent.run_id, "mlflow.runName": trial.name}).items():
        yield "tags", {"key": key, "value": value}
    for key, value in trial.parameters.items():
        yield "params", {"key": key, "value": str(value)}
    for key, [(step, number)] in trial.metrics.items():
        point = {"key": key, "value": number, "timestamp": end_ms, "step": step, "is_nan": False}
        yield "metrics", point
        yield "latest_metrics", point
