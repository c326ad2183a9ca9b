"""The command `watch`: reads and judges a test's recordings, and writes the table and page."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.baselines.undamaged import USUAL_FLOOR
from lambent.commands.measuring import progress
from lambent.commands.resuming import Resumer
from lambent.data.events import unknown_events
from lambent.data.labels import whole_if_possible
from lambent.data.reading import Reading
from lambent.data.sheet import Sheet
from lambent.data.source import Source
from lambent.detection.course import Course
from lambent.detection.followed import Followed
from lambent.detection.mapping import Maps
from lambent.detection.watch import Watch
from lambent.errors import InputError, refusal
from lambent.features.selection import Selection
from lambent.features.table import channel_numbers, findings_across
from lambent.files import write_text
from lambent.findings import FindingKind, findings_table
from lambent.frames import write_csv
from lambent.names import simplified
from lambent.reporting.coupon.warnings import kinds_by_row, one_of_each_kind, serious
from lambent.reporting.coupon.watch_sentences import verdict_sentences
from lambent.schema import Channel, Entry, Recording
from lambent.signals.paths import paths_of
from lambent.signals.settings import SignalSettings, TracePart
from lambent.storage.cache import Cache, Stored

_NO_COLUMNS = ("loss", "slowing", "accelerating")


@dataclass(frozen=True)
class Watched:
    """The verdicts on some data, with the files that are still to be written."""

    watch: Watch
    source: Source
    findings: pd.DataFrame
    out: Path | str | None
    report: Path | str | None
    cache: Cache

    @property
    def courses(self) -> dict[str, Course]:
        return self.watch.courses

    @property
    def unread(self) -> list[str]:
        """The coupons whose last checkpoint gave no reading."""
        return [coupon.name for coupon in self.watch.coupons if not coupon.latest.is_read]

    @cached_property
    def warnings(self) -> pd.DataFrame:
        return serious(self.findings, FindingKind.CLIPPED, FindingKind.CHANGED_BASELINE)

    def reasons(self) -> dict[str, str]:
        """Return each coupon's verdict in words."""
        return {
            coupon.name: " ".join(verdict_sentences(coupon, self.watch))
            for coupon in self.watch.coupons
        }

    @cached_property
    def table(self) -> pd.DataFrame:
        """The table of verdicts, with a row for each recording and a summary in its `attrs`."""
        table = self.watch.table(self.source.coupons)
        counts = {name: whole_if_possible(table[name]) for name in ("cycles", "since_cycles")}
        table = table.assign(**counts, findings=kinds_by_row(self.findings, table))
        if self.watch.simulated:
            table["data"] = "simulated"
        coupons = self.warnings.groupby("coupon", sort=False)
        warnings = [text for _, own in coupons for text in one_of_each_kind(own)]
        table.attrs = {
            **self.watch.settings,
            "verdicts": {coupon.name: coupon.verdict.value for coupon in self.watch.coupons},
            "warnings": [*warnings, *self._idle_floor()],
        }
        return table

    def _idle_floor(self) -> Iterator[str]:
        """Yield a warning if the user has set a floor, but the baselines give every threshold."""
        floor = self.watch.settings["floor"]
        read = [coupon.latest for coupon in self.watch.coupons if coupon.latest.is_read]
        if floor != USUAL_FLOOR and read and all(last.knows_scatter for last in read):
            yield (
                f"watch.floor of {floor:g} has no effect on the alarm, since the baselines show "
                "the scatter and so give the thresholds. To stop at a loss of your choice, set "
                "watch.limits."
            )

    def write(self) -> None:
        """Write the table and the page. A cache that cannot be written is only a warning."""
        if self.out:
            write_csv(self.out, self.table)
        if self.report:
            from lambent.reporting.coupon.watch_page import watch_page  # noqa: PLC0415

            page = watch_page(self.watch, self.findings, self.warnings, self.source.credits)
            write_text(self.report, page)
        try:
            self.cache.save()
        except InputError as error:
            self.table.attrs["warnings"].append(
                f"{error}. The next run will measure more files again."
            )


