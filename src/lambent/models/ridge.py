"""The linear baseline, its penalty chosen by cross-validation over the protocol's groups."""

import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GroupKFold

from lambent.models.base import Fitted, Model, Task


def fit(task: Task) -> Fitted:
    folds = None
    if task.groups is not None:
        splitter = GroupKFold(min(5, len(np.unique(task.groups))))
        folds = list(splitter.split(task.x, groups=task.groups))
    model = RidgeCV(np.logspace(-2, 5, 15), cv=folds, scoring="neg_mean_squared_error")
    return Fitted(model.fit(task.x, task.y).predict)


MODEL = Model(fit, scaler="standard")
