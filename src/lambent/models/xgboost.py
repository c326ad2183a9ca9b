"""XGBoost, with the paper's design space. The budget is boosting rounds."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xgboost

from lambent.models.base import Fitted, Model, Task, column_share, decayed, patience
from lambent.models.boosting import Grown, binned, grown
from lambent.tuning.space import Range

# XGBoost's other names for the settings that are searched or set here.
_ALIASES = {
    "eta": "learning_rate",
    "lambda": "reg_lambda",
    "min_split_loss": "gamma",
    "random_state": "seed",
}

_OF_TREES = {"max_depth", "reg_lambda", "gamma"}
_PLAIN = {*_OF_TREES, "learning_rate", "max_bin", "colsample_bytree"}


def space(rows: int, columns: int) -> dict[str, Range]:
    return {
        "max_depth": Range(3, 50, whole=True),
        "reg_lambda": Range(0, 10),
        "gamma": Range(0, 10, log=True),
    }


def fit(task: Task) -> Fitted:
    settings = {"learning_rate": 0.1, "seed": task.seed, "nthread": task.threads} | task.parameters
    share = settings.get("colsample_bytree", 1.0)
    settings["colsample_bytree"] = column_share(share, task.x.shape[1])
    so_far = grown(task, settings, _PLAIN, settings["colsample_bytree"])
    if not so_far.is_done(task.budget):
        _grow(so_far, task, settings)
    booster = so_far.booster
    curves = [[rmse**2 for rmse in own] for own in (so_far.training, so_far.validation)]
    return Fitted(
        booster.inplace_predict,
        (curves[0], curves[1]) if task.validation else None,
        save=lambda folder: booster.save_model(folder / "xgboost.ubj"),
    )


def _matrices(task: Task) -> list[xgboost.DMatrix]:
    held = [xgboost.DMatrix(*task.validation)] if task.validation else []
    return [xgboost.DMatrix(task.x, task.y, nthread=task.threads), *held]


def _grow(so_far: Grown, task: Task, settings: dict[str, Any]) -> None:
    class Note(xgboost.callback.TrainingCallback):
        def after_iteration(self, model: Any, epoch: int, evals_log: Any) -> bool:
            so_far.training.append(evals_log["training"]["rmse"][-1])
            so_far.validation.append(evals_log["validation"]["rmse"][-1])
            return so_far.booster is not None and so_far.is_done(task.budget)

    of_bins = {name: own for name, own in settings.items() if name not in _OF_TREES}
    rows = binned(task, of_bins, _matrices)
    first, done = settings["learning_rate"], len(so_far.validation)
    # The scheduler sets a round's rate after that round, for the next.
    rates = xgboost.callback.LearningRateScheduler(lambda step: decayed(first, done + step))
    so_far.booster = xgboost.train(
        settings | {"learning_rate": decayed(first, max(done - 1, 0))},
        rows[0],
        max(round(task.budget), 1) - done,
        evals=list(zip(rows, ("training", "validation"), strict=True)) if task.validation else [],
        early_stopping_rounds=patience(task.budget) if task.validation else None,
        xgb_model=so_far.booster,
        callbacks=[rates, Note()] if task.validation else [rates],
        verbose_eval=False,
    )


def load(folder: Path) -> Fitted:
    return Fitted(xgboost.Booster(model_file=folder / "xgboost.ubj").inplace_predict)


def unused(fixed: dict[str, Any]) -> list[str]:
    """XGBoost says which settings it does not use only as it trains."""
    with warnings.catch_warnings(record=True, action="always") as said, suppress(Exception):
        xgboost.train(fixed, xgboost.DMatrix(np.eye(4), np.ones(4)), 1)  # the trials report a fault
    return [name for name in fixed if any(f'"{name}"' in str(one.message) for one in said)]


MODEL = Model(fit, space, load=load, aliases=_ALIASES, unused=unused)
