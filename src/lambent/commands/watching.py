"""The command `watch`: reads and judges a test's recordings, and writes the table and page."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.commands.measuring import measure_source
from lambent.credit import Credit
from lambent.data.labels import whole_if_possible
from lambent.data.reading import Reading
from lambent.data.source import Source
from lambent.detection.watch import Watch, watch_of
from lambent.errors import InputError, refusal
from lambent.features.measured import Measured
from lambent.features.selection import Selection
from lambent.features.table import assemble, channel_numbers
from lambent.files import is_stream, write_text
from lambent.findings import FindingKind, findings_table
from lambent.frames import write_csv
from lambent.names import simplified
from lambent.reporting.coupon.warnings import kinds_by_row, one_of_each_kind, serious
from lambent.schema import Channel, Recording
from lambent.signals.settings import SignalSettings, TracePart
from lambent.storage.cache import Cache, cache_beside


@dataclass(frozen=True)
class Watched:
    """The verdicts on some data, with the files that are still to be written."""

    watch: Watch
    findings: pd.DataFrame
    out: Path | str | None
    report: Path | str | None
    cache: Cache | None
    credits: list[Credit]

    @cached_property
    def warnings(self) -> pd.DataFrame:
        return serious(self.findings, FindingKind.CLIPPED)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The table of verdicts, with a row for each recording and a summary in its `attrs`."""
        table = self.watch.table()
        table = table.assign(
            cycles=whole_if_possible(table["cycles"]), findings=kinds_by_row(self.findings, table)
        )
        if self.watch.simulated:
            table["data"] = "simulated"
        coupons = self.warnings.groupby("coupon", sort=False)
        table.attrs = {
            **self.watch.settings,
            "verdicts": {coupon.name: coupon.latest.verdict.value for coupon in self.watch.coupons},
            "warnings": [
                text for _, coupon_warnings in coupons for text in one_of_each_kind(coupon_warnings)
            ],
        }
        return table

    def write(self) -> None:
        """Write the table and the page. A cache that cannot be written is only a warning."""
        if self.out:
            write_csv(self.out, self.table)
        if self.report:
            from lambent.reporting.coupon.watch_page import watch_page  # noqa: PLC0415

            write_text(
                self.report, watch_page(self.watch, self.findings, self.warnings, self.credits)
            )
        try:
            if self.cache:
                self.cache.save()
        except InputError as error:
            self.table.attrs["warnings"].append(
                f"{error}. The next run will measure more files again."
            )


def watch_source(
    source: Source, config: Mapping[str, Any], out: Path | str | None, report: Path | str | None
) -> Watched:
    """Measure and judge a source's recordings, reusing any cache beside `out`. Write nothing."""
    if source.kind == "table":
        raise refusal(source.name, "is a feature table, and watch needs the recordings")
    selection = Selection(**config["select"])
    channels = _selected_channels(source, selection, config)
    source, config = _of_conditions(source, selection), {**config, "select": {}}
    signal_settings = SignalSettings.of(config, TracePart.ARRIVAL, views=bool(out or report))
    cache = (
        Cache(cache_beside(out), source, config, signal_settings, channels)
        if out and not is_stream(out)
        else None
    )
    histories = cache.histories if cache else None
    measured = measure_source(source, config, signal_settings, histories, channels)
    findings = findings_table(finding for coupon in measured for finding in coupon.findings)
    if any(coupon.rows for coupon in measured):
        findings = assemble("", list(map(_without_stress, measured)), None, config).findings
    watch = watch_of(dict(zip(source.coupons, measured, strict=True)), config)
    return Watched(watch, findings, out, report, cache, source.credits)


def _selected_channels(
    source: Source, selection: Selection, config: Mapping[str, Any]
) -> list[Channel]:
    """Return those of the first recordings' channels that are selected, or none if all are."""
    if selection.features:
        raise InputError("config: select: features: watch has no features to choose from")
    if replace(selection, conditions=()) == Selection():
        return []
    firsts = (
        next(
            (one for one in Reading.of(config).in_turn(entries) if isinstance(one, Recording)), None
        )
        for entries in source.coupons.values()
    )
    present = channel_numbers(channel for one in firsts if one for channel in one.channels)
    return list(selection.of_channels(present))


def _of_conditions(source: Source, selection: Selection) -> Source:
    """Return the source with only its baselines and the recordings of the selected conditions."""
    if not selection.conditions:
        return source
    listed = [entry.condition or "" for entries in source.coupons.values() for entry in entries]
    wanted = selection.present_conditions(listed)
    coupons = {
        name: [
            entry
            for entry in entries
            if entry.marked or simplified(entry.condition or "") in wanted
        ]
        for name, entries in source.coupons.items()
    }
    return replace(source, coupons={name: entries for name, entries in coupons.items() if entries})


def _without_stress(coupon: Measured) -> Measured:
    """Return the coupon with its stresses blanked.

    No verdict rests on the stress, so a gap in that column must not withhold one.
    """
    return replace(coupon, rows=[replace(row, stress=np.nan) for row in coupon.rows])
