"""The loss of one trial of a search."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lambent.models.base import Model, Task

if TYPE_CHECKING:
    from lambent.runs.folds import Prepared


class Trials:
    """Gives a setting's validation MSE at a budget. `shared` is the rest of each `Task`."""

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
        fold, own = self._fold, {**self._fixed, **parameters}
        train, known = fold.n_train, len(fold.y)
        # On a standard target the paper's penalties mean the same whatever the label's unit.
        deviation = fold.y[:train].std() or 1.0
        y = (fold.y - fold.y[:train].mean()) / deviation
        x = fold.x[own.pop("scaler")][:known].copy()  # a user's model may change it
        validation = (x[train:known], y[train:])
        task = Task(
            x=x[:train],
            y=y[:train],
            groups=None if fold.groups is None else fold.groups[:train],
            ranking=fold.ranking,
            validation=validation,
            parameters=own,
            budget=budget,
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
        """What the setting's smaller budget left. All else goes that cannot be promoted now."""
        earlier, kept = self._kept.pop(setting, (budget, {}))
        kept = kept if earlier < budget else {}
        below = max((own for own, _ in self._kept.values() if own < budget), default=budget)
        self._kept = {key: own for key, own in self._kept.items() if below <= own[0] <= budget}
        if budget < self._whole_budget:
            self._kept[setting] = (budget, kept)
        return kept
