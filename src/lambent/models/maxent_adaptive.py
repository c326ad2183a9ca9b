"""The adaptive maximum-entropy estimator, which scales the features itself."""

from pathlib import Path

import numpy as np

from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.maxent.portable import learned_arrays, restored
from lambent.models.base import Fitted, Model, Task, lacked_by
from lambent.models.compiling import leave_compilation_untimed


def fit(task: Task) -> Fitted:
    """Fit the estimator. It is saved as its learned arrays and its rows, without pickle."""
    model = AdaptiveMaxEntRegressor(n_jobs=task.threads, random_state=task.seed)
    model.set_params(**task.parameters).fit(task.x, task.y, groups=task.groups)

    def save(folder: Path) -> None:
        arrays = learned_arrays(model) | {"x": task.x, "y": task.y}
        np.savez_compressed(folder / "adaptive.npz", allow_pickle=False, **arrays)

    return Fitted(
        model.predict, interval=model.predict_interval, save=save, settings=model.get_params()
    )


def load(folder: Path) -> Fitted:
    """Restore a saved estimator without learning again."""
    with np.load(folder / "adaptive.npz") as stored:
        return Fitted(restored(dict(stored), stored["x"], stored["y"]).predict)


MODEL = Model(
    fit, warm_up=leave_compilation_untimed, load=load, unused=lacked_by(AdaptiveMaxEntRegressor())
)
