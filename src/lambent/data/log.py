"""Joins a test machine's log to a folder's manifest, by coupon and cycles."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from lambent.data.columns import Columns
from lambent.data.events import event_of
from lambent.data.sheet import Sheet, read_sheet
from lambent.data.text.numbers import is_missing
from lambent.errors import NothingYetError, refusal
from lambent.findings import Finding, FindingKind
from lambent.schema.columns import Table, Type
from lambent.schema.titles import column_titled

Checkpoint = tuple[str, float]


def with_log(sheet: Sheet, path: Path, encoding: str | None) -> tuple[Sheet, list[Finding]]:
    """Return the manifest with the log's columns, and a finding for each checkpoint that it lacks.

    A checkpoint takes the values that were logged at its own cycle count, and no others.
    """
    if not path.is_file():
        raise refusal(path, "does not exist, but the config's files.log names it")
    try:
        log = read_sheet(path, encoding)
    except NothingYetError:
        return sheet, [Finding(FindingKind.CYCLES, "has no rows", file=path.name)]
    own, logged = (Columns.of(one, Table.FEATURES) for one in (sheet, log))
    checkpoints = list(zip(own.values("coupon"), own.values("cycles"), strict=True))
    coupons = {coupon for coupon, _ in checkpoints}
    is_named = "coupon" in logged or len(coupons) > 1
    names = logged.values("coupon") if is_named else [*coupons] * len(log.rows)
    keys = list(zip(names, logged.values("cycles"), strict=True))
    rows: dict[Checkpoint, list[int]] = {checkpoint: [] for checkpoint in checkpoints}
    for row, key in enumerate(keys):
        rows.get(key, []).append(row)
    joined_by = {logged.found[name].title for name in ("coupon", "cycles") if name in logged}
    columns = {
        log.title(name): _events(log.text(name), keys, rows)
        if name == log.find("event")
        else _values(log, name, rows)
        for name in filter(None, log.names)
        if name not in joined_by and not sheet.find(name)
    }
    cells = [
        [*row, *(column.get(checkpoint, "") for column in columns.values())]
        for row, checkpoint in zip(sheet.rows, checkpoints, strict=True)
    ]
    findings = [
        Finding(FindingKind.CYCLES, f"{path.name} has no row at {cycles:,.0f} cycles").about(
            coupon, file
        )
        for (coupon, cycles), file in dict(
            zip(checkpoints[::-1], sheet.files[::-1], strict=True)
        ).items()
        if not rows[coupon, cycles] and set(columns) - {log.find("event")}
    ]
    return replace(sheet, names=[*sheet.names, *columns], rows=cells), findings[::-1]


def _values(log: Sheet, name: str, rows: dict[Checkpoint, list[int]]) -> dict[Checkpoint, str]:
    """Return a column's cell at each checkpoint, with a number in its plain spelling."""
    cells, column = log.text(name), column_titled(name, Table.MANIFEST)
    if log.is_numeric(name) and not (column and column.type == Type.NAME):
        cells = [f"{number:.15g}" for number in log.numbers(name)]
    values: dict[Checkpoint, str] = {}
    for checkpoint, places in rows.items():
        for row in places:
            if (
                not is_missing(cells[row])
                and values.setdefault(checkpoint, cells[row]) != cells[row]
            ):
                raise log.refusal(f"gives a second {name} at {checkpoint[1]:,.0f} cycles", row)
    return values


def _events(
    cells: list[str], keys: list[Checkpoint], rows: dict[Checkpoint, list[int]]
) -> dict[Checkpoint, str]:
    """Return each checkpoint's events.

    Between two checkpoints, the inspection was of the earlier state, and a new transducer serves
    from the later one.
    """
    events = defaultdict(list)
    for cell, (coupon, cycles) in zip(cells, keys, strict=True):
        if is_missing(cell):
            continue
        event = event_of([cell])
        counts = np.sort([count for name, count in rows if name == coupon])
        before, after = counts[counts <= cycles][-1:], counts[counts >= cycles][:1]
        stated = [(before, "accepted")] if event.accepted else []
        stated += [(after, f"replaced {name}") for name in event.replaced]
        for places, text in stated or [(before, cell)]:
            for count in places:
                events[coupon, count].append(text)
    return {checkpoint: "; ".join(dict.fromkeys(texts)) for checkpoint, texts in events.items()}
