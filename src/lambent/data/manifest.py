"""Reads a manifest: a row for each trace, and the recordings that they form."""

import math
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from lambent.data.channels import channel_of, overlaid, transducer
from lambent.data.columns import Columns, require_lives
from lambent.data.conditions import condition_of
from lambent.data.events import event_of
from lambent.data.formats.registry import stated_channel
from lambent.data.sheet import Sheet
from lambent.data.text.numbers import is_missing, is_number
from lambent.limits import MAX_CHANNELS
from lambent.names import natural_key, simplified
from lambent.schema import Channel, Entry, Mark, Trace
from lambent.schema.columns import Table, columns_of

_LONGEST_NAME = 255


@dataclass(frozen=True)
class _Row:
    """One row of a manifest. `cells` has None for a column that the manifest lacks."""

    number: int
    cells: dict[str, Any]
    trace: Trace

    @property
    def name(self) -> str:
        """The name that tells this row from the other rows of its recording."""
        return str(self.cells["signal"] if self.trace.named_by_signal else self.trace.channel)

    @property
    def checkpoint(self) -> tuple[Any, ...]:
        """The coupon, cycles, condition and repeat, which a recording's rows share."""
        return tuple(str(self.cells[name]) for name in ("coupon", "cycles", "condition", "repeat"))


def locate(sheet: Sheet, file: str) -> Path:
    """Return the path of a listed file, which is relative to the manifest.

    macOS may have stored the accents of its name as separate characters.
    """
    folder = sheet.folder
    path = folder / file.replace("\\", "/")
    if file.isascii() and len(file) < _LONGEST_NAME:
        return path
    decomposed = folder / unicodedata.normalize("NFD", file.replace("\\", "/"))
    try:
        return decomposed if not path.exists() and decomposed.exists() else path
    except OSError:
        return folder / "a name too long to be a file"


def file_names(sheet: Sheet) -> list[str]:
    """Return each row's file with forward slashes, or its place if it holds an array instead."""
    files = sheet.text("file") if sheet.find("file") else [""] * len(sheet.rows)
    return [(file or sheet.place(row)).replace("\\", "/") for row, file in enumerate(files)]


def list_manifest(columns: Columns, target: str | None, encoding: str | None) -> list[Entry]:
    """List the recordings in the manifest's order. Without a target, `cycles` may be absent."""
    sheet = columns.sheet
    columns.require("coupon")
    if not sheet.arrays:
        columns.require("file")
    if target:
        columns.require("cycles")
    labelled = target if target and sheet.find(target) else None
    if target not in (None, "D", "cycles") and not labelled:
        raise sheet.refusal(f"has no target column {target!r}; it has {', '.join(sheet.names)}")
    columns.require_clear()
    absent = [None] * len(sheet.rows)
    table = {"label": sheet.numbers(labelled) if labelled else absent} | {
        column.name: columns.values(column.name) if column.name in columns else absent
        for column in columns_of(Table.MANIFEST)
    }
    if "life" in columns:
        require_lives(columns, table["life"], table["coupon"])
    rows, files = [], file_names(sheet)
    for number, values in enumerate(zip(*table.values(), strict=True)):
        cells = _checked(sheet, number, dict(zip(table, values, strict=True)), bool(target))
        cells["file"] = files[number]
        rows.append(_Row(number, cells, _trace(sheet, number, cells, encoding)))
    entries = [_entry(sheet, members, labelled) for members in _recordings(rows)]
    return _with_events(
        _with_lives(entries) if {"life", "runout"} & {*columns.found} else entries, table["event"]
    )


