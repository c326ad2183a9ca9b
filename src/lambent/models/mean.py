"""The baseline that knows no features: the mean of the training labels."""

import numpy as np

from lambent.models.base import Fitted, Model, Task


def fit(task: Task) -> Fitted:
    return Fitted(lambda x: np.full(len(x), task.y.mean()))


MODEL = Model(fit)
