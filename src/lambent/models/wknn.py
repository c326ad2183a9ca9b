"""Distance-weighted nearest neighbours. The budget is the share of the training rows."""

from pathlib import Path

import numpy as np
from sklearn.neighbors import KNeighborsRegressor

from lambent.models.base import Fitted, Model, Task, budgeted_rows
from lambent.tuning.space import Range


def space(rows: int, columns: int) -> dict[str, Range]:
    """Return the range that BOHB searches."""
    return {"n_neighbors": Range(1, min(80, rows), whole=True, log=True)}


def fit(task: Task) -> Fitted:
    """Fit the neighbours on the budget's share of the rows."""
    rows = budgeted_rows(task)
    return _fitted(task.x[rows], task.y[rows], min(task.parameters["n_neighbors"], len(rows)))


def _fitted(x: np.ndarray, y: np.ndarray, neighbours: int) -> Fitted:
    model = KNeighborsRegressor(int(neighbours), weights="distance").fit(x, y)
    return Fitted(
        model.predict,
        save=lambda folder: np.savez(folder / "rows.npz", x=x, y=y, neighbours=neighbours),
        settings=model.get_params(),
    )


def load(folder: Path) -> Fitted:
    with np.load(folder / "rows.npz") as stored:
        return _fitted(**stored)


MODEL = Model(fit, space, load=load, unused=lambda fixed: sorted(set(fixed) - {"n_neighbors"}))
