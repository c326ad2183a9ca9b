"""From a source to a `Dataset`. The workflow takes the same steps, a job for each coupon."""

from collections.abc import Mapping
from typing import Any

from tqdm import tqdm

from lambent.data.reading import Reading
from lambent.data.source import Source
from lambent.data.table import read_table
from lambent.features.coupon import Measured, measure_coupon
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
        return read_table(source, target, config)
    return assemble(measure_source(source, config), target, config)
