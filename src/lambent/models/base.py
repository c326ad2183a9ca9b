"""The interface between a model and the workflow, and the rules that several models share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lambent.tuning.space import Range

if TYPE_CHECKING:
    from lambent.schema import Feature

_AUTO_SHARE, _FEWEST_TO_SHARE = 0.3, 30


@dataclass(frozen=True)
class Task:
    """The rows and settings of one fit. A search gives validation rows; the final fit has none.

    `ranking` lists the columns from most to least important. The unit of `budget` depends on the
    model: boosting rounds, epochs, or a share of the rows. `features` describes each column of `x`:
    its `name`, its `kind`, and its `channel` if it has one. A search gives the same `kept` to a
    setting's next budget, so that a model can go on from where it stopped. `scaler` names what has
    scaled `x`.
    """

    x: np.ndarray
    y: np.ndarray
    groups: np.ndarray | None = None
    ranking: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    validation: tuple[np.ndarray, np.ndarray] | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    budget: float = 1.0
    seed: int = 0
    threads: int = 1
    features: "tuple[Feature, ...]" = ()
    kept: dict[str, Any] = field(default_factory=dict)
    scaler: str = "none"


@dataclass(frozen=True)
class Fitted:
    """A fitted model, as the functions that predict with it and save it.

    `curves` holds the training and the validation MSE after each round, if any. `interval` takes
    rows and a coverage, and returns the lower and the upper bounds.

    `save` writes the fit into a folder, for its model's `load`. Without it, `predict` is pickled.
    `settings` are those of the underlying estimator, which MLflow shows.
    """

    predict: Callable[[np.ndarray], np.ndarray]
    curves: tuple[list[float], list[float]] | None = None
    interval: Callable[[np.ndarray, float], tuple[np.ndarray, np.ndarray]] | None = None
    save: Callable[[Path], Any] | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Model:
    """A model that a run can fit to rows of features, and perhaps tune.

    `space` maps (rows, columns) to the ranges that BOHB searches; without it, nothing is tuned.

    `scaler` names the scaler of its features, or is "none". Without it, a search chooses among the
    config's scalers, and an untuned model's features are not scaled.

    `aliases` gives the name by which it knows a setting that has several. Of the settings that
    a config names, `unused` lists those that would have no effect.
    """

    fit: Callable[[Task], Fitted]
    space: Callable[[int, int], dict[str, Range]] | None = None
    scaler: str | None = None
    warm_up: Callable[[], Any] = lambda: None
    load: Callable[[Path], Fitted] | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)
    unused: Callable[[dict[str, Any]], list[str]] = lambda fixed: []


def load_model(name: str) -> Model:
    """Import a built-in model by its name, so that a job loads only that model's library."""
    model: Model = import_module(f"lambent.models.{name}").MODEL
    return model


def lacked_by(estimator: Any) -> Callable[[dict[str, Any]], list[str]]:
    """Return the `unused` of a model that passes its settings to a scikit-learn estimator."""
    return lambda settings: sorted(settings.keys() - estimator.get_params().keys())


def budgeted_rows(task: Task) -> np.ndarray:
    """Return the rows to fit, for a model whose budget is a share of the rows."""
    count = min(max(round(task.budget * len(task.x)), 5), len(task.x))
    return np.sort(np.random.default_rng(task.seed).permutation(len(task.x))[:count])


def column_share(share: float | str, columns: int) -> float | str:
    """Return the share of the columns that each tree sees.

    `auto` is 0.3 of many columns, and all of a few, of which it would hide most of what there is.
    """
    if share != "auto":
        return share
    return _AUTO_SHARE if columns >= _FEWEST_TO_SHARE else 1.0


def patience(budget: float) -> int:
    """Return the number of rounds without a better validation error after which training stops."""
    return max(20, round(budget / 10))


def decayed(first_rate: Any, step: Any) -> Any:
    """Return the learning rate, which halves every 200 rounds or epochs, whatever the budget."""
    return first_rate * 0.5 ** (step / 200)
