"""Wraps any scikit-learn regressor as a model. In a search its budget is a share of the rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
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
# These refuse a column whose name has a comma or a bracket, and have formats of their own.
_BOOSTING = ("lightgbm", "xgboost")


def _library(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def as_model(regressor: Any, ranges: Mapping[str, Sequence[float]] | None) -> Model:
    """Return the regressor as a `Model`.

    `ranges` is its design space, from the config. Without a search it runs as it is.
    """
    settings = regressor.get_params() if hasattr(regressor, "get_params") else {}
    takes_names = _library(regressor) not in _BOOSTING
    splits_by_group = "Group" in type(settings.get("cv")).__name__

    def fit(task: Task) -> Fitted:
        estimator, names = clone(regressor, safe=False), list(map(str, task.features)) * takes_names
        from_task = {"random_state": task.seed, "n_jobs": task.threads}
        unset = {
            name: from_task[short]
            for name, value in settings.items()
            if (short := name.rpartition("__")[2]) in from_task and value is None
        }
        if changes := unset | task.parameters:
            estimator.set_params(**changes)
        rows, extra = budgeted_rows(task), {}
        if task.groups is not None and (splits_by_group or has_fit_parameter(estimator, "groups")):
            extra["groups"] = task.groups[rows]
        elif splits_by_group:
            extra["groups"] = rows
        estimator.fit(_frame(task.x[rows], names), task.y[rows], **extra)
        used = estimator.get_params() if hasattr(estimator, "get_params") else {}
        return replace(
            _fitted(estimator, names), settings={"class": type(estimator).__name__} | used
        )

    space = {name: _range(low, high) for name, (low, high) in (ranges or {}).items()}
    return Model(fit, None if ranges is None else lambda rows, columns: space, load=load)


def _range(low: float, high: float) -> Range:
    """Return the range between two ends from the config.

    It is of whole numbers if its ends are, except for 0 to 1, and logarithmic if it spans two
    decades.
    """
    whole = isinstance(low, int) and isinstance(high, int) and (low, high) != (0, 1)
    return Range(low, high, whole, log=low > 0 and high >= 100 * low)


def _frame(x: np.ndarray, names: list[str]) -> pd.DataFrame | np.ndarray:
    return pd.DataFrame(x, columns=names) if names else x


def _fitted(regressor: Any, names: list[str]) -> Fitted:
    def interval(x: np.ndarray, coverage: float) -> Any:
        return regressor.predict_interval(_frame(x, names), coverage)

    def save(folder: Path) -> None:
        if _library(regressor) == "lightgbm":
            (folder / "lightgbm.txt").write_text(regressor.booster_.model_to_string())
        elif _library(regressor) == "xgboost":
            regressor.get_booster().save_model(folder / "xgboost.ubj")
        else:
            (folder / "regressor.pkl").write_bytes(cloudpickle.dumps((regressor, names)))

    return Fitted(
        lambda x: regressor.predict(_frame(x, names)),
        interval=interval if _library(regressor) == "lambent" else None,
        save=save,
    )


def load(folder: Path) -> Fitted:
    """Load a saved regressor, from its booster's file or else from its pickle."""
    for library in _BOOSTING:
        if any(folder.glob(f"{library}.*")):
            fitted: Fitted = import_module(f"lambent.models.{library}").load(folder)
            return fitted
    return _fitted(*cloudpickle.loads((folder / "regressor.pkl").read_bytes()))
