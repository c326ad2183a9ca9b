"""The adaptive maximum-entropy estimator, which scales the features itself."""

from pathlib import Path

import numpy as np

from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.maxent.portable import learned_arrays, restored
from lambent.models.base import Fitted, Model, Task


def fit(task: Task) -> Fitted:
    model = AdaptiveMaxEntRegressor(n_jobs=task.threads, random_state=task.seed)
    model.fit(task.x, task.y, groups=task.groups)

    def save(folder: Path) -> None:
        arrays = learned_arrays(model) | {"x": task.x, "y": task.y}
        np.savez_compressed(folder / "adaptive.npz", allow_pickle=False, **arrays)

    return Fitted(
        model.predict, interval=model.predict_interval, save=save, settings=model.get_params()
    )


def load(folder: Path) -> Fitted:
    with np.load(folder / "adaptive.npz") as stored:
        return Fitted(restored(dict(stored), stored["x"], stored["y"]).predict)


def warm_up() -> None:
    """Compile or load the kernels outside the timing."""
    x = np.random.default_rng(0).normal(size=(20, 2))
    fit(Task(x, x[:, 0])).predict(x)


MODEL = Model(fit, warm_up=warm_up, load=load)
