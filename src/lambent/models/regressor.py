"""Any scikit-learn regressor as a model. Under a search, its budget is a share of the rows."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from lambent.models.base import Fitted, Model, Task, budgeted_rows
from lambent.tuning.space import Range

LOADER = f"{__name__}:load"


def as_model(regressor: Any, ranges: Mapping[str, Sequence[float]] | None) -> Model:
    """`ranges` is its design space, from the config. Without a search it runs as it is."""
    settings = regressor.get_params() if hasattr(regressor, "get_params") else {}

    def fit(task: Task) -> Fitted:
        own, names = clone(regressor, safe=False), list(map(str, task.features)) or None
        unseeded = {
            name: task.seed
            for name, value in settings.items()
            if name.rpartition("__")[2] == "random_state" and value is None
        }
        if changes := unseeded | task.parameters:
            own.set_params(**changes)
        rows = budgeted_rows(task)
        grouped = task.groups is not None and has_fit_parameter(own, "groups")
        extra = {"groups": np.asarray(task.groups)[rows]} if grouped else {}
        own.fit(pd.DataFrame(task.x[rows], columns=names), task.y[rows], **extra)
        return _fitted(own, names)

    space = {
        name: _range(low, high, settings.get(name)) for name, (low, high) in (ranges or {}).items()
    }
    return Model(fit, None if ranges is None else lambda rows, columns: space, load=load)


def _range(low: float, high: float, default: Any) -> Range:
    """Whole if its ends are and its default is no float; logarithmic if it spans two decades."""
    whole = isinstance(low, int) and isinstance(high, int) and not isinstance(default, float)
    return Range(low, high, whole, log=low > 0 and high >= 100 * low)


def _fitted(regressor: Any, names: list[str] | None) -> Fitted:
    def interval(x: np.ndarray, coverage: float) -> Any:
        return regressor.predict_interval(pd.DataFrame(x, columns=names), coverage)

    def save(folder: Path) -> None:
        (folder / "regressor.pkl").write_bytes(cloudpickle.dumps((regressor, names)))

    return Fitted(
        lambda x: regressor.predict(pd.DataFrame(x, columns=names)),
        interval=interval if type(regressor).__module__.startswith("lambent.") else None,
        save=save,
    )


def load(folder: Path) -> Fitted:
    return _fitted(*cloudpickle.loads((folder / "regressor.pkl").read_bytes()))
