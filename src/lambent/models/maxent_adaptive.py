"""The adaptive maximum-entropy estimator, which scales the features itself."""

import numpy as np

from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.models.base import Fitted, Model, Task


def fit(task: Task) -> Fitted:
    model = AdaptiveMaxEntRegressor(n_jobs=task.threads, random_state=task.seed)
    model.fit(task.x, task.y, task.groups)
    return Fitted(model.predict, interval=model.predict_interval)


def warm_up() -> None:
    """Compile or load the kernels outside the timing."""
    x = np.random.default_rng(0).normal(size=(20, 2))
    fit(Task(x, x[:, 0])).predict(x)


MODEL = Model(fit, warm_up=warm_up)
