"""Turns recordings into what a saved model takes: its feature columns, and a trace to show."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.commands.measuring import measure_source
from lambent.data.reading import read_recording
from lambent.data.source import Source
from lambent.data.table import read_table
from lambent.errors import InputError, refusal
from lambent.features.coupon import Judge
from lambent.features.measured import Measured
from lambent.features.table import assemble
from lambent.names import find_name, natural_key
from lambent.prognosis.saved_model import Facts, SavedModel
from lambent.schema import ONLY_CHANNEL, Channel, Dataset, Entry, Feature, Kind, of_kind
from lambent.signals.settings import SignalSettings, TracePart

SHOWN_SAMPLES = 1000
_LOAD = Feature("load")
_FLAGS = (Kind.CONDITION, Kind.LAYUP)


def measured_for(
    facts: Facts,
    source: Source,
    config: Mapping[str, Any],
    views: bool = False,
    judges: Mapping[str, Judge] | None = None,
) -> list[Measured]:
    """Measure the recordings with the signal settings that the model was fitted with."""
    fitted_signals = facts.settings["signals"]
    for key, value in config["signals"].items():
        if value is not None and value != fitted_signals[key]:
            fitted = fitted_signals[key] or "what each baseline gave"
            cause = f"signals.{key} is {value}, but the model was fitted with {fitted}"
            raise InputError(f"config: {cause}. Leave the key out, or fit again")
    signal_settings = SignalSettings.of(facts.settings, TracePart.of(facts.feature_set), views)
    return measure_source(source, config, signal_settings, judges=judges)


def dataset_for(
    facts: Facts,
    source: Source,
    measured: Sequence[Measured],
    target: str | None,
    config: Mapping[str, Any],
    compensated: Collection[str] | None = None,
) -> Dataset:
    """Assemble a data set on the model's channels, and refuse data that does not match them.

    By default its features are compensated as the model's were.
    """
    if source.kind == "table":
        return read_table(source, target, config, [feature.name for feature in facts.features])
    if compensated is None:
        compensated = facts.settings["compensated"]
    if facts.channels:
        measured = [_on_known_channels(facts, coupon, source) for coupon in measured]
    settings = {**config, **facts.settings}
    dataset = assemble(source.name, measured, target, settings, facts.channels or None, compensated)
    if (excited := facts.settings["excitation"]) is not None and facts.feature_set == "refined":
        baselines = dataset.rows[dataset.rows["baseline"]]
        for file in baselines["file"][baselines["excited"] != excited]:
            cause = "lacks the excitation, which" if excited else "holds an excitation, unlike what"
            raise refusal(source.name, f"{file} {cause} the model was fitted with")
    return dataset


def _known_as(channels: Sequence[Channel], known: Sequence[Channel]) -> tuple[Channel, ...]:
    """Return each channel as the model knows it: by its name, or as the only one there is."""
    if len(channels) == len(known) == 1 and ONLY_CHANNEL in (*channels, *known):
        return tuple(known)
    by_name = {channel.name: channel for channel in known}
    same = dict(zip(known, known, strict=True))
    return tuple(same.get(channel) or by_name.get(channel.name, channel) for channel in channels)


def _on_known_channels(facts: Facts, coupon: Measured, source: Source) -> Measured:
    """Return the coupon with the model's names for its channels, or refuse other channels."""
    channels = _known_as(coupon.channels, list(facts.channels))
    fitted, given = set(facts.channels), set(channels)
    if fitted == given or not coupon.rows:
        return replace(coupon, channels=channels)
    cause = f"coupon {coupon.rows[0].coupon} has other channels than the model was fitted on"
    cause += f": {len(given)} against {len(fitted)}"
    for verb, odd in (("lacks", fitted - given), ("adds", given - fitted)):
        if names := sorted(map(str, odd), key=natural_key):
            cause += f"; it {verb} " + ", ".join(map(repr, names[:3]))
    raise refusal(source.name, cause)


