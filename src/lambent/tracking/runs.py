"""What MLflow should show of a run's folder, as plain values."""

import hashlib
import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.fits import KEYS, Fit, picked, trial_table
from lambent.evaluation.protocols import strictest
from lambent.runs import layout
from lambent.runs.results import Scored, figure_file, read_model_facts

OVERVIEW = "overview"
PARENT = "mlflow.parentRunId"
_MODEL_FIGURES = ("true_against_predicted", "validation_curves", "search_progress", "scores")
_MOST_CURVE_POINTS = 100
# This tag is "yes" under the protocol nearest to real use, on which the UI opens.
NEAREST = "nearest_to_use"
# MLflow's limits on a param's name and on its value.
_LONGEST_NAME, _LONGEST_VALUE = 250, 6000
_TEXT_COLUMNS = ("sees", "reference", "verdict", "against_mean")


@dataclass(frozen=True)
class Run:
    """One MLflow run as it should be shown.

    Each metric is a list of (step, value), and `span` is the run's start and end in seconds since
    1970. `files` has its artifacts' content by their names, `model` is the folder of its MLflow
    model, and `data` the name and the hash of its data. `trial_starts` tells its search from any
    other, and `is_searching` says that it has no results yet.
    """

    name: str
    parameters: dict[str, str]
    metrics: dict[str, list[tuple[int, float]]]
    tags: dict[str, str] = field(default_factory=dict)
    span: tuple[float, float] | None = None
    failed: bool = False
    children: list["Run"] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    model: Path | None = None
    data: tuple[str, str] | None = None
    trial_starts: tuple[str, ...] = ()
    is_searching: bool = False

    def digest(self) -> str:
        """Return a digest of all that is logged, so that an up-to-date run can be skipped."""
        logged = [
            self.parameters,
            self.metrics,
            self.tags,
            len(self.children),
            bool(self.model),
        ]
        digest = hashlib.sha256(json.dumps(logged, sort_keys=True).encode())
        for content in self.files.values():
            digest.update(content)
        return digest.hexdigest()[:16]


def experiment_name(scored: Scored) -> str:
    return str(scored.record["name"] + (" (simulated)" if scored.record["simulated"] else ""))


def runs_of(scored: Scored) -> list[Run]:
    """Return a run for each model and, once all are done, an overview with figures and tables."""
    if not (scored.fits or scored.searches):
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
    shared = {
        "target": config["target"],
        "effort": config["effort"],
        "select": json.dumps(config.get("select") or {}, ensure_ascii=False),
        **{f"split.{name}": share for name, share in config["split"].items()},
    }
    runs = [
        _model_run(scored, row, fits, shared, tags)
        for row, fits in zip(scored.table.to_dict("records"), scored.fits, strict=True)
    ]
    if not scored.finished:
        # The UI opens on a search under any protocol, since it may be all that there is to see.
        shown = tags | {NEAREST: "yes"}
        searches = (_search_run(scored, fits, shared, shown) for fits in scored.searches)
        return [*runs, *searches]
    patterns = [
        layout.FIGURE.format(name="{name}", kind="png"),
        layout.TABLE,
        layout.REPORT,
        layout.RECORD,
    ]
    files = (path for pattern in patterns for path in layout.existing(folder, pattern))
    # The benchmarks are summed after this, so those in the folder are an earlier call's.
    kept = (path for path in files if path.stem != "benchmarks" and path.stat().st_size)
    everything = _by_name(folder, kept)
    curve = {"learning_curve": config["learning_curve"]} if config.get("learning_curve") else {}
    return [
        *runs,
        *(_ablation_run(row, shared, tags) for row in scored.ablations.to_dict("records")),
        Run(OVERVIEW, _params(shared | curve), {}, tags | {NEAREST: "yes"}, files=everything),
    ]


def _params(values: dict[str, Any]) -> dict[str, str]:
    """Return params as MLflow will keep them, so that a later comparison finds them the same."""
    return {
        re.sub(r"[^\w.\- ]", "_", name)[:_LONGEST_NAME]: str(value)[:_LONGEST_VALUE]
        for name, value in values.items()
    }


def _by_name(folder: Path, paths: Iterable[Path]) -> dict[str, bytes]:
    """Return the content of each file that exists, by its path within the folder."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in paths if path.exists()
    }


def _search_run(
    scored: Scored, fits: list[Fit], shared: dict[str, Any], tags: dict[str, str]
) -> Run:
    """Return a model's run as far as its search goes."""
    key, record, trials = picked(fits[0], KEYS), scored.record, trial_table(fits)
    metrics = {
        _prefix(fit, fits) + name: points
        for fit in fits
        for name, points in _curves(fit, trials).items()
    }
    children = [_trial_run(fit["fold"], trial) for fit in fits for trial in fit.get("trials", [])]
    files = {}
    if children:
        table = trials.drop(columns=KEYS).assign(data=tags["data"])
        files["trials.csv"] = table.to_csv(index=False).encode()
    return Run(
        "{model}, {protocol}, {feature_set}, seed {seed}".format(**key),
        _params(shared | key),
        metrics,
        tags,
        _span(fits, children),
        children=children if record["config"].get("tracking", {}).get("trial_runs", True) else [],
        files=files,
        data=(
            record["config"]["data"] + (" (simulated)" if record["simulated"] else ""),
            record["data_hash"],
        ),
        trial_starts=tuple(repr(trial.span[0]) for trial in children if trial.span),
        is_searching=True,
    )


