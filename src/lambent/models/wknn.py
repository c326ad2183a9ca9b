"""Distance-weighted nearest neighbours. The budget is the share of the training rows."""

import numpy as np
from sklearn.neighbors import KNeighborsRegressor

from lambent.models.base import Fitted, Model, Task
from lambent.tuning.space import Range


def space(rows: int, columns: int) -> dict[str, Range]:
    return {"n_neighbors": Range(1, min(80, rows), whole=True, log=True)}


def fit(task: Task) -> Fitted:
    count = min(max(round(task.budget * len(task.x)), 5), len(task.x))
    rows = np.sort(np.random.default_rng(task.seed).permutation(len(task.x))[:count])
    neighbours = min(task.parameters["n_neighbors"], count)
    model = KNeighborsRegressor(neighbours, weights="distance").fit(task.x[rows], task.y[rows])
    return Fitted(model.predict)


MODEL = Model(fit, space)
