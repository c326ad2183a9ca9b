"""Finds the model that a name in the config stands for: one of Lambent's, or a plugin."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from lambent import plugins
from lambent.errors import InputError
from lambent.models.base import Model, load_model
from lambent.models.by_coupon import CouponModel

# The module that makes a `Model` of a scikit-learn regressor.
WRAPPER = "lambent.models.regressor"


@dataclass(frozen=True)
class ResolvedModel:
    """The model that a name in the config stands for.

    `loader` refers to the function that opens its saved fits, in the form of a plugin. `plugin` is
    empty for a built-in model.
    """

    name: str
    model: Any
    loader: str
    plugin: str = ""


def find_model(name: str, config: Mapping[str, Any]) -> ResolvedModel:
    """Return the plugin of this name, or else the built-in model.

    A scikit-learn regressor is wrapped as a `Model`.
    """
    if (plugin := config["plugins"].get(name)) is None:
        return ResolvedModel(name, load_model(name), f"lambent.models.{name}:MODEL.load")
    given = plugins.load(plugin)
    if isinstance(given, Model | CouponModel):
        return ResolvedModel(name, given, f"{plugin}.load", plugin)
    if not (hasattr(given, "fit") and hasattr(given, "predict")):
        raise InputError(
            f"config: models: {name} is {plugin}, a {type(given).__name__}. It must be a "
            "lambent.Model, a lambent.CouponModel or a scikit-learn regressor"
        )
    # Imported by name, so that the built-in models neither load it nor depend on it.
    wrapper = import_module(WRAPPER)
    search = config["efforts"][config["effort"]]["search"].get(name)
    named = [*config.get("ablations", {}).get(name, ())]
    if search:
        named += [*search.get("ranges", ()), *search.get("fixed", ())]
    return ResolvedModel(
        name,
        wrapper.as_model(_regressor(name, given, named), search and search.get("ranges", {})),
        wrapper.LOADER,
        plugin,
    )


def _regressor(name: str, given: Any, settings: list[str]) -> Any:
    """Return an instance of the regressor, after checking that it takes these settings."""
    try:
        regressor = given() if isinstance(given, type) else given
    except TypeError as error:
        raise InputError(
            f"config: models: {name} needs arguments ({error}). Name an instance of it instead"
        ) from error
    if hasattr(regressor, "predict_proba") or hasattr(regressor, "decision_function"):
        raise InputError(f"config: models: {name} is a classifier, and the target is a number")
    for setting in sorted(set(settings) - {"scaler"}):
        try:
            copy.deepcopy(regressor).set_params(**{setting: None})
        except (ValueError, AttributeError):
            known = ", ".join(getattr(regressor, "get_params", dict)()) or "none"
            raise InputError(f"config: {name} has no setting {setting!r}; it has {known}") from None
    return regressor
