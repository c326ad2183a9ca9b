"""What MLflow should show of a run's folder, as plain values."""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.runs import layout
from lambent.runs.results import KEYS, Fit, Scored, figure_file, read_model_facts, trial_table

OVERVIEW = "overview"
PARENT = "mlflow.parentRunId"
_MODEL_FIGURES = ("true_against_predicted", "validation_curves", "search_progress", "scores")
_MOST_CURVE_POINTS = 100
_WORDS = ("sees", "reference", "verdict", "against_mean")


@dataclass(frozen=True)
class Run:
    """Each metric is a list of (step, value), and `span` its start and end in seconds since 1970.

    `artifacts` are files of the folder, `texts` further files by their content, and `model` the
    folder of its MLflow model.
    """

    name: str
    parameters: dict[str, Any]
    metrics: dict[str, list[tuple[int, float]]]
    tags: dict[str, str] = field(default_factory=dict)
    span: tuple[float, float] | None = None
    failed: bool = False
    children: list["Run"] = field(default_factory=list)
    artifacts: dict[str, Path] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    model: Path | None = None

    def digest(self) -> str:
        """Of all that is logged, so that a run that is up to date costs nothing."""
        said = [
            self.parameters,
            self.metrics,
            self.tags,
            self.texts,
            len(self.children),
            bool(self.model),
        ]
        whole = hashlib.sha256(json.dumps(said, sort_keys=True).encode())
        for path in self.artifacts.values():
            whole.update(path.read_bytes())
        return whole.hexdigest()[:16]


def experiment_name(scored: Scored) -> str:
    return str(scored.record["name"] + " (simulated)" * scored.record["simulated"])


def runs_of(scored: Scored) -> list[Run]:
    """A run for each model, and once all are done an overview with every figure and table."""
    if not scored.fits:
        return []
    record, folder, config = scored.record, scored.folder, scored.record["config"]
    tags = {
        "folder": folder.resolve().name,
        "data": "simulated" if record["simulated"] else config["data"],
        "data_hash": record["data_hash"],
        "mlflow.source.git.commit": record["commit"] or "",
        "mlflow.source.name": "lambent",
        "lambent_version": record["versions"].get("lambent", ""),
    }
    shared = {"target": config["target"], "effort": config["effort"]}
    if config.get("select"):
        shared["select"] = json.dumps(config["select"], ensure_ascii=False)
    runs = [
        _model_run(scored, row, fits, shared, tags)
        for row, fits in zip(scored.table.to_dict("records"), scored.fits, strict=True)
    ]
    if not scored.finished:
        return runs
    patterns = [
        layout.FIGURE.format(name="{name}", kind="png"),
        layout.TABLE,
        layout.REPORT,
        layout.RECORD,
    ]
    everything = _by_name(
        folder, (path for own in patterns for path in layout.existing(folder, own))
    )
    curve = {"learning_curve": config["learning_curve"]} if config.get("learning_curve") else {}
    return [*runs, Run(OVERVIEW, shared | curve, {}, tags, artifacts=everything)]


def _by_name(folder: Path, paths: Iterable[Path]) -> dict[str, Path]:
    return {path.relative_to(folder).as_posix(): path for path in paths if path.exists()}


def _model_run(
    scored: Scored,
    row: dict[Any, Any],
    fits: list[Fit],
    shared: dict[str, Any],
    tags: dict[str, str],
) -> Run:
    key, folder = {name: row[name] for name in KEYS}, scored.folder
    metrics = {
        name: [(0, float(value))]
        for name, value in row.items()
        if name not in key and isinstance(value, int | float) and np.isfinite(value)
    }
    parameters, trials = shared | key, trial_table(fits)
    for fit in fits:
        prefix = f"fold{fit['fold']}." if len(fits) > 1 else ""
        chosen = fit.get("parameters", {"scaler": fit["scaler"]})
        parameters |= {prefix + name: value for name, value in chosen.items()}
        metrics |= {prefix + name: points for name, points in _curves(fit, trials).items()}
    children = [_trial_run(fit["fold"], trial) for fit in fits for trial in fit.get("trials", [])]
    nested = scored.record["config"].get("tracking", {}).get("trial_runs", True)
    figures = (figure_file(folder, name) for name in _MODEL_FIGURES if scored.finished)
    return Run(
        "{model}, {protocol}, {feature_set}, seed {seed}".format(**key),
        parameters,
        metrics,
        tags
        | {
            name: row[name] if isinstance(row.get(name), str) else ""
            for name in _WORDS
            if name in row
        },
        _span(fits, children),
        children=children if nested else [],
        artifacts=_by_name(folder, figures),
        texts={
            "trials.csv": trials.drop(columns=KEYS).assign(data=tags["data"]).to_csv(index=False)
        }
        if children
        else {},
        model=_saved_model(folder / layout.MODEL.format(**key), fits),
    )


def _curves(fit: Fit, trials: pd.DataFrame) -> dict[str, list[tuple[int, float]]]:
    """The best trial's errors by round, and the search's best error by trial."""
    curves = {}
    for name, curve in zip(
        ("training_mse", "validation_mse"), fit.get("curves") or (), strict=False
    ):
        curves[name] = list(enumerate(curve, 1))[:: math.ceil(len(curve) / _MOST_CURVE_POINTS)]
    own = trials[trials["fold"] == fit["fold"]].dropna(subset="best_so_far")
    if len(own):
        curves["best_so_far_mse"] = list(
            zip(own["trial"].tolist(), own["best_so_far"], strict=True)
        )
    return curves


def _span(fits: list[Fit], trials: list[Run]) -> tuple[float, float] | None:
    """From its first trial to its last prediction. Version 0.1.0 kept no times of day."""
    timed = [fit for fit in fits if "started" in fit]
    spans = [(fit["started"], fit["started"] + fit["fit_s"] + fit["predict_s"]) for fit in timed]
    moments = [moment for span in [*spans, *(own.span for own in trials)] for moment in span or ()]
    return (min(moments), max(moments)) if moments else None


def _saved_model(place: Path, fits: list[Fit]) -> Path | None:
    """The model in the run's folder, if it is this very fit."""
    is_this = "saved" in fits[0] and read_model_facts(place).get("started") == fits[0]["started"]
    return place if is_this else None


def _trial_run(fold: int, trial: dict[str, Any]) -> Run:
    drawn = {"budget": trial["budget"], "model_based_pick": trial["model_based_pick"], "fold": fold}
    values = {name: trial.get(name) for name in ("seconds", "cpu_seconds")}
    values["validation_mse"] = trial["loss"]
    started, failed = trial.get("started"), trial["loss"] is None
    tags = {"error": trial["error"][:1000]} if failed else {}
    return Run(
        f"fold {fold}, trial {trial['number']}",
        trial["parameters"] | drawn,
        {name: [(0, value)] for name, value in values.items() if value is not None},
        tags if started else tags | {"time": "not kept; it is dated when it was recorded"},
        (started, started + trial["seconds"]) if started else None,
        failed,
    )
