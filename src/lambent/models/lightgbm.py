"""LightGBM, with the paper's design space. The budget is boosting rounds."""

from typing import Any

import lightgbm
import numpy as np

from lambent.models.base import Fitted, Model, Task, decayed, patience
from lambent.tuning.space import Range


def space(rows: int, columns: int) -> dict[str, Range]:
    return {
        "num_leaves": Range(5, 50, whole=True),
        "max_depth": Range(10, 100, whole=True),
        "lambda_l2": Range(0, 10),
    }


def fit(task: Task) -> Fitted:
    settings = {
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
    # A share of a few columns would hide most of what there is from each tree.
    if task.x.shape[1] < 30:
        settings["feature_fraction"] = 1.0
    training = lightgbm.Dataset(task.x, task.y)
    rounds, history = max(round(task.budget), 1), dict[str, Any]()
    rates = [decayed(settings["learning_rate"], step) for step in range(rounds)]
    callbacks: list[Any] = [lightgbm.reset_parameter(learning_rate=rates)]
    watched = []
    if task.validation:
        watched = [training, lightgbm.Dataset(*task.validation, reference=training)]
        stop = lightgbm.early_stopping(patience(task.budget), verbose=False)
        callbacks += [lightgbm.record_evaluation(history), stop]
    booster = lightgbm.train(settings, training, rounds, watched, callbacks=callbacks)
    curves = (history["training"]["l2"], history["valid_1"]["l2"]) if history else None
    return Fitted(lambda x: np.asarray(booster.predict(x, num_threads=task.threads)), curves)


MODEL = Model(fit, space)
