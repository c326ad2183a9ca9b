"""Turns recordings into what a saved model takes: its feature columns, and a trace to show."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lambent.errors import refusal
from lambent.features.extract import dataset_of, measure_source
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
    for coupon in filter(lambda coupon: coupon.rows and facts.channels, measured):
        ours, theirs = set(facts.channels), set(coupon.channels)
        if ours != theirs:
            lacking, extra = (
                ", ".join(map(repr, sorted(names, key=natural_key)[:3]))
                for names in (ours - theirs, theirs - ours)
            )
            raise refusal(
                source.path,
                f"coupon {coupon.rows[0]['coupon']} has other channels than the model was "
                "fitted on: "
                f"{len(theirs)} against {len(ours)}"
                + f"; it lacks {lacking}" * bool(lacking)
                + f"; it adds {extra}" * bool(extra),
            )
    dataset = assemble(measured, target, {**config, **facts.settings}, facts.channels or None)
    if (excited := facts.settings.get("excitation")) is not None and facts.feature_set == "refined":
        for file in dataset.rows["file"][
            dataset.rows["baseline"] & (dataset.rows["excited"] != excited)
        ]:
            cause = "lacks the excitation, which" if excited else "holds an excitation, unlike what"
            raise refusal(source.path, f"{file} {cause} the model was fitted with")
    return dataset


def features_for(model: Model, dataset: Dataset, source: Source) -> tuple[np.ndarray, np.ndarray]:
    """The model's columns, and which rows have a condition or a layup that it never saw."""
    facts = model.facts
    sets = [
        dataset.features[name]
        for name in dict.fromkeys([facts.feature_set, *dataset.features])
        if name in dataset.features
    ]
    table = pd.concat(sets, axis=1)
    table = table.loc[:, ~table.columns.duplicated()]
    names, columns = list(table.columns), {}
    for name in facts.features:
        if found := find_name(names, name):
            columns[name] = table[found]
        elif source.kind != "table" and any(
            name.startswith(flag) and any(n.startswith(flag) for n in names) for flag in _FLAGS
        ):
            columns[name] = 0.0
        else:
            needed = (
                name.split("_")[0]
                if name.startswith(_FLAGS)
                else "layup"
                if name[:2] in ("A_", "B_", "D_")
                else name
            )
            raise refusal(
                source.path,
                f"has no {name if source.kind == 'table' else needed}, which the model was "
                "fitted with",
            )
    kinds = {name.rstrip("0123456789") for name in facts.features} & {"pw_c", "energy_p"}
    for name in names:
        if name.rstrip("0123456789") in kinds and name not in facts.features:
            raise refusal(
                source.path, f"has other channels than the model was fitted on: it adds {name}"
            )
    seen = np.array(facts.features)[model.x.any(axis=0)]
    flags = tuple(flag for flag in _FLAGS if any(name.startswith(flag) for name in seen))
    unseen = table[[name for name in names if name.startswith(flags) and name not in seen]]
    return pd.DataFrame(columns, table.index).to_numpy(float), unseen.any(axis=1).to_numpy()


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
