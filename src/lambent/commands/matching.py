"""Finds which of the given recordings a saved model already holds."""

import numpy as np
import pandas as pd

from lambent.data.source import Source

NOT_STORED = -1


def _identities(source: Source) -> list[list[str]]:
    """Return the sets of columns that identify a recording, wherever its file lies.

    A recording is known by its bytes or by its signals. Every coupon's baseline has the same
    features, and a feature may stand still, so a table's row needs its coupon and its cycle count
    too.
    """
    return [["coupon", "cycles", "sha256"]] if source.kind == "table" else [["sha256"], ["signals"]]


def _keys(rows: pd.DataFrame, columns: list[str]) -> pd.Series:
    """Return a text key for each row, the same whether a number is stored as integer or float."""
    floats = rows[columns].astype({name: float for name in ("cycles", "target") if name in columns})
    return pd.Series(list(map(repr, floats.itertuples(index=False, name=None))), rows.index, object)


def places(rows: pd.DataFrame, stored: pd.DataFrame, source: Source) -> np.ndarray:
    """Return each row's position among the stored rows, or `NOT_STORED`.

    Among equal recordings, those that also agree in coupon, cycles and label are paired first.
    """
    place = pd.Series(NOT_STORED, rows.index)
    for context in (["coupon", "cycles", "target"], ["coupon", "cycles"], ["coupon"]):
        for identity in _identities(source):
            columns = list(dict.fromkeys([*identity, *context]))
            new_keys, stored_keys = (
                _keys(unmatched, columns)
                for unmatched in (rows[place == NOT_STORED], stored.drop(place, errors="ignore"))
            )
            new_keys, stored_keys = (
                keys + keys.groupby(keys).cumcount().astype(str) for keys in (new_keys, stored_keys)
            )
            matches = new_keys.map(pd.Series(stored_keys.index, stored_keys)).dropna()
            place[matches.index] = matches.astype(int)
    return place.to_numpy()


def is_copy(rows: pd.DataFrame, stored: pd.DataFrame, source: Source) -> np.ndarray:
    """Return a mask of the rows that the model has, even if under another coupon's name."""
    matches = [_keys(rows, columns).isin(_keys(stored, columns)) for columns in _identities(source)]
    return np.asarray(np.any(matches, axis=0))
