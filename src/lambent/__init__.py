"""Fatigue damage from Lamb waves, with maximum-entropy estimators that need no tuning."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lambent.data.formats.registry import read_signals
    from lambent.maxent.adaptive import AdaptiveMaxEntClassifier, AdaptiveMaxEntRegressor
    from lambent.maxent.paper import MaxEntClassifier, MaxEntRegressor
    from lambent.monitor.api import check, feature_table, fit, predict, read_recordings, update
    from lambent.schema import Channel, Recording

__version__ = "0.1.0"
__all__ = [
    "AdaptiveMaxEntClassifier",
    "AdaptiveMaxEntRegressor",
    "Channel",
    "MaxEntClassifier",
    "MaxEntRegressor",
    "Recording",
    "check",
    "feature_table",
    "fit",
    "predict",
    "read_recordings",
    "read_signals",
    "update",
]

# Imported on first use, so that a workflow job pays only for the modules it needs.
_HOMES = {
    "AdaptiveMaxEntClassifier": "maxent.adaptive",
    "AdaptiveMaxEntRegressor": "maxent.adaptive",
    "MaxEntClassifier": "maxent.paper",
    "MaxEntRegressor": "maxent.paper",
    **dict.fromkeys(["check", "fit", "predict", "update"], "monitor.api"),
    **dict.fromkeys(["feature_table", "read_recordings"], "monitor.api"),
    **dict.fromkeys(["Channel", "Recording"], "schema"),
    "read_signals": "data.formats.registry",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lambent' has no attribute {name!r}")
    return getattr(import_module(f"lambent.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