def _checked(sheet: Sheet, row: int, cells: dict[str, Any], timed: bool) -> dict[str, Any]:
    """Check one row's cells, and return them in their plain spelling."""
    in_memory = bool(sheet.arrays) and (sheet.find("signal"), row) in sheet.arrays
    for name in ["coupon", "channel", *(["file"] if not in_memory else [])]:
        if cells[name] == "" or (name == "file" and cells[name] is None):
            either = " and no array as its signal" if name == "file" and bool(sheet.arrays) else ""
            raise sheet.refusal(f"has no {name}{either}", row)
    cells["cycles"] = np.nan if cells["cycles"] is None else float(cells["cycles"])
    if cells["cycles"] < 0 or (timed and math.isnan(cells["cycles"])):
        raise sheet.refusal("needs a cycle count of 0 or more", row)
    for name in ("frequency_khz", "interval_s", "gain"):
        if cells[name] is not None and cells[name] <= 0:
            raise sheet.refusal(f"{name} must be above 0", row)
    for name in ("baseline", "runout"):
        if cells[name] is None:
            cells[name] = np.nan
    if cells["condition"] is not None:
        word = "" if is_missing(cells["condition"]) else simplified(cells["condition"])
        cells["condition"] = condition_of(word, 1.0) or word
    for name in ("repeat", "layup", "signal", "excitation"):
        if cells[name] and is_number(cells[name]):
            cells[name] = cells[name].removesuffix(".0").removesuffix(",0")
    return cells