def features_for(facts: Facts, dataset: Dataset, source: Source) -> pd.DataFrame:
    """Return the model's feature columns, and refuse data that has other channels."""
    table = _all_features(facts, dataset)
    by_name = {feature.name: values for feature, values in table.items()}
    columns = {feature: _column(by_name, feature, source) for feature in facts.features}
    kinds = {feature.kind for feature in facts.features} & {Kind.POWER, Kind.ENERGY}
    for feature in of_kind(table, *kinds):
        if feature not in columns:
            cause = f"has other channels than the model was fitted on: it adds {feature}"
            raise refusal(source.name, cause)
    if _LOAD in columns and source.columns and not facts.settings["load_in_kips"]:
        # A model saved before format 7 learned the load in the manifest's own unit.
        written, in_kips = source.columns.as_written("load")[0], source.columns.values("load")
        if np.nansum(np.abs(in_kips)):
            columns[_LOAD] = (
                columns[_LOAD] * np.nansum(np.abs(written)) / np.nansum(np.abs(in_kips))
            )
    return pd.DataFrame(columns, table.index, dtype=float)


def unseen_flags(model: SavedModel, dataset: Dataset) -> pd.DataFrame:
    """Return the data's columns for the conditions and layups that the model never saw."""
    flags = of_kind(model.features.iloc[model.labelled], *_FLAGS)
    seen = flags.columns[flags.any()]
    given = of_kind(_all_features(model.facts, dataset), *{feature.kind for feature in seen})
    return given.loc[:, ~given.columns.isin(seen) & given.any().to_numpy(bool)]


def _all_features(facts: Facts, dataset: Dataset) -> pd.DataFrame:
    """Return all feature sets in one table. Of two columns with one name, the model's set wins."""
    set_names = sorted(dataset.features, key=lambda name: name != facts.feature_set)
    table = pd.concat([dataset.features[name] for name in set_names], axis=1)
    return table.loc[:, ~table.columns.duplicated()]


def _column(by_name: dict[str, pd.Series], feature: Feature, source: Source) -> pd.Series | float:
    """Return one of the model's features, or refuse and say what the user must supply."""
    if match := find_name(by_name, feature.name):
        return by_name[match]
    needed = feature.name
    if source.kind != "table" and feature.kind in _FLAGS:
        needed = feature.kind
        if any(column.name.kind == feature.kind for column in by_name.values()):
            return 0.0  # the recordings state a condition or a layup, only not this one
    elif source.kind != "table" and feature.kind == Kind.STIFFNESS:
        needed = Kind.LAYUP
    raise refusal(source.name, f"has no {needed}, which the model was fitted with")


def shown_traces(
    source: Source, rows: pd.DataFrame, channel: Channel | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's trace on one channel, thinned for drawing, and its duration in seconds."""
    traces = np.zeros((len(rows), SHOWN_SAMPLES if channel else 0), np.float32)
    durations_s = np.zeros(len(rows))
    entries = {
        (entry.coupon, entry.file): entry for coupon in source.coupons.values() for entry in coupon
    }
    for number, key in enumerate(zip(rows["coupon"], rows["file"], strict=True)):
        if not channel or key not in entries:
            continue
        recording = read_recording(_narrowed(entries[key], channel))
        if channel in (channels := _known_as(recording.channels, [channel])):
            trace = recording.received[channels.index(channel)]
            traces[number] = np.interp(
                np.linspace(0, len(trace) - 1, SHOWN_SAMPLES), np.arange(len(trace)), trace
            )
            durations_s[number] = recording.interval_s * (len(trace) - 1)
    return traces, durations_s


def _narrowed(entry: Entry, channel: Channel) -> Entry:
    """Return the entry with only this channel's file, if the manifest says which that is."""
    paths = {trace.path for trace in entry.traces if trace.channel == channel}
    kept = tuple(trace for trace in entry.traces if trace.path in paths)
    return replace(entry, traces=kept or entry.traces)
