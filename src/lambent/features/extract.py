"""From a source to a `Dataset`. The workflow takes the same steps, a job for each coupon."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tqdm import tqdm

from lambent.data.reading import Reading
from lambent.data.source import Source
from lambent.data.table import read_table
from lambent.errors import refusal
from lambent.features.coupon import Measured, measure_coupon
from lambent.features.custom import FeatureFunction, joined, measure_with
from lambent.features.selection import Selection
from lambent.features.table import assemble
from lambent.schema import Dataset


def measure_source(source: Source, config: Mapping[str, Any]) -> list[Measured]:
    reading, total = Reading.of(config), sum(map(len, source.coupons.values()))
    with tqdm(
        total=total, desc="Reading", unit=" recordings", delay=1, leave=False, disable=None
    ) as bar:
        return [measure_coupon(entries, reading, bar.update) for entries in source.coupons.values()]


def dataset_of(source: Source, target: str | None, config: Mapping[str, Any]) -> Dataset:
    if source.kind == "table":
        return Selection(**config["select"]).of_table(read_table(source, target, config))
    return assemble(measure_source(source, config), target, config)


def with_one_set(
    source: Source,
    name: str,
    function: FeatureFunction | None,
    target: str,
    config: Mapping[str, Any],
) -> Dataset:
    """With one of Lambent's feature sets, or with that of a user's `function`."""
    if function and source.kind == "table":
        raise refusal(source.name, f"is a ready feature table, and {name} needs waveforms")
    dataset = dataset_of(source, target, config)
    if function:
        values = measure_with(function, name, source.coupons.values(), Reading.of(config), dataset)
        dataset = joined(name, [values], dataset, target, config)
    name = dataset.feature_set(name)
    dataset = replace(dataset, features={name: dataset.features[name]})
    Selection(**config["select"]).check_features(dataset)
    return dataset
