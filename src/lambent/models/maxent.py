"""The paper's maximum-entropy estimator."""

from pathlib import Path

import numpy as np

from lambent.maxent.paper import MaxEntRegressor
from lambent.models.base import Fitted, Model, Task, lacked_by
from lambent.models.compiling import leave_compilation_untimed


def fit(task: Task) -> Fitted:
    """Fit the estimator, which scales the features itself unless a scaler already has."""
    scale = task.scaler == "none"
    model = MaxEntRegressor(scale=scale, n_jobs=task.threads).set_params(**task.parameters)
    model.fit(task.x, task.y, groups=task.groups)
    return Fitted(
        model.predict,
        interval=model.predict_interval,
        save=lambda folder: np.savez(folder / "rows.npz", x=task.x, y=task.y, scale=scale),
        settings=model.get_params(),
    )


def load(folder: Path) -> Fitted:
    """Fit the estimator again on its saved rows, which are all that it needs."""
    with np.load(folder / "rows.npz") as stored:
        model = MaxEntRegressor(scale=bool(stored["scale"])).fit(stored["x"], stored["y"])
    return Fitted(model.predict)


MODEL = Model(
    fit, warm_up=leave_compilation_untimed, load=load, unused=lacked_by(MaxEntRegressor())
)
