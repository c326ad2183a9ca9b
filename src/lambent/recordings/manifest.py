"""Reads a manifest: a row a trace file."""

import hashlib
import unicodedata
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from lambent.errors import refusal
from lambent.limits import MAX_CHANNELS, MAX_RECORDING_VALUES
from lambent.recordings.columns import Columns
from lambent.recordings.numbers import is_missing, is_number
from lambent.recordings.recording import Entry, Recording, condition_of, natural_key
from lambent.recordings.sheet import simplified
from lambent.recordings.trace import Trace, read_trace

KNOWN_COLUMNS = (
    "coupon", "file", "cycles", "channel", "repeat",
    "condition", "load", "layup", "baseline", "life",
)  # fmt: skip
TRUE_WORDS = {"1", "1.0", "1,0", "yes", "y", "true"}
_FALSE_WORDS = {"0", "0.0", "0,0", "no", "n", "false"}


def locate(folder: Path, file: str) -> Path:
    """The file beside the manifest; macOS may have stored its accents as separate characters."""
    path = folder / file.replace("\\", "/")
    decomposed = folder / unicodedata.normalize("NFD", file.replace("\\", "/"))
    try:
        return decomposed if not path.exists() and decomposed.exists() else path
    except OSError:
        return folder / "a name too long to be a file"


def list_manifest(columns: Columns, target: str | None) -> list[Entry]:
    """The recordings in the manifest's order. Without a target, `cycles` may be absent."""
    path = columns.sheet.path
    for name in ("coupon", "file", *(["cycles"] if target else [])):
        if not columns.find(name):
            raise refusal(path, f"has no column {name!r}; it has {', '.join(columns.names)}")
    labelled = target if target and columns.find(target) else None
    if target not in (None, "D") and not labelled:
        raise refusal(path, f"has no target column {target!r}; it has {', '.join(columns.names)}")

    rows = _rows(columns, labelled, need_cycles=target is not None)
    recordings: dict[Any, list[dict[str, Any]]] = defaultdict(list)
    for number, row in enumerate(rows):
        key = (row["coupon"], str(row["cycles"]), row["condition"], row["repeat"])
        recordings[number if row["channel"] is None else key].append(row)
    entries = [_entry(path, members, labelled) for members in recordings.values()]
    return _with_baselines(path, entries)


def _rows(columns: Columns, target: str | None, need_cycles: bool) -> list[dict[str, Any]]:
    path, count = columns.sheet.path, len(columns.body)
    cells: dict[str, Any] = {"line": [columns.line(row) for row in range(count)]}
    for name in KNOWN_COLUMNS:
        read = columns.numbers if name in ("cycles", "load", "life") else columns.text
        cells[name] = read(name) if columns.find(name) else [None] * count
    cells["label"] = columns.numbers(target) if target else [None] * count
    rows = [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
    for row in rows:
        for name in ("coupon", "file", "channel"):
            if row[name] == "":
                raise refusal(path, f"has no {name}", row["line"])
        row["cycles"] = np.nan if row["cycles"] is None else float(row["cycles"])
        if row["cycles"] < 0 or (need_cycles and np.isnan(row["cycles"])):
            raise refusal(path, "needs a cycle count of 0 or more", row["line"])
        if row["life"] is not None and row["life"] <= 0:
            raise refusal(path, "life must be above 0", row["line"])
        flag = (row["baseline"] or "").casefold()
        if flag not in TRUE_WORDS | _FALSE_WORDS and not is_missing(flag):
            raise refusal(
                path, f"baseline is {flag!r}; write 1, yes, true, 0, no or false", row["line"]
            )
        row["baseline"] = flag in TRUE_WORDS
        row["file"] = row["file"].replace("\\", "/")
        if row["condition"] is not None:
            word = "" if is_missing(row["condition"]) else simplified(row["condition"])
            row["condition"] = condition_of(word, 1.0) or word
        for name in ("layup", "repeat"):
            if row[name] and is_number(row[name]):
                row[name] = row[name].removesuffix(".0").removesuffix(",0")
    return rows


def _entry(path: Path, members: list[dict[str, Any]], target: str | None) -> Entry:
    members = sorted(members, key=lambda row: natural_key(row["channel"] or ""))
    first = members[0]
    if len(members) > MAX_CHANNELS:
        raise refusal(path, f"a recording has over {MAX_CHANNELS:,} channels", first["line"])
    for before, row in pairwise(members):
        if before["channel"] == row["channel"]:
            cause = f"channel {row['channel']!r} of this recording is also on line {before['line']}"
            raise refusal(path, f"{cause}; tell repeats apart with a column 'repeat'", row["line"])

    def agreed(name: str) -> float:
        given = [row for row in members if row[name] is not None and not np.isnan(row[name])]
        for row in given:
            if name != "load" and row[name] != given[0][name]:
                what = target if name == "label" else name
                cause = f"{what} differs from line {given[0]['line']} of the same recording"
                raise refusal(path, cause, row["line"])
        return float(given[0][name]) if given else np.nan

    return Entry(
        coupon=first["coupon"],
        file=first["file"],
        paths=tuple(locate(path.parent, row["file"]) for row in members),
        cycles=first["cycles"],
        channels=tuple(row["channel"] or "1" for row in members),
        condition=first["condition"],
        load_kips=None if first["load"] is None else agreed("load"),
        layup=first["layup"],
        life=agreed("life"),
        baseline=any(row["baseline"] for row in members),
        labels={target: agreed("label")} if target else {},
    )


def _with_baselines(path: Path, entries: list[Entry]) -> list[Entry]:
    """Spread each coupon's life over its rows. Its baseline is the first so marked, if any is."""
    lives: dict[str, float] = {}
    baselines: dict[str, Entry] = {}
    for entry in sorted(entries, key=lambda entry: np.nan_to_num(entry.cycles, nan=np.inf)):
        if not np.isnan(entry.life) and lives.setdefault(entry.coupon, entry.life) != entry.life:
            raise refusal(path, f"gives coupon {entry.coupon!r} two different lives")
        if entry.baseline:
            baselines.setdefault(entry.coupon, entry)
    return [
        replace(
            entry,
            life=lives.get(entry.coupon, np.nan),
            baseline=baselines.get(entry.coupon) is entry,
            pristine=entry.baseline,
        )
        for entry in entries
    ]


def _sampling(trace: Trace) -> str:
    return f"{len(trace.received)} samples {trace.interval_s:.3g} s apart"


def read_traces(entry: Entry) -> Recording:
    """Join a recording's trace files, which must share their sampling."""
    traces = [read_trace(entry.paths[0])]
    first = traces[0]
    if len(entry.paths) * len(first.received) > MAX_RECORDING_VALUES:
        raise refusal(entry.paths[0], f"its recording has over {MAX_RECORDING_VALUES:,} samples")
    for path in entry.paths[1:]:
        traces.append(trace := read_trace(path))
        other_length = len(trace.received) != len(first.received)
        if other_length or abs(trace.interval_s / first.interval_s - 1) > 0.01:
            cause = f"has {_sampling(trace)}, but {entry.file} of the same recording has"
            raise refusal(path, f"{cause} {_sampling(first)}")
    excitations = [trace.excitation for trace in traces if trace.excitation is not None]
    unknown = np.full(len(traces), np.nan)
    return Recording(
        entry,
        entry.channels,
        np.array([trace.received for trace in traces]),
        np.array(excitations) if len(excitations) == len(traces) else None,
        first.interval_s,
        gain_db=unknown,
        amplitude=unknown,
        sha256=hashlib.sha256(b"".join(path.read_bytes() for path in entry.paths)).hexdigest(),
    )
