"""Fatigue damage from Lamb waves, with maximum-entropy estimators that need no tuning."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lambent.maxent.adaptive import AdaptiveMaxEntClassifier, AdaptiveMaxEntRegressor
    from lambent.maxent.paper import MaxEntClassifier, MaxEntRegressor
    from lambent.monitor.api import check, fit, predict, update

__version__ = "0.1.0"
__all__ = [
    "AdaptiveMaxEntClassifier",
    "AdaptiveMaxEntRegressor",
    "MaxEntClassifier",
    "MaxEntRegressor",
    "check",
    "fit",
    "predict",
    "update",
]

# Imported on first use, so that a workflow job pays only for the modules it needs.
_HOMES = {
    "AdaptiveMaxEntClassifier": "maxent.adaptive",
    "AdaptiveMaxEntRegressor": "maxent.adaptive",
    "MaxEntClassifier": "maxent.paper",
    "MaxEntRegressor": "maxent.paper",
    **dict.fromkeys(["check", "fit", "predict", "update"], "monitor.api"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lambent' has no attribute {name!r}")
    return getattr(import_module(f"lambent.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
