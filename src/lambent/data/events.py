"""Reads the column `event`, which says what the engineer did at a checkpoint."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from lambent.data.channels import transducer
from lambent.data.columns import Columns
from lambent.data.text.numbers import is_missing, yes_or_no
from lambent.errors import InputError
from lambent.schema import Event

_PART = re.compile(r"(accepted)|replaced\s+(?:(?:transducer|sensor|actuator)s?\s+)?(.+)", re.I)
_BETWEEN_PARTS = re.compile(r"\s*(?:[;,]|\band\b)\s*(?=accepted|replaced)|\s*;\s*", re.I)
_BETWEEN_NAMES = re.compile(r"\s*,\s*|\s+and\s+")


def event_of(cells: Iterable[str]) -> Event:
    """Return all that these cells say. `unknown_events` finds those that say something else."""
    parts = [part for cell in cells for part in _parts(cell) if part]
    names = [name for part in parts if part[2] for name in _BETWEEN_NAMES.split(part[2])]
    replaced = dict.fromkeys(str(transducer(name)) for name in names)
    return Event(any(part[1] for part in parts), tuple(replaced))


def _parts(cell: str) -> list[re.Match[str] | None]:
    return [_PART.fullmatch(part) for part in _BETWEEN_PARTS.split(cell.strip()) if part]


def unknown_events(columns: Columns | None) -> Iterator[InputError]:
    """Yield an error for each cell that names no event. A yes or a no tells of censoring."""
    cells = columns.values("event") if columns and "event" in columns else []
    for row, cell in enumerate(cells):
        if not columns or is_missing(cell) or all(_parts(cell)):
            continue
        with suppress(ValueError):
            yes_or_no(cell)
            continue
        yield columns.sheet.refusal(
            f"event is {cell!r}, not accepted or such as replaced 9. If the column holds "
            "something else, list it under ignore in the config",
            row,
        )
