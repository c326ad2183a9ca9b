"""The loss of one trial of a search."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lambent.models.base import Model, Task

if TYPE_CHECKING:
    from lambent.runs.folds import Prepared


class Trials:
    """The objective of a search, which gives a setting's validation MSE at a budget.

    `shared` holds the other fields of each `Task`.
    """

    def __init__(
        self,
        model: Model,
        fold: "Prepared",
        fixed: Mapping[str, Any],
        whole_budget: float,
        **shared: Any,
    ) -> None:
        self._model, self._fold, self._fixed = model, fold, fixed
        self._whole_budget, self._shared = whole_budget, shared
        self._kept: dict[str, tuple[float, dict[str, Any]]] = {}

    def __call__(self, parameters: dict[str, Any], budget: float) -> tuple[float, dict[str, Any]]:
        """Return the validation MSE, and details such as the best number of rounds."""
        fold, settings = self._fold, {**self._fixed, **parameters}
        train, known = fold.n_train, len(fold.y)
        # On a standard target the paper's penalties mean the same whatever the label's unit.
        deviation = fold.y[:train].std() or 1.0
        y = (fold.y - fold.y[:train].mean()) / deviation
        scaler = settings.pop("scaler")
        x = fold.x[scaler][:known].copy()  # a user's model may change it
        validation = (x[train:known], y[train:])
        task = Task(
            x=x[:train],
            y=y[:train],
            groups=None if fold.groups is None else fold.groups[:train],
            ranking=fold.ranking,
            validation=validation,
            parameters=settings,
            budget=budget,
            scaler=scaler,
            kept=self._kept_for(json.dumps(parameters, sort_keys=True), budget),
            **self._shared,
        )
        fitted = self._model.fit(task)
        if fitted.curves is None:
            misses = np.ravel(fitted.predict(validation[0])) - validation[1]
            return np.mean(misses**2) * deviation**2, {}
        curves = np.array(fitted.curves) * deviation**2
        stop = int(curves[1].argmin())
        shown = {"curves": curves.tolist()} if budget == self._whole_budget else {}
        return curves[1, stop], {"rounds": stop + 1} | shown

    def _kept_for(self, setting: str, budget: float) -> dict[str, Any]:
        """Return what this setting's trial at a smaller budget kept.

        What other trials kept is dropped if they can no longer be promoted.
        """
        earlier, kept = self._kept.pop(setting, (budget, {}))
        kept = kept if earlier < budget else {}
        below = max((spent for spent, _ in self._kept.values() if spent < budget), default=budget)
        self._kept = {
            key: entry for key, entry in self._kept.items() if below <= entry[0] <= budget
        }
        if budget < self._whole_budget:
            self._kept[setting] = (budget, kept)
        return kept
