"""What drove one recording's reading, in an engineer's terms."""

from collections.abc import Sequence

import pandas as pd

from lambent.maxent.explanation import Explanation
from lambent.reporting.formats import shown
from lambent.schema import Feature, Kind

_NAMED = 3


def by_path(features: Sequence[Feature], why: Explanation) -> pd.Series:
    """The contributions, summed over each path's frequencies and indices, largest first.

    With one path or none, the features keep their own names.
    """
    several = len({feature.channel.path for feature in features if feature.channel}) > 1

    def source(feature: Feature) -> str:
        if feature.channel and several:
            return f"path {feature.channel.path}"
        return (
            f"the {feature.kind}" if feature.kind in (Kind.CONDITION, Kind.LAYUP) else feature.name
        )

    summed = pd.Series(why.contributions, list(map(source, features))).groupby(level=0).sum()
    return summed[summed != 0].sort_values(key=abs, ascending=False, kind="stable")


def reason(drivers: pd.Series, why: Explanation, reading: float) -> str:
    """The numbers in it add up to the reading."""
    terms = [f"{name} {_moves(value)}" for name, value in drivers[:_NAMED].items()]
    if len(drivers) > _NAMED:
        terms.append(f"the rest together {_moves(drivers[_NAMED:].sum())}")
    return (
        f"Read alone, the last recording gives {shown(reading)}. From the {shown(why.baseline)} of "
        f"an average training recording, {', '.join(terms)}, and matching that to the nearest "
        f"training recordings {_moves(float(why.remainder or 0))}."
    )


def _moves(value: float) -> str:
    return f"{'adds' if value >= 0 else 'takes off'} {shown(abs(value))}"
