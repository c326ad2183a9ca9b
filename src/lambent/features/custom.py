"""Computes a user's feature set from a function of a recording and its baseline."""

import numbers
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from lambent.errors import InputError
from lambent.features.selection import Selection
from lambent.features.table import context_of
from lambent.names import find_name
from lambent.plugins import explained
from lambent.schema import HELD_OUT, IDENTITY, Channel, Dataset, Feature, LeftOut, Recording
from lambent.signals.conform import conformed, on_channels

FeatureFunction = Callable[[Recording, Recording], Mapping[str | Feature, float]]


def measure_with(
    function: FeatureFunction,
    name: str,
    coupons: Iterable[Iterable[Recording | LeftOut]],
    dataset: Dataset,
) -> pd.DataFrame:
    """Return the function's values for these coupons' rows, under the dataset's index.

    Each coupon's baseline comes first.
    """
    places = {row[1:]: row[0] for row in dataset.rows[["coupon", "file", "turn"]].itertuples()}
    values: dict[int, dict[Feature, float]] = {}
    for coupon in coupons:
        recordings = (item for item in coupon if isinstance(item, Recording))
        if (baseline := next(recordings, None)) is None:
            continue
        turns: Counter[str] = Counter()
        for recording in chain([baseline], recordings):
            try:
                aligned = conformed(recording, baseline)[0]
            except InputError:
                continue  # the built-in sets left it out, and said why
            place = places.get((recording.coupon, recording.file, turns[recording.file]))
            turns[recording.file] += 1
            if place is not None:
                given = [_as_given(original, dataset.channels) for original in (aligned, baseline)]
                values[place] = _values(function, name, *given)
    columns = list(dict.fromkeys(chain.from_iterable(values.values())))
    table = [
        [row_values.get(column, np.nan) for column in columns] for row_values in values.values()
    ]
    return pd.DataFrame(table, list(values), columns, float)


def _as_given(recording: Recording, selected: Collection[Channel]) -> Recording:
    """Return a copy of the recording with the selected channels and no labels.

    It is a copy so that the user's function may change it.
    """
    channels = tuple(channel for channel in recording.channels if channel in selected)
    copy = on_channels(recording, channels)
    return replace(copy, entry=replace(copy.entry, labels={}, life=np.nan, runout=np.nan))


def _values(
    function: FeatureFunction, name: str, recording: Recording, baseline: Recording
) -> dict[Feature, float]:
    """Call the user's function, and return its values once they are checked."""
    opening = f"The feature set {name}, on {recording.file},"
    if not recording.channels:
        return {}
    try:
        given = function(recording, baseline)
    except Exception as error:  # it is the user's code, and may raise anything
        raise InputError(f"{opening} failed: {explained(error)}") from error
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{opening} gave a {type(given).__name__}, not names and their values")
    values = {}
    for key, value in given.items():
        feature = key if isinstance(key, Feature) else Feature(str(key))
        if feature.name in IDENTITY:
            raise InputError(f"{opening} named a feature {feature.name!r}, which the table needs")
        values[feature] = _number(value, f"{opening} gave {feature.name!r}")
    return values


def _number(value: Any, opening: str) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if value is not None and not isinstance(value, numbers.Real):
        raise InputError(f"{opening} a {type(value).__name__}, not one real number")
    return float(value) if value is not None and np.isfinite(float(value)) else np.nan


def joined(
    name: str,
    parts: Sequence[pd.DataFrame],
    dataset: Dataset,
    target: str,
    config: Mapping[str, Any],
) -> Dataset:
    """Return the dataset with only this feature set, joined from its `parts`.

    Like the built-in sets, it ends with the recordings' context.
    """
    values = pd.concat([part for part in parts if len(part)]).reindex(dataset.rows.index)
    if not values.notna().to_numpy().any():
        raise InputError(f"The feature set {name} gave no value for any recording.")
    if taken := find_name(list(map(str, values)), target):
        raise InputError(f"The feature set {name} named a feature {taken!r}, as the target is.")
    context = context_of(dataset.rows, config)
    context = context.loc[
        :, [HELD_OUT.format(feature.kind) not in dataset.rows for feature in context]
    ]
    table = pd.concat([values, context.loc[:, ~context.columns.isin(values.columns)]], axis=1)
    return Selection(**config["select"]).of_features(replace(dataset, features={name: table}))