def _given(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else float(value)


def _samples_or_name(sheet: Sheet, row: int, column: str, text: str | None) -> str | np.ndarray:
    """Return the array that a cell holds, or else the name of a signal that it gives."""
    array = sheet.arrays.get((sheet.find(column) or "", row)) if sheet.arrays else None
    if array is None:
        return "" if is_missing(text or "") else text or ""
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise sheet.refusal(f"{column} must be one vector of real numbers", row)
    return array


def _excitation(sheet: Sheet, row: int, text: str | None) -> str | np.ndarray | Path | None:
    """Return a row's excitation: a file, an array, a signal's name, or None for `none`."""
    if text and text.casefold() == "none":
        return None
    if text and "." in text and (path := locate(sheet, text)).is_file():
        return path
    return _samples_or_name(sheet, row, "excitation", text)


def _trace(sheet: Sheet, row: int, cells: dict[str, Any], encoding: str | None) -> Trace:
    signal = _samples_or_name(sheet, row, "signal", cells["signal"])
    interval_s = _given(cells["interval_s"])
    in_memory = isinstance(signal, np.ndarray)
    if in_memory and interval_s is None:
        raise sheet.refusal("an array needs its time between samples in a column interval_s", row)
    actuator, sensor = (
        None if is_missing(cells[end] or "") else transducer(cells[end])
        for end in ("actuator", "sensor")
    )
    channel = Channel(actuator, sensor, _given(cells["frequency_khz"]))
    if cells["channel"]:
        channel = overlaid(channel_of(cells["channel"]), channel)
    return Trace(
        path=None if in_memory else locate(sheet, cells["file"]),
        channel=None if channel == Channel() else channel,
        column=cells["channel"] or "",
        signal=signal,
        excitation=_excitation(sheet, row, cells["excitation"]),
        interval_s=interval_s,
        encoding=encoding,
        file=cells["file"],
        gain=_given(cells["gain"]),
    )


def _recordings(rows: list[_Row]) -> list[list[_Row]]:
    """Group the rows into recordings.

    The rows of a checkpoint form one recording. If nothing tells such rows apart anywhere in the
    manifest, each row is a recording.
    """
    checkpoints: dict[Any, list[_Row]] = defaultdict(list)
    for row in _with_unique_spellings(rows):
        checkpoints[row.checkpoint].append(row)
    groups = list(map(_as_their_files_say, checkpoints.values()))
    if rows[0].cells["channel"] or any(
        len({r.trace.channel for r in group}) > 1 for group in groups
    ):
        return groups
    if any(len({row.cells["signal"] for row in group}) > 1 for group in groups):
        return [[_with(row, named_by_signal=True) for row in group] for group in groups]
    return [[row] for row in rows]


def _with_unique_spellings(rows: list[_Row]) -> list[_Row]:
    """Return the rows, without their channels' spellings if two channels share one.

    A `channel` such as 1-3 is no name for a channel if it comes at several frequencies.
    """
    channels = {(row.trace.column, row.trace.channel) for row in rows}
    if len({column for column, _ in channels}) == len(channels):
        return rows
    return [
        _with(row, channel=replace(channel, spelling="")) if (channel := row.trace.channel) else row
        for row in rows
    ]


def _with(row: _Row, **changes: Any) -> _Row:
    return replace(row, trace=replace(row.trace, **changes))


def _as_their_files_say(rows: list[_Row]) -> list[_Row]:
    """Return a checkpoint's rows, with their files' channels if the manifest states none."""
    if len(rows) == 1 or any(row.trace.channel or row.cells["signal"] for row in rows):
        return rows
    return [_with(row, channel=row.trace.path and stated_channel(row.trace.path)) for row in rows]


def _entry(sheet: Sheet, members: list[_Row], target: str | None) -> Entry:
    """Return the entry for one recording's rows, and refuse rows that disagree."""
    members = sorted(members, key=lambda row: natural_key(row.name))
    first = members[0].cells
    if len(members) > MAX_CHANNELS:
        raise sheet.refusal(f"a recording has over {MAX_CHANNELS:,} channels", members[0].number)
    for before, row in pairwise(members):
        if before.name == row.name:
            cause = f"channel {row.name!r} of this recording is also on "
            cause += f"{sheet.place(before.number)}; tell repeats apart with a column 'repeat'"
            raise sheet.refusal(cause, row.number)

    def agreed(name: str, must: bool = True) -> float:
        given = [row for row in members if _given(row.cells[name]) is not None]
        for row in given:
            if must and row.cells[name] != given[0].cells[name]:
                what, place = target if name == "label" else name, sheet.place(given[0].number)
                raise sheet.refusal(
                    f"{what} differs from {place} of the same recording", row.number
                )
        return float(given[0].cells[name]) if given else np.nan

    ends = [end for row in members if (end := _given(row.cells["runout"])) is not None]
    return Entry(
        coupon=first["coupon"],
        file=first["file"],
        paths=tuple(path for row in members for path in row.trace.paths),
        cycles=first["cycles"],
        traces=tuple(row.trace for row in members),
        condition=first["condition"],
        load_kips=None if first["load"] is None else agreed("load", must=False),
        layup=first["layup"],
        life=agreed("life"),
        runout=float(max(ends, default=np.nan)),
        stress=agreed("stress"),
        temperature_c=agreed("temperature", must=False),
        mark=Mark.BASELINE if any(row.cells["baseline"] == 1 for row in members) else Mark.NONE,
        labels={target: agreed("label")} if target else {},
        rows=tuple(row.number for row in members),
    )


def _with_lives(entries: list[Entry]) -> list[Entry]:
    """Spread each coupon's life and end over its recordings, since any of them may be left out."""
    ends: dict[str, float] = {}
    lives: dict[str, float] = {}
    for entry in entries:
        if not np.isnan(entry.life):
            lives[entry.coupon] = entry.life
        ends[entry.coupon] = np.fmax(ends.get(entry.coupon, np.nan), entry.runout).item()
    return [
        replace(entry, life=lives.get(entry.coupon, np.nan), runout=ends[entry.coupon])
        for entry in entries
    ]


def _with_events(entries: list[Entry], cells: Any) -> list[Entry]:
    """Give each recording the event that any row of its checkpoint states."""

    def checkpoint(entry: Entry) -> tuple[Any, ...]:
        return entry.coupon, entry.rows if math.isnan(entry.cycles) else entry.cycles

    stated = defaultdict(list)
    for entry in entries:
        for cell in filter(None, (cells[row] for row in entry.rows)):
            stated[checkpoint(entry)].append(cell)
    return [
        replace(entry, event=event_of(stated[key]))
        if (key := checkpoint(entry)) in stated
        else entry
        for entry in entries
    ]
