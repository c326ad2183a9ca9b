"""What is known of each of Lambent's models without importing it, which may load TensorFlow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

# The minutes of one fold at full effort, for a model whose card states none.
_OTHER_MINUTES = 0.25


@dataclass(frozen=True)
class Card:
    """A model's label and colour in figures, and its cost.

    `by_coupon` marks a `CouponModel`, and `is_tuned` a model with a design space. `full_minutes` is
    what one fold of 1,495 recordings takes at full effort, by feature set, as
    `benchmarks/rehearsal.py` measured it.
    """

    label: str
    colour: str = ""
    by_coupon: bool = False
    is_tuned: bool = False
    full_minutes: Mapping[str, float] = field(default_factory=dict)


CARDS = {
    "lightgbm": Card("LightGBM", "#009E73", is_tuned=True, full_minutes={"paper": 5, "refined": 2}),
    "xgboost": Card("XGBoost", "#332288", is_tuned=True, full_minutes={"paper": 5, "refined": 2}),
    "nn_15": Card(
        "Network, 15 features", "#56B4E9", is_tuned=True, full_minutes={"paper": 6, "refined": 6}
    ),
    "nn_n": Card(
        "Network, n features", "#0072B2", is_tuned=True, full_minutes={"paper": 6, "refined": 6}
    ),
    "wknn": Card("Weighted kNN", "#CC79A7", is_tuned=True),
    "maxent": Card("Maximum entropy", "#E69F00"),
    "maxent_adaptive": Card("Adaptive max. entropy", "#D55E00"),
    "ridge": Card("Ridge", "#000000"),
    "mean": Card("Mean", "#888888"),
    "monitor": Card("Monitor (sees cycles, history)", "#882255", by_coupon=True),
    "line": Card("One index, one line", "#8C510A", by_coupon=True),
}


def card(model: str) -> Card:
    """Return a model's card. A user's model gets one that is labelled with its name."""
    return CARDS.get(model) or Card(model)


def seeing_more(scores: Any) -> dict[str, str]:
    """Return a label for each user's model in a table of scores that sees more than features."""
    return {
        model: f"{model} (sees cycles, history)"
        for model, sees in zip(scores["model"], scores["sees"], strict=True)
        if model not in CARDS and sees != "features"
    }


def full_minutes(model: str, feature_set: str) -> float:
    """Return one fold's minutes at full effort. A user's set is taken to cost as the paper's."""
    known = card(model).full_minutes
    return known.get(feature_set, known.get("paper", _OTHER_MINUTES))