def watch_source(
    source: Source,
    config: Mapping[str, Any],
    out: Path | str | None,
    report: Path | str | None,
    cache: Cache,
    column: str | None = None,
) -> Watched:
    """Measure and judge those of a source's recordings that the cache lacks. Write nothing."""
    for error in unknown_events(source.columns):
        raise error
    selection, reading = Selection(**config["select"]), Reading.of(config)
    channels = _selected_channels(source, selection, config)
    source = _of_conditions(source, selection)
    in_turn = {name: reading.baseline_first(entries) for name, entries in source.coupons.items()}
    limits = config["watch"]["limits"] or {}
    values = _columns(source, [name for name in limits if name not in _NO_COLUMNS], column)
    is_nasas = all(entries[0].nasa for entries in in_turn.values())
    maps = Maps(config, is_nasas)
    signal_settings = SignalSettings.of(config, TracePart.ARRIVAL, views=bool(out or report))
    digests = cache.digests(in_turn, repr([channels, is_nasas]))
    known = {
        name: cache.coupons.get(name) or Stored(np.zeros(0, "S24"), Followed(name))
        for name in in_turn
    }
    with progress(sum(len(digests[name]) - len(known[name].digests) for name in in_turn)) as bar:
        resumer = Resumer(config, signal_settings, channels, maps, bar.update)
        cache.coupons = {
            name: resumer.resumed(known[name], entries, digests[name])
            for name, entries in in_turn.items()
        }
    coupons = [stored.followed for stored in cache.coupons.values()]
    if not any(coupon.ledger["is_listed"].any() for coupon in coupons):
        reading.read(next(iter(in_turn.values()))[0])  # which stops with the cause, if it is to
    courses = {}
    for coupon in coupons:
        entries = in_turn[coupon.name]
        _require_transducers(source, coupon, entries)
        columns = {name: _by_entry(own, entries) for name, own in values.items()}
        courses[coupon.name] = coupon.course(limits, columns, column)
    packets = {name: stored.packets for name, stored in cache.coupons.items() if stored.packets}
    watch = Watch(coupons, courses, maps.geometries(coupons), config["watch"], column, packets)
    return Watched(watch, source, _findings(source, watch, config), out, report, cache)


def _columns(source: Source, limited: list[str], column: str | None) -> dict[str, np.ndarray]:
    """Return the numbers of the followed column, and of the limited ones that the manifest has."""
    if not isinstance(sheet := source.table, Sheet):
        if column:
            raise refusal(source.name, f"has no manifest, and so no column {column!r}")
        return {}
    names = [name for name in limited if sheet.find(name)]
    values = {name: sheet.numbers(name) for name in names}
    return values | {column: sheet.numbers(sheet.require(column))} if column else values


def _by_entry(values: np.ndarray, entries: Sequence[Entry]) -> np.ndarray:
    """Return for each entry the first value that its rows in the manifest give."""
    is_known = np.isfinite(values).tolist()
    return values[
        [next((row for row in entry.rows if is_known[row]), entry.rows[0]) for entry in entries]
    ]


def _require_transducers(source: Source, coupon: Followed, entries: Sequence[Entry]) -> None:
    """Refuse an event that replaces a transducer which the coupon does not have."""
    known = paths_of(coupon.channels).touches
    for entry in entries if coupon.channels else ():
        for name in entry.event.replaced:
            if name not in known:
                has = (
                    f"{coupon.name} has only {', '.join(known)}"
                    if known
                    else "no actuator and sensor are named"
                )
                cause = f"the event at {entry.file} replaces transducer {name}, but {has}"
                raise refusal(source.name, cause)


def _findings(source: Source, watch: Watch, config: Mapping[str, Any]) -> pd.DataFrame:
    coupons = watch.coupons
    of_packets = [finding for packets in watch.packets.values() for finding in packets.findings]
    own = [pd.DataFrame(coupon.findings.columns) for coupon in coupons if len(coupon.findings)]
    rows = pd.concat(
        [
            pd.DataFrame({name: coupon.ledger[name] for name in ("file", "signals")}).assign(
                coupon=coupon.name
            )
            for coupon in coupons
        ],
        ignore_index=True,
    )
    across = findings_across(rows[rows["signals"] != ""], rows["file"].to_numpy(), config)
    others = findings_table([*source.findings, *of_packets, *across])
    return pd.concat([*own, others], ignore_index=True)[others.columns].drop_duplicates()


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
            (
                one
                for one in replace(Reading.of(config), unreadable="skip").in_turn(entries)
                if isinstance(one, Recording)
            ),
            None,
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
