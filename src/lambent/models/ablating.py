"""Fits a model again with one setting changed at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lambent.errors import InputError
from lambent.models.lookup import ResolvedModel
from lambent.plugins import explained


def add_ablations(
    fit: Any,
    resolved: ResolvedModel,
    ablations: Mapping[str, Sequence[Any]],
    usual: Mapping[str, Any],
    predict: Callable[[dict[str, Any]], np.ndarray],
) -> None:
    """Add to a fit's record the `prediction` at each `value` of each `setting`, and warnings.

    `predict` fits the model with one changed setting. The fit itself has the `usual` settings, and
    is not made again.
    """
    prediction = fit["prediction"]
    name, model, variants = resolved.name, resolved.model, []
    for setting, values in ablations.items():
        own_name = model.aliases.get(setting, setting)
        for value in values:
            change = {own_name: value}
            if not ("scaler" in usual and setting == "scaler") and model.unused(change):
                raise InputError(f"config: ablations: {name} has no setting {setting!r}")
            try:
                is_usual = own_name in usual and usual[own_name] == value
                predicted = prediction if is_usual else predict(change).tolist()
            except Exception as error:  # the value is the user's, and the model may be too
                raise InputError(
                    f"config: ablations: {name} fails with {setting} {value!r}: {explained(error)}"
                ) from error
            variants.append({"setting": setting, "value": str(value), "prediction": predicted})
    fit["ablations"] = variants
    fit["warnings"] = [*fit["warnings"], *_idle_settings(name, variants, usual, prediction)]


def _idle_settings(
    name: str, variants: list[dict[str, Any]], usual: Mapping[str, Any], prediction: list[float]
) -> list[str]:
    """Return a warning for each setting that the model does not list, and that changed nothing."""
    unlisted = {variant["setting"] for variant in variants} - usual.keys()
    changing = {one["setting"] for one in variants if one["prediction"] != prediction}
    return [
        f"{name}'s ablation of {setting} changes no prediction, so it may have no such setting"
        for setting in sorted(unlisted - changing)
    ]
