"""What a model is to the workflow."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np

from lambent.tuning.space import Range


@dataclass(frozen=True)
class Task:
    """The rows to fit. A search also gives validation rows; the final fit has none.

    `ranking` lists the columns from most to least important. `budget` is the model's own kind:
    boosting rounds, epochs, or a share of the rows.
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


@dataclass(frozen=True)
class Fitted:
    """`curves` holds the training and the validation MSE after each round, if any."""

    predict: Callable[[np.ndarray], np.ndarray]
    curves: tuple[list[float], list[float]] | None = None
    interval: Callable[[np.ndarray, float], tuple[np.ndarray, np.ndarray]] | None = None


@dataclass(frozen=True)
class Model:
    """`space` maps (rows, columns) to the ranges that BOHB searches; without it, nothing is tuned.

    An untuned model gets its features from `scaler`, and also from every other if `sweep`.
    """

    fit: Callable[[Task], Fitted]
    space: Callable[[int, int], dict[str, Range]] | None = None
    scaler: str = "none"
    sweep: bool = False
    warm_up: Callable[[], Any] = lambda: None


def load_model(name: str) -> Model:
    """By import, so that a job loads only its own model's library."""
    model: Model = import_module(f"lambent.models.{name}").MODEL
    return model


def patience(budget: float) -> int:
    """Rounds without a better validation error after which training stops."""
    return max(20, round(budget / 10))


def decayed(first_rate: Any, step: Any) -> Any:
    """The learning rate halves every 200 rounds or epochs, whatever the budget."""
    return first_rate * 0.5 ** (step / 200)
