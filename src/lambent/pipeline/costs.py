"""Guesses at how long jobs take."""

import math
from collections.abc import Mapping
from typing import Any

from lambent.models.catalogue import card
from lambent.pipeline.plan import Plan

# For one fold at full effort, of a model that does not state its own.
_OTHER_MINUTES = 0.25
# A search on the demo, over one at NASA's size.
_DEMO_SHARE = 0.2
_SECONDS = {"simulate": 15, "follow": 3, "stream": 12, "save": 5, "draw": 4, "record": 10, "fit": 1}


def full_minutes(model: str, feature_set: str) -> float:
    """A user's feature set is taken to cost what the paper's does."""
    known = card(model).full_minutes
    return known.get(feature_set, known.get("paper", _OTHER_MINUTES))


def search_priority(wildcards: Any) -> float:
    """Below 1, and highest for the longest search, so that no core idles beside it at the end."""
    minutes = full_minutes(wildcards.model, wildcards.feature_set)
    return minutes / (minutes + 10)


def cost(plan: Plan, rule: str, run: Mapping[str, str]) -> float:
    """A guess at a job's seconds on the demo, for the progress bar. `run` has its wildcards."""
    if "part" not in run or rule == "stream":
        return _SECONDS.get(rule, 0.5)
    folds = plan.folds(run["protocol"]) / plan.parts(run["protocol"])
    if rule != "search":
        return folds * _SECONDS.get(rule, 0.5)
    full = plan.config["efforts"]["full"]["search"].get(run["model"])
    own = plan.effort["search"][run["model"]]
    share = (
        math.prod(own[key] / full[key] for key in ("brackets", "rungs", "budget")) if full else 1
    )
    return folds * (0.5 + _DEMO_SHARE * 60 * share * full_minutes(run["model"], run["feature_set"]))
