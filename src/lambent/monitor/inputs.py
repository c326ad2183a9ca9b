"""Turns recordings into what a saved model takes: its feature columns, and a trace to show."""

from collections.abc import Mapping
from string import digits
from typing import Any

import numpy as np
import pandas as pd

from lambent.errors import refusal
from lambent.features.coupon import Measured
from lambent.features.extract import dataset_of, measure_source
from lambent.features.laminate import STIFFNESS_COLUMNS
from lambent.features.table import Dataset, assemble
from lambent.monitor.model import Facts, Model
from lambent.recordings.columns import find_name
from lambent.recordings.recording import natural_key
from lambent.recordings.source import Source, read_recording

SHOWN_SAMPLES = 1000
_FLAGS = ("condition_", "layup_")


def dataset_for(
    facts: Facts, source: Source, target: str | None, config: Mapping[str, Any]
) -> Dataset:
    """The data as the model saw its own, or a refusal if it has other channels."""
    if source.kind == "table":
        return dataset_of(source, target, config)
    measured = measure_source(source, config)
    for coupon in measured:
        if coupon.rows and facts.channels:
            _refuse_other_channels(facts, coupon, source)
    dataset = assemble(measured, target, {**config, **facts.settings}, facts.channels or None)
    if (excited := facts.settings.get("excitation")) is not None and facts.feature_set == "refined":
        baselines = dataset.rows[dataset.rows["baseline"]]
        for file in baselines["file"][baselines["excited"] != excited]:
            cause = "lacks the excitation, which" if excited else "holds an excitation, unlike what"
            raise refusal(source.path, f"{file} {cause} the model was fitted with")
    return dataset


def _refuse_other_channels(facts: Facts, coupon: Measured, source: Source) -> None:
    ours, theirs = set(facts.channels), set(coupon.channels)
    if ours == theirs:
        return
    cause = f"coupon {coupon.rows[0]['coupon']} has other channels than the model was fitted on"
    cause += f": {len(theirs)} against {len(ours)}"
    for verb, names in (("lacks", ours - theirs), ("adds", theirs - ours)):
        if names:
            cause += f"; it {verb} " + ", ".join(map(repr, sorted(names, key=natural_key)[:3]))
    raise refusal(source.path, cause)


def features_for(facts: Facts, dataset: Dataset, source: Source) -> pd.DataFrame:
    """The model's columns, or a refusal if the data has other channels."""
    table = _all_features(facts, dataset)
    columns = {name: _column(table, name, source) for name in facts.features}
    kinds = {name.rstrip(digits) for name in facts.features} & {"pw_c", "energy_p"}
    for name in table:
        if name.rstrip(digits) in kinds and name not in facts.features:
            cause = f"has other channels than the model was fitted on: it adds {name}"
            raise refusal(source.path, cause)
    return pd.DataFrame(columns, table.index, dtype=float)


def unseen_flags(model: Model, dataset: Dataset) -> pd.DataFrame:
    """The data's columns for the conditions and layups that it has and the model never saw."""
    table = _all_features(model.facts, dataset)
    seen = np.array(model.facts.features)[model.x[model.labelled].any(axis=0)]
    flags = tuple(flag for flag in _FLAGS if any(name.startswith(flag) for name in seen))
    unseen = table[[name for name in table if name.startswith(flags) and name not in seen]]
    return unseen.loc[:, unseen.any()]


def _all_features(facts: Facts, dataset: Dataset) -> pd.DataFrame:
    own_first = sorted(dataset.features, key=lambda name: name != facts.feature_set)
    table = pd.concat([dataset.features[name] for name in own_first], axis=1)
    return table.loc[:, ~table.columns.duplicated()]


def _column(table: pd.DataFrame, name: str, source: Source) -> pd.Series | float:
    """One of the model's features, or a refusal that says what the user must supply."""
    if found := find_name(list(table), name):
        return table[found]
    needed = name
    if source.kind != "table" and name.startswith(_FLAGS):
        needed = name.split("_")[0]
        if any(other.startswith(f"{needed}_") for other in table):
            return 0.0  # the recordings state a condition or a layup, only not this one
    elif source.kind != "table" and name in STIFFNESS_COLUMNS:
        needed = "layup"
    raise refusal(source.path, f"has no {needed}, which the model was fitted with")


def shown_traces(
    source: Source, rows: pd.DataFrame, channel: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's received signal on one channel, thinned for drawing, and its duration."""
    traces = np.zeros((len(rows), SHOWN_SAMPLES if channel else 0), np.float32)
    durations_s = np.zeros(len(rows))
    entries = {(e.coupon, e.file): e for coupon in source.coupons.values() for e in coupon}
    for number, key in enumerate(zip(rows["coupon"], rows["file"], strict=True)):
        recording = read_recording(entries[key]) if channel and key in entries else None
        if recording and channel in recording.channels:
            trace = recording.received[recording.channels.index(channel)]
            traces[number] = np.interp(
                np.linspace(0, len(trace) - 1, SHOWN_SAMPLES), np.arange(len(trace)), trace
            )
            durations_s[number] = recording.interval_s * (len(trace) - 1)
    return traces, durations_s
