"""What MLflow should show of a run's folder, as plain values."""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.models.by_coupon import sees
from lambent.runs import layout
from lambent.runs.results import KEYS, Fit, figure_file, fits_of, read_record, read_shown_table

_MODEL_FIGURES = ("true_against_predicted", "validation_curves", "scores")
_MOST_CURVE_POINTS = 100


@dataclass(frozen=True)
class Run:
    """Each metric is a list of (step, value)."""

    name: str
    parameters: dict[str, Any]
    metrics: dict[str, list[tuple[int, float]]]
    tags: dict[str, str] = field(default_factory=dict)
    failed: bool = False
    children: list["Run"] = field(default_factory=list)
    artifacts: list[str] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        """What a model took for a fold, or what a trial took."""
        return self.metrics.get("total_s", self.metrics.get("seconds", [(0, 0.0)]))[0][1]

    def digest(self) -> str:
        """Of the results alone: a new commit or a redrawn figure does not make another run."""
        content = asdict(self) | {"tags": self.tags.get("data_hash"), "artifacts": None}
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def runs_of(folder: Path) -> tuple[str, list[Run]]:
    """The experiment's name, a run for each model, and an overview with all figures and tables."""
    record = read_record(folder)
    config = record["config"]
    tags = {
        "data": "simulated" if record["simulated"] else config["data"],
        "data_hash": record["data_hash"],
        "mlflow.source.git.commit": record["commit"] or "",
        "mlflow.source.name": "lambent",
        "lambent_version": record["versions"].get("lambent", ""),
    }
    shared = {"target": config["target"], "effort": config["effort"]}
    scores, timings = (read_shown_table(folder, name) for name in ("scores", "timings"))
    figures = _relative(folder, (figure_file(folder, name) for name in _MODEL_FIGURES))
    runs = []
    for _, row in scores.merge(timings.drop(columns="data"), on=KEYS).iterrows():
        key = {name: row[name] for name in KEYS}
        fits = fits_of(folder, key, config["efforts"][config["effort"]]["jobs"])
        runs.append(_model_run(row.drop(KEYS), shared | key, fits, tags, figures))
    everything = _relative(
        folder,
        layout.existing(folder, layout.FIGURE.format(name="{name}", kind="png"))
        + layout.existing(folder, layout.TABLE.format(name="{name}", kind="csv")),
    )
    overview = Run(
        "overview", shared, {}, tags, artifacts=[*everything, layout.REPORT, layout.RECORD]
    )
    experiment = f"{record['name']} (simulated)" if record["simulated"] else record["name"]
    return experiment, [*runs, overview]


def _relative(folder: Path, paths: Iterable[Path]) -> list[str]:
    return [path.relative_to(folder).as_posix() for path in paths if path.exists()]


def _model_run(
    scores: pd.Series,
    key: dict[str, Any],
    fits: list[Fit],
    tags: dict[str, str],
    figures: list[str],
) -> Run:
    numbers = pd.to_numeric(scores, errors="coerce")
    metrics = {
        str(name): [(0, float(value))] for name, value in numbers.items() if np.isfinite(value)
    }
    parameters, trials = dict(key), []
    for fit in fits:
        prefix = f"fold{fit['fold']}." if len(fits) > 1 else ""
        chosen = fit.get("parameters", {"scaler": fit["scaler"]})
        parameters |= {prefix + name: value for name, value in chosen.items()}
        curves = fit.get("curves") or ()
        for name, curve in zip(("training_mse", "validation_mse"), curves, strict=False):
            step = math.ceil(len(curve) / _MOST_CURVE_POINTS)
            metrics[prefix + name] = list(enumerate(curve, 1))[::step]
        trials += [_trial_run(fit["fold"], trial) for trial in fit.get("trials", [])]
    name = "{model}, {protocol}, {feature_set}, seed {seed}".format(**key)
    tags = tags | {"sees": sees(key["model"])}
    return Run(name, parameters, metrics, tags, children=trials, artifacts=figures)


def _trial_run(fold: int, trial: dict[str, Any]) -> Run:
    name = f"fold {fold}, trial {trial['number']}"
    drawn = {"budget": trial["budget"], "model_based_pick": trial["model_based_pick"], "fold": fold}
    parameters, metrics = trial["parameters"] | drawn, {"seconds": [(0, trial["seconds"])]}
    if trial["loss"] is None:
        return Run(name, parameters, metrics, {"error": trial["error"][:1000]}, failed=True)
    return Run(name, parameters, metrics | {"validation_mse": [(0, trial["loss"])]})
