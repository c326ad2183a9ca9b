"""Says what drove the prediction from one recording, in an engineer's terms."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lambent.reporting.formats import shown
from lambent.schema import Feature, Kind

if TYPE_CHECKING:  # it loads the estimator, which `check` and `watch` do without
    from lambent.maxent.explanation import Explanation

_MOST_NAMED = 3
_WORTH_NAMING = 0.05
_WORDS = {
    Kind.POWER: "the wave's power",
    Kind.CORRELATION: "the wave's correlation with the baseline",
    Kind.ENERGY: "the first arrival's energy",
    Kind.DELAY: "the first arrival's delay",
    Kind.SCATTER: "the change of the envelope",
    Kind.COHERENCE: "the wave's coherence with the baseline",
    Kind.SLOWING: "the wave's slowing",
    Kind.LOSS: "the first arrival's loss",
    Kind.RESIDUAL: "the change of the wave's form",
    Kind.CONDITION: "the condition",
    Kind.LAYUP: "the layup",
    Kind.STIFFNESS: "the laminate's stiffness",
}


def plain_name(feature: Feature) -> str:
    """Return what a feature measures, or its own name if Lambent did not make it."""
    if feature.kind == Kind.SUMMARY and feature.level in _WORDS:
        return f"{_WORDS[Kind(feature.level)]} over all paths"
    if feature.kind not in _WORDS:
        return feature.description
    where = "channel" if feature.kind in (Kind.POWER, Kind.CORRELATION) else "path"
    return _WORDS[feature.kind] + (
        f" on {where} {feature.number}" if feature.number and not feature.channel else ""
    )


def by_path(
    features: Sequence[Feature], explanation: "Explanation", departures: np.ndarray
) -> pd.Series:
    """Return the contributions, summed over each path's frequencies and indices, largest first.

    A summary feature's contribution goes to the paths in proportion to their `departures` from the
    training mean. With one path each index stands alone, and so does each column of a user's table.
    """
    several = len({feature.channel.path for feature in features if feature.channel}) > 1

    def source(feature: Feature) -> str:
        if feature.channel and several:
            return f"path {feature.channel.path}"
        return plain_name(feature)

    contributions = np.array(explanation.contributions, float)
    for place, summary in enumerate(features):
        if summary.kind == Kind.SUMMARY and several:
            shares = np.abs(departures) * [feature.kind == summary.level for feature in features]
            if shares.any():
                contributions += contributions[place] * shares / shares.sum()
                contributions[place] = 0.0
    summed = pd.Series(contributions, list(map(source, features))).groupby(level=0).sum()
    return summed[summed != 0].sort_values(key=abs, ascending=False, kind="stable")


def reason(drivers: pd.Series, explanation: "Explanation", prediction: float) -> str:
    """Return sentences that split a prediction into its main drivers. The numbers add up to it."""
    named = drivers[drivers.abs() >= _WORTH_NAMING * drivers.abs().max()][:_MOST_NAMED]
    terms = [f"{name} {_moves(value)}" for name, value in named.items()]
    if len(rest := drivers.drop(named.index)):
        terms.append(f"all else {_moves(rest.sum())}")
    return (
        f"Read alone, the last recording gives {shown(prediction)}. "
        f"From the {shown(explanation.baseline)} of an average training recording, "
        f"{', '.join(terms)}, and matching that to the nearest "
        f"training recordings {_moves(float(explanation.remainder or 0))}."
    )


def _moves(value: float) -> str:
    return f"{'adds' if value >= 0 else 'takes off'} {shown(abs(value))}"
