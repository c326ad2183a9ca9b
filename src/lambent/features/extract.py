"""From DATA to a `Dataset` in one call, for the command line. The workflow takes the same steps."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from lambent.features.coupon import Measured, Reading, measure_coupon
from lambent.features.ready import read_table
from lambent.features.table import Dataset, assemble
from lambent.recordings.archive import unpack
from lambent.recordings.source import Source, open_source


@contextmanager
def opened(data: str | Path, target: str | None, config: Mapping[str, Any]) -> Iterator[Source]:
    """The source, simulated, downloaded or unpacked into a temporary folder if it has to be."""
    with tempfile.TemporaryDirectory(prefix="lambent-") as scratch:
        folder = Path(scratch, "recordings")
        if data == "demo":
            from lambent.simulation.campaign import simulate  # noqa: PLC0415

            simulate(folder, **config["demo"])
            data = folder
        elif data == "nasa":
            from lambent.recordings.download import download  # noqa: PLC0415

            nasa = config["nasa"]
            download(nasa["url"], data := Path(nasa["archive"]), nasa["sha256"])
        source = open_source(Path(data), target)
        if source.kind == "archive":
            unpack(list(source.archives), folder)
            source = open_source(folder, target)
        yield source


def measure_source(source: Source, config: Mapping[str, Any]) -> list[Measured]:
    reading = Reading(config["unreadable"], config["corrections"])
    total = sum(map(len, source.coupons.values()))
    with tqdm(
        total=total, desc="Reading", unit=" recordings", delay=1, leave=False, disable=None
    ) as bar:
        return [measure_coupon(entries, reading, bar.update) for entries in source.coupons.values()]


def dataset_of(source: Source, target: str | None, config: Mapping[str, Any]) -> Dataset:
    if source.kind == "table":
        return read_table(source.path, target, config["ignore"], config["lives"])
    return assemble(measure_source(source, config), target, config)