def _model_run(
    scored: Scored,
    row: dict[Any, Any],
    fits: list[Fit],
    shared: dict[str, Any],
    tags: dict[str, str],
) -> Run:
    """Return a model's run: its search, if it has one, and its results."""
    key, search = {name: row[name] for name in KEYS}, _search_run(scored, fits, shared, tags)
    metrics = _metrics({name: value for name, value in row.items() if name not in key})
    parameters = {"split.folds": len(fits)} | _settings(fits)
    if "code" in fits[0]:
        parameters["code"] = fits[0]["code"]
    if plugin := scored.record["config"].get("plugins", {}).get(key["model"]):
        parameters["plugin"] = plugin
    words = {
        name: row[name] if isinstance(row[name], str) else ""
        for name in _TEXT_COLUMNS
        if name in row
    }
    words[NEAREST] = "yes" if key["protocol"] == strictest(scored.table["protocol"]) else "no"
    return replace(
        search,
        parameters=search.parameters | _params(parameters),
        metrics=metrics | search.metrics,
        tags=tags | words,
        files=(_artifacts(scored, key) if scored.finished else {}) | search.files,
        model=_saved_model(scored.folder / layout.MODEL.format(**key), fits),
        is_searching=False,
    )


def _metrics(row: dict[Any, Any]) -> dict[str, list[tuple[int, float]]]:
    return {
        name: [(0, float(value))]
        for name, value in row.items()
        if isinstance(value, int | float) and np.isfinite(value)
    }


def _ablation_run(row: dict[Any, Any], shared: dict[str, Any], tags: dict[str, str]) -> Run:
    """Return the run of one value of a setting. Only a usual fit has the param `model`."""
    name = "{model}, {protocol}, {feature_set}, {setting} {value}".format(**row)
    keys = {key: row[key] for key in ("setting", "value", "protocol", "feature_set")}
    return Run(
        name.replace("/", "∕")[:_LONGEST_NAME],  # a slash ends a run's scope
        _params(shared | keys | {"ablated": row["model"]}),
        _metrics(row),
        tags | {NEAREST: "no", "verdict": row["verdict"]},
    )


def _prefix(fit: Fit, fits: list[Fit]) -> str:
    return f"fold{fit['fold']}." if len(fits) > 1 else ""


def _settings(fits: list[Fit]) -> dict[str, Any]:
    """Return what each fold's search chose, and the estimator's own settings."""
    settings: dict[str, Any] = {}
    for fit in fits:
        chosen = fit.get("parameters", {"scaler": fit["scaler"]})
        settings |= {_prefix(fit, fits) + name: value for name, value in chosen.items()}
        for name, value in fit.get("settings", {}).items():
            is_shared = all(other["settings"].get(name) == value for other in fits)
            settings[f"{'' if is_shared else _prefix(fit, fits)}estimator.{name}"] = value
    return settings


def _artifacts(scored: Scored, key: dict[str, Any]) -> dict[str, bytes]:
    """Return the record, the main figures, and the sources of the plugins that a model used."""
    folder, sources = scored.folder, scored.record.get("plugin_files", {})
    names = [layout.RECORD, *sources.get(key["model"], []), *sources.get(key["feature_set"], [])]
    figures = (figure_file(folder, name) for name in _MODEL_FIGURES)
    return _by_name(folder, [*(folder / name for name in names), *figures])


def _curves(fit: Fit, trials: pd.DataFrame) -> dict[str, list[tuple[int, float]]]:
    """Return the best trial's errors by round, and the search's best error by trial."""
    curves = {}
    for name, curve in zip(
        ("training_mse", "validation_mse"), fit.get("curves") or (), strict=False
    ):
        curves[name] = list(enumerate(curve, 1))[:: math.ceil(len(curve) / _MOST_CURVE_POINTS)]
    fold_trials = trials[trials["fold"] == fit["fold"]].dropna(subset="best_so_far")
    if len(fold_trials):
        curves["best_so_far_mse"] = list(
            zip(fold_trials["trial"].tolist(), fold_trials["best_so_far"], strict=True)
        )
    return curves


def _span(fits: list[Fit], trials: list[Run]) -> tuple[float, float] | None:
    """Return the times of a model's first trial and of its last prediction.

    Return None for fits of version 0.1.0, which kept no times of day.
    """
    timed = [fit for fit in fits if "started" in fit]
    spans = [(fit["started"], fit["started"] + fit["fit_s"] + fit["predict_s"]) for fit in timed]
    moments = [
        moment for span in [*spans, *(trial.span for trial in trials)] for moment in span or ()
    ]
    return (min(moments), max(moments)) if moments else None


def _saved_model(place: Path, fits: list[Fit]) -> Path | None:
    """Return the folder of the saved model, if it was saved from this very fit."""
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
        _params(trial["parameters"] | drawn),
        {name: [(0, value)] for name, value in values.items() if value is not None},
        tags if started else tags | {"time": "not kept; it is dated when it was recorded"},
        (started, started + trial["seconds"]) if started else None,
        failed,
    )
