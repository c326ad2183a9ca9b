"""Turns a source into a `Dataset`. The workflow takes the same steps, a job for each coupon."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from tqdm import tqdm

from lambent.baselines.history import History
from lambent.data.labels import whole_if_possible
from lambent.data.reading import Reading
from lambent.data.source import Source
from lambent.data.table import read_table
from lambent.errors import refusal
from lambent.features.coupon import Judge, measure_coupon
from lambent.features.custom import FeatureFunction, joined, measure_with
from lambent.features.measured import Measured
from lambent.features.selection import Selection
from lambent.features.table import assemble
from lambent.findings import FindingKind
from lambent.schema import Dataset, Entry, LeftOut, Recording
from lambent.signals.settings import SignalSettings, TracePart


def progress(total: int) -> tqdm:
    """Return the bar that shows how many recordings have been read, if that takes long."""
    return tqdm(total=total, desc="Reading", unit=" recordings", delay=1, leave=False, disable=None)


def measure_source(
    source: Source,
    config: Mapping[str, Any],
    signal_settings: SignalSettings,
    histories: dict[str, History] | None = None,
    judges: Mapping[str, Judge] | None = None,
) -> list[Measured]:
    """Read and measure the recordings of every coupon.

    Each coupon's history is put into `histories`, and its judge in `judges` sees each recording.
    """
    reading, measured = Reading.of(config), []
    with progress(sum(map(len, source.coupons.values()))) as bar:

        def counted(entries: list[Entry]) -> Iterator[Recording | LeftOut]:
            for recording in reading.in_turn(entries):
                bar.update()
                yield recording

        for name, entries in source.coupons.items():
            history, judge = History(signal_settings), judges[name] if judges else None
            measured.append(
                measure_coupon(counted(entries), entries, reading.give_up, history, judge)
            )
            if histories is not None:
                histories[name] = history
    return measured


def dataset_of(
    source: Source, target: str | None, config: Mapping[str, Any], feature_set: str = "paper"
) -> Dataset:
    """Return the source's data set, with both feature sets and the findings on `feature_set`."""
    if source.kind == "table":
        return Selection(**config["select"]).of_table(read_table(source, target, config))
    signal_settings = SignalSettings.of(config, TracePart.of(feature_set))
    return assemble(source.name, measure_source(source, config, signal_settings), target, config)


def with_one_set(
    source: Source,
    name: str,
    function: FeatureFunction | None,
    target: str,
    config: Mapping[str, Any],
) -> Dataset:
    """Return a data set with one feature set: one of Lambent's, or that of a user's `function`."""
    if function and source.kind == "table":
        raise refusal(source.name, f"is a ready feature table, and {name} needs waveforms")
    dataset = dataset_of(source, target, config, name)
    if function:
        coupons = map(Reading.of(config).in_turn, source.coupons.values())
        values = measure_with(function, name, coupons, dataset)
        dataset = joined(name, [values], dataset, target, config)
    name = dataset.feature_set(name)
    dataset = replace(dataset, features={name: dataset.features[name]})
    Selection(**config["select"]).check_features(dataset)
    return dataset


def with_unread_checkpoints(dataset: Dataset, source: Source) -> Dataset:
    """Add an empty row for each checkpoint of which no recording could be read."""
    findings, rows = dataset.findings, dataset.rows
    unreadable = findings[findings["kind"] == FindingKind.UNREADABLE]
    failed = set(zip(unreadable["coupon"], unreadable["file"], strict=True))
    read = set(zip(rows["coupon"], rows["cycles"], strict=True))
    gaps = [
        {"coupon": name, "cycles": entry.cycles, "file": entry.file}
        | {
            "marked": False,
            "simulated": False,
            "runout": False,
            "fault": FindingKind.UNREADABLE.value,
        }
        for name, entries in source.coupons.items()
        for entry in entries
        if (name, entry.file) in failed and (name, entry.cycles) not in read
    ]
    if not gaps:
        return dataset
    rows = pd.concat([rows, pd.DataFrame(gaps)], ignore_index=True)
    features = {name: table.reindex(rows.index) for name, table in dataset.features.items()}
    return replace(
        dataset, rows=rows.assign(cycles=whole_if_possible(rows["cycles"])), features=features
    )
