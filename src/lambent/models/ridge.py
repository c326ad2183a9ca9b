"""The linear baseline, its penalty chosen by cross-validation over the protocol's groups."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GroupKFold

from lambent.models.base import Fitted, Model, Task


def fit(task: Task) -> Fitted:
    """Fit the ridge, choosing its penalty by up to five folds of groups, or by leave-one-out."""
    folds = None
    if task.groups is not None:
        splitter = GroupKFold(min(5, len(np.unique(task.groups))))
        folds = list(splitter.split(task.x, groups=task.groups))
    penalties = np.ravel(task.parameters.get("alpha", np.logspace(-2, 5, 15)))
    model = RidgeCV(penalties, cv=folds, scoring="neg_mean_squared_error")
    model.fit(task.x, task.y)
    return replace(_fitted(model.coef_, model.intercept_), settings={"alpha": model.alpha_})


def _fitted(slopes: np.ndarray, intercept: float) -> Fitted:
    return Fitted(
        lambda x: x @ slopes + intercept,
        save=lambda folder: np.savez(folder / "ridge.npz", slopes=slopes, intercept=intercept),
    )


def load(folder: Path) -> Fitted:
    with np.load(folder / "ridge.npz") as stored:
        return _fitted(**stored)


MODEL = Model(
    fit, scaler="standard", load=load, unused=lambda given: sorted(set(given) - {"alpha"})
)
