"""The baseline that knows no features: the mean of the training labels."""

import numpy as np

from lambent.models.base import Fitted, Model, Task


def fit(task: Task) -> Fitted:
    return _fitted(task.y.mean())


def _fitted(mean: float) -> Fitted:
    return Fitted(
        lambda x: np.full(len(x), mean), save=lambda folder: np.save(folder / "mean.npy", mean)
    )


MODEL = Model(fit, load=lambda folder: _fitted(np.load(folder / "mean.npy")))
