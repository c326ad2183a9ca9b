"""Finds the features that by themselves all but equal the target, as a second label does."""

import numpy as np
import pandas as pd

from lambent.schema import Dataset, Kind, of_kind

_FEWEST_ROWS = 10
# The squared correlation with the target, of the values or of their ranks.
_ALL_BUT_EQUAL = 0.99
_MOST_NAMED = 3


def second_labels(dataset: Dataset, target: str) -> list[str]:
    """Return a warning that names such features, or nothing if there is none."""
    labels = dataset.rows["target"].astype(float)
    # What Lambent measured on the waves cannot be a label.
    given = (
        of_kind(dataset.inputs(name, target), Kind.OTHER, Kind.LOAD) for name in dataset.features
    )
    fits = pd.concat([_fits(features, labels) for features in given])
    fits = fits[fits >= _ALL_BUT_EQUAL].sort_values(ascending=False, kind="stable")
    if not (names := list(dict.fromkeys(map(str, fits.index)))):
        return []
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return [
        f"The feature {', '.join(names[:_MOST_NAMED])}{more} by itself all but equals {target} "
        f"(r² {fits.iloc[0]:.3f}). If it is a second label, the scores are too good, so list it "
        "under ignore in the config"
    ]


def _fits(features: pd.DataFrame, labels: pd.Series) -> pd.Series:
    """Return each feature's squared correlation with the labels, on the rows that have both."""
    known = features[labels.notna()]
    known = known.loc[:, (known.count() >= _FEWEST_ROWS).to_numpy(bool)]
    labels = labels.dropna()
    with np.errstate(all="ignore"):
        linear, ranked = known.corrwith(labels), known.rank().corrwith(labels.rank())
    return pd.Series(np.fmax(linear**2, ranked**2), known.columns, dtype=float)
