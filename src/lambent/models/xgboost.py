"""XGBoost, with the paper's design space. The budget is boosting rounds."""

from typing import Any

import xgboost

from lambent.models.base import Fitted, Model, Task, decayed, patience
from lambent.tuning.space import Range


def space(rows: int, columns: int) -> dict[str, Range]:
    return {
        "max_depth": Range(3, 50, whole=True),
        "reg_lambda": Range(0, 10),
        "gamma": Range(0, 10, log=True),
    }


def fit(task: Task) -> Fitted:
    settings = {"learning_rate": 0.1, "seed": task.seed, "nthread": task.threads} | task.parameters
    # A share of a few columns would hide most of what there is from each tree.
    if task.x.shape[1] < 30:
        settings["colsample_bytree"] = 1.0
    training = xgboost.DMatrix(task.x, task.y, nthread=task.threads)
    rate = xgboost.callback.LearningRateScheduler(
        lambda step: decayed(settings["learning_rate"], step)
    )
    watched, history = [], dict[str, Any]()
    if task.validation:
        watched = [(training, "training"), (xgboost.DMatrix(*task.validation), "validation")]
    booster = xgboost.train(
        settings,
        training,
        max(round(task.budget), 1),
        evals=watched,
        evals_result=history,
        early_stopping_rounds=patience(task.budget) if watched else None,
        callbacks=[rate],
        verbose_eval=False,
    )
    curves = [[rmse**2 for rmse in history[name]["rmse"]] for _, name in watched]
    return Fitted(booster.inplace_predict, (curves[0], curves[1]) if curves else None)


MODEL = Model(fit, space)
