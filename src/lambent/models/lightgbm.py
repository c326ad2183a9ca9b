"""LightGBM, with the paper's design space. The budget is boosting rounds."""

import io
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np

from lambent.models.base import Fitted, Model, Task, column_share, decayed, patience
from lambent.tuning.space import Range

# LightGBM's other names for the settings that are searched or set here.
_ALIASES = {
    "learning_rate": "eta shrinkage_rate",
    "num_leaves": "num_leaf max_leaves max_leaf max_leaf_nodes",
    "lambda_l2": "reg_lambda lambda l2_regularization",
    "min_data_in_leaf": "min_data_per_leaf min_data min_child_samples min_samples_leaf",
    "feature_fraction": "sub_feature colsample_bytree",
    "max_bin": "max_bins",
    "objective": "objective_type app application loss",
    "seed": "random_seed random_state",
}


def space(rows: int, columns: int) -> dict[str, Range]:
    """Return the ranges that BOHB searches."""
    return {
        "num_leaves": Range(5, 50, whole=True),
        "max_depth": Range(10, 100, whole=True),
        "lambda_l2": Range(0, 10),
    }


def fit(task: Task) -> Fitted:
    """Train a booster, which stops early if the task has validation rows."""
    settings: dict[str, Any] = {
        "objective": "l2",
        "learning_rate": 0.1,
        # The default of 20 would leave a table of 50 rows with two leaves.
        "min_data_in_leaf": int(np.clip(len(task.x) // 30, 2, 20)),
        "seed": task.seed,
        "num_threads": task.threads,
        "deterministic": True,
        "force_col_wise": True,
        "verbose": -1,
    } | task.parameters
    share = settings.get("feature_fraction", 1.0)
    settings["feature_fraction"] = column_share(share, task.x.shape[1])
    rows = [lightgbm.Dataset(task.x, task.y)]
    rates = [decayed(settings["learning_rate"], step) for step in range(max(round(task.budget), 1))]
    errors: dict[str, Any] = {}
    callbacks: list[Any] = [lightgbm.reset_parameter(learning_rate=rates)]
    if task.validation:
        rows.append(lightgbm.Dataset(*task.validation, reference=rows[0]))
        callbacks.append(lightgbm.record_evaluation(errors))
        callbacks.append(lightgbm.early_stopping(patience(task.budget), verbose=False))
    watched = rows if task.validation else []
    booster = lightgbm.train(settings, rows[0], len(rates), watched, callbacks=callbacks)
    curves = tuple(metrics["l2"] for metrics in errors.values()) or None
    return replace(_fitted(booster, task.threads, curves), settings=settings)


def _fitted(booster: lightgbm.Booster, threads: int, curves: Any = None) -> Fitted:
    return Fitted(
        lambda x: np.asarray(booster.predict(x, num_threads=threads)),
        curves,
        save=lambda folder: (folder / "lightgbm.txt").write_text(booster.model_to_string()),
    )


def load(folder: Path) -> Fitted:
    """Load a saved booster."""
    return _fitted(lightgbm.Booster(model_str=(folder / "lightgbm.txt").read_text()), 1)


def unused(fixed: dict[str, Any]) -> list[str]:
    """Return the fixed settings that LightGBM does not know.

    It names them only as it trains, so this trains for one round on a tiny table.
    """
    with redirect_stdout(io.StringIO()) as output, suppress(Exception):  # the trials report a fault
        lightgbm.train(fixed | {"verbosity": 0}, lightgbm.Dataset(np.eye(4), np.ones(4)), 1)
    return [name for name in fixed if f"Unknown parameter: {name}\n" in output.getvalue()]


MODEL = Model(
    fit,
    space,
    load=load,
    aliases={alias: name for name, others in _ALIASES.items() for alias in others.split()},
    unused=unused,
)
