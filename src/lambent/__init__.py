"""Lambent estimates fatigue damage from Lamb waves.

Its maximum-entropy estimators need no tuning.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lambent.commands.api import (
        check,
        feature_table,
        fit,
        predict,
        read_recordings,
        update,
        watch,
    )
    from lambent.commands.detecting import pod
    from lambent.commands.dispersing import dispersion
    from lambent.commands.lives import sn_curve
    from lambent.commands.planning import plan
    from lambent.data.formats.registry import read_signals
    from lambent.maxent.adaptive import AdaptiveMaxEntClassifier, AdaptiveMaxEntRegressor
    from lambent.maxent.paper import MaxEntClassifier, MaxEntRegressor
    from lambent.models.base import Fitted, Model, Task
    from lambent.models.by_coupon import CouponModel
    from lambent.pipeline.compare import compare
    from lambent.schema import Channel, Feature, Recording
    from lambent.tuning.space import Range

__version__ = "0.4.0"
__all__ = [
    "AdaptiveMaxEntClassifier",
    "AdaptiveMaxEntRegressor",
    "Channel",
    "CouponModel",
    "Feature",
    "Fitted",
    "MaxEntClassifier",
    "MaxEntRegressor",
    "Model",
    "Range",
    "Recording",
    "Task",
    "check",
    "compare",
    "dispersion",
    "feature_table",
    "fit",
    "plan",
    "pod",
    "predict",
    "read_recordings",
    "read_signals",
    "sn_curve",
    "update",
    "watch",
]

# Each name is imported from its module on first use, so that a job loads only what it needs.
HOMES = {
    "AdaptiveMaxEntClassifier": "maxent.adaptive",
    "AdaptiveMaxEntRegressor": "maxent.adaptive",
    "MaxEntClassifier": "maxent.paper",
    "MaxEntRegressor": "maxent.paper",
    **dict.fromkeys(["check", "fit", "predict", "update", "watch"], "commands.api"),
    **dict.fromkeys(["feature_table", "read_recordings"], "commands.api"),
    **dict.fromkeys(["Channel", "Feature", "Recording"], "schema"),
    **dict.fromkeys(["Fitted", "Model", "Task"], "models.base"),
    "CouponModel": "models.by_coupon",
    "Range": "tuning.space",
    "compare": "pipeline.compare",
    "dispersion": "commands.dispersing",
    "plan": "commands.planning",
    "pod": "commands.detecting",
    "sn_curve": "commands.lives",
    "read_signals": "data.formats.registry",
}


def __getattr__(name: str) -> Any:
    if name not in HOMES:
        raise AttributeError(f"module 'lambent' has no attribute {name!r}")
    return getattr(import_module(f"lambent.{HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
