"""Finds which of some recordings a saved model already holds."""

import numpy as np
import pandas as pd

from lambent.data.source import Source

NOT_STORED = -1


def _identities(source: Source) -> list[list[str]]:
    """The columns by which a row is known, wherever its file lies: its bytes or its signals.

    Every coupon's baseline has the same features, and a feature may stand still, so a table's row
    needs its coupon and its cycle count too.
    """
    return [["coupon", "cycles", "sha256"]] if source.kind == "table" else [["sha256"], ["signals"]]


def _keys(rows: pd.DataFrame, columns: list[str]) -> pd.Series:
    """One text a row, the same whether a whole number is stored as such or not."""
    floats = rows[columns].astype({name: float for name in ("cycles", "target") if name in columns})
    return pd.Series(list(map(repr, floats.itertuples(index=False, name=None))), rows.index, object)


def places(rows: pd.DataFrame, stored: pd.DataFrame, source: Source) -> np.ndarray:
    """Each row's position among the stored ones. Of equal recordings, the most alike pair first."""
    place = pd.Series(NOT_STORED, rows.index)
    for context in (["coupon", "cycles", "target"], ["coupon", "cycles"], ["coupon"]):
        for identity in _identities(source):
            columns = list(dict.fromkeys([*identity, *context]))
            ours, theirs = (
                _keys(free, columns)
                for free in (rows[place == NOT_STORED], stored.drop(place, errors="ignore"))
            )
            ours, theirs = (
                keys + keys.groupby(keys).cumcount().astype(str) for keys in (ours, theirs)
            )
            found = ours.map(pd.Series(theirs.index, theirs)).dropna()
            place[found.index] = found.astype(int)
    return place.to_numpy()


def is_copy(rows: pd.DataFrame, stored: pd.DataFrame, source: Source) -> np.ndarray:
    """The rows that the model has, even if under another coupon's name."""
    each = [_keys(rows, own).isin(_keys(stored, own)) for own in _identities(source)]
    return np.asarray(np.any(each, axis=0))
