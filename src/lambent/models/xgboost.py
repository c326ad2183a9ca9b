"""XGBoost, with the paper's design space. The budget is boosting rounds."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xgboost

from lambent.models.base import Fitted, Model, Task, column_share, decayed, patience
from lambent.tuning.space import Range

# XGBoost's other names for the settings that are searched or set here.
_ALIASES = {
    "eta": "learning_rate",
    "lambda": "reg_lambda",
    "min_split_loss": "gamma",
    "random_state": "seed",
}


def space(rows: int, columns: int) -> dict[str, Range]:
    """Return the ranges that BOHB searches."""
    return {
        "max_depth": Range(3, 50, whole=True),
        "reg_lambda": Range(0, 10),
        "gamma": Range(0, 10, log=True),
    }


def fit(task: Task) -> Fitted:
    """Train a booster, which stops early if the task has validation rows."""
    settings = {"learning_rate": 0.1, "seed": task.seed, "nthread": task.threads} | task.parameters
    share = settings.get("colsample_bytree", 1.0)
    settings["colsample_bytree"] = column_share(share, task.x.shape[1])
    rows, first = xgboost.DMatrix(task.x, task.y, nthread=task.threads), settings["learning_rate"]
    watched = []
    if task.validation:
        watched = [(rows, "training"), (xgboost.DMatrix(*task.validation), "validation")]
    errors: dict[str, Any] = {}
    booster = xgboost.train(
        settings,
        rows,
        max(round(task.budget), 1),
        evals=watched,
        evals_result=errors,
        early_stopping_rounds=patience(task.budget) if task.validation else None,
        callbacks=[xgboost.callback.LearningRateScheduler(lambda step: decayed(first, step))],
        verbose_eval=False,
    )
    curves: Any = (
        tuple([rmse**2 for rmse in metrics["rmse"]] for metrics in errors.values()) or None
    )
    return Fitted(
        booster.inplace_predict,
        curves,
        save=lambda folder: booster.save_model(folder / "xgboost.ubj"),
        settings=settings,
    )


def load(folder: Path) -> Fitted:
    """Load a saved booster."""
    return Fitted(xgboost.Booster(model_file=folder / "xgboost.ubj").inplace_predict)


def unused(fixed: dict[str, Any]) -> list[str]:
    """Return the fixed settings that XGBoost does not use.

    It names them only as it trains, so this trains for one round on a tiny table.
    """
    with warnings.catch_warnings(record=True, action="always") as caught, suppress(Exception):
        xgboost.train(fixed, xgboost.DMatrix(np.eye(4), np.ones(4)), 1)  # the trials report a fault
    return [
        name for name in fixed if any(f'"{name}"' in str(warning.message) for warning in caught)
    ]


MODEL = Model(fit, space, load=load, aliases=_ALIASES, unused=unused)
