"""What drove one recording's reading, in an engineer's terms."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lambent.maxent.explanation import Explanation
from lambent.reporting.formats import shown
from lambent.schema import Feature, Kind

_NAMED = 3
_WORTH_NAMING = 0.05


def by_path(features: Sequence[Feature], why: Explanation, departures: np.ndarray) -> pd.Series:
    """The contributions, summed over each path's frequencies and indices, largest first.

    A summary's goes to the paths in proportion to their `departures` from the training mean.
    With one path or none, each feature stands alone.
    """
    several = len({feature.channel.path for feature in features if feature.channel}) > 1

    def source(feature: Feature) -> str:
        if feature.channel and several:
            return f"path {feature.channel.path}"
        return (
            f"the {feature.kind}"
            if feature.kind in (Kind.CONDITION, Kind.LAYUP)
            else feature.description
        )

    contributions = np.array(why.contributions, float)
    for place, summary in enumerate(features):
        if summary.kind == Kind.SUMMARY and several:
            shares = np.abs(departures) * [one.kind == summary.level for one in features]
            if shares.any():
                contributions += contributions[place] * shares / shares.sum()
                contributions[place] = 0.0
    summed = pd.Series(contributions, list(map(source, features))).groupby(level=0).sum()
    return summed[summed != 0].sort_values(key=abs, ascending=False, kind="stable")


def reason(drivers: pd.Series, why: Explanation, reading: float) -> str:
    """The numbers in it add up to the reading."""
    named = drivers[drivers.abs() >= _WORTH_NAMING * drivers.abs().max()][:_NAMED]
    terms = [f"{name} {_moves(value)}" for name, value in named.items()]
    if len(rest := drivers.drop(named.index)):
        terms.append(f"all else {_moves(rest.sum())}")
    return (
        f"Read alone, the last recording gives {shown(reading)}. From the {shown(why.baseline)} of "
        f"an average training recording, {', '.join(terms)}, and matching that to the nearest "
        f"training recordings {_moves(float(why.remainder or 0))}."
    )


def _moves(value: float) -> str:
    return f"{'adds' if value >= 0 else 'takes off'} {shown(abs(value))}"
