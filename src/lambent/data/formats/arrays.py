"""Finds the signals among named arrays, as MATLAB, HDF5 and NumPy files hold them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lambent.data.formats.axes import Column, Origin
from lambent.data.formats.base import MIN_SAMPLES, Signals, joined, require_length
from lambent.data.formats.columns import signals_of
from lambent.data.formats.statements import SEGMENTS, Statements
from lambent.data.text.units import names_time, seconds, split_title, volts
from lambent.errors import refusal
from lambent.findings import FindingKind
from lambent.limits import MAX_CHANNELS

# Without a vector of times, a vector this much shorter than the longest is something else.
_SHORTEST_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class _Array:
    """An array that is long enough to be a signal, with what the file states about it.

    `name` is its whole path, and `key` the last part. `is_record` marks a cell of an array.
    """

    name: str
    key: str
    values: np.ndarray
    stated: Statements
    is_record: bool

    @property
    def is_real(self) -> bool:
        return self.values.dtype.kind in "iuf" and self.values.ndim in (1, 2)

    @cached_property
    def is_time(self) -> bool:
        if not self.is_real or self.values.ndim > 1:
            return False
        column = Column.headed(self.key, self.values.astype(float), self.stated)
        return names_time(column.title, column.unit) and column.is_titled_as_axis


def signals_among(path: Path, variables: Mapping[str, Any], separator: str = ".") -> Signals:
    """Return the vectors as long as the times, or else the long ones, and note the rest.

    Structs are dicts, and cell arrays are lists. Scalars and texts are statements about the
    arrays, and those in an array's own struct come first.
    """
    arrays = list(_arrays(variables, "", separator, Statements()))
    time_lengths = {len(array.values) for array in arrays if array.is_time}
    columns = {array.name: _columns(path, array, time_lengths) for array in arrays}
    if not any(columns.values()):
        held = [f"{a.name or 'an array'} of {a.values.dtype} in {a.values.shape}" for a in arrays]
        listed = ", ".join((held or list(filter(None, variables)) or ["nothing"])[:20])
        raise refusal(path, f"holds no real signal in one or two dimensions; it has {listed}")
    longest = max(len(column.values) for each in columns.values() for column in each)
    by_length: dict[int, list[Column]] = {}
    unread = []
    for array in arrays:
        length = len(columns[array.name][0].values) if columns[array.name] else 0
        is_long = length > _SHORTEST_SHARE * longest or (length and array.is_record)
        if length in time_lengths or (is_long and (array.is_record or not time_lengths)):
            by_length.setdefault(length, []).extend(columns[array.name])
        else:
            unread.append(array.name)
    groups = [group for group in by_length.values() if not all(c.is_titled_as_axis for c in group)]
    if not groups and unread:
        cause = f"has {max(by_length)} times, but no signal of that length"
        raise refusal(path, f"{cause}: {', '.join(unread[:20])}")
    signals = joined([signals_of(group, Origin(path)) for group in groups or by_length.values()])
    detail = f"{', '.join(unread[:20])}: not shaped like the file's signals, so not read"
    return signals.noting(FindingKind.SIGNAL, detail) if unread else signals


def _members(value: Any) -> Mapping[str, Any] | None:
    """Return the fields of a struct or the numbered cells of an array, or None for other values."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        cells = value if isinstance(value, list) else value.ravel()
        return {f" {number}": cell for number, cell in enumerate(cells, 1)}
    return value if isinstance(value, Mapping) else None


def _statements(fields: Mapping[str, Any]) -> Statements:
    """Return the scalars, texts and short vectors among a struct's fields, as statements."""
    stated, varying = {}, set()
    for key, value in fields.items():
        members = _members(value)
        cells = [value] if members is None else list(members.values())
        if isinstance(value, Mapping) or not cells or any(map(_holds_signals, cells)):
            continue
        values = [cell for part in cells if _members(part) is None for cell in np.ravel(part)]
        texts = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]
        texts = [text for text in texts if not seconds(text)] or texts  # as in the units s, V, V
        if texts:
            stated[key] = texts[0]
            varying |= {key} if len(set(texts)) > 1 else set()
    return Statements(stated, frozenset(varying))


def _holds_signals(value: Any) -> bool:
    if (members := _members(value)) is not None:
        return any(map(_holds_signals, members.values()))
    return np.size(value) >= MIN_SAMPLES


def _statements_within(fields: Mapping[str, Any]) -> Statements:
    """Return a struct's statements, with those of the structs in it that hold only settings."""
    stated = Statements()
    for value in fields.values():
        if (members := _members(value)) and not _holds_signals(value):
            stated |= _statements_within(members)
    return stated | _statements(fields)


def _arrays(
    fields: Mapping[str, Any], prefix: str, separator: str, inherited: Statements
) -> Iterator[_Array]:
    """Yield each array that is long enough to be a signal, a struct's times before the others."""
    stated = inherited | _statements_within(fields)
    arrays: list[_Array] = []
    for key, value in fields.items():
        is_record = key.startswith(" ")
        name = f"{prefix}{separator if prefix and key and not is_record else ''}{key}"
        if (members := _members(value)) is not None:
            arrays += _arrays(members, name, separator, stated)
            continue
        values, last_part = np.squeeze(value), key or prefix.rpartition(separator)[2]
        if values.dtype.kind in "iufc" and max(values.shape, default=0) >= MIN_SAMPLES:
            arrays.append(_Array(name, last_part, values, stated, is_record))
    # A signal takes the times before it, so a struct's only times go first.
    depth = prefix.count(separator) + 1 if prefix else 0
    times = [array for array in arrays if array.name.count(separator) == depth and array.is_time]
    yield from sorted(arrays, key=lambda array: len(times) > 1 or array not in times)


def _columns(path: Path, array: _Array, time_lengths: set[int]) -> list[Column]:
    """Return a real vector as one column, or a real matrix as a column for each signal."""
    if not array.is_real:
        return []
    values, stated = array.values, array.stated
    if values.ndim == 1:
        require_length(path, len(values))
        heading = array.key if array.is_time else array.name
        return [Column.headed(heading, values.astype(float), stated)]
    vectors = values if _time_axis(path, array, time_lengths) else values.T
    require_length(path, vectors.shape[1])
    if len(vectors) > MAX_CHANNELS:
        raise refusal(path, f"has more than the limit of {MAX_CHANNELS:,} signals")
    if stated.number(SEGMENTS) == len(vectors):  # each is a signal, so none is joined to another
        stated = stated.without(SEGMENTS)
    unit = unit if volts(unit := split_title(array.key)[1]) else ""
    return [
        Column(f"{array.name} {number}" if array.name else "", vector.astype(float), unit, stated)
        for number, vector in enumerate(vectors, 1)
    ]


def _time_axis(path: Path, array: _Array, time_lengths: set[int]) -> int:
    """Return the side of a matrix that fits the times, or is much longer, or else is smooth."""
    shape = array.values.shape
    if len(fitting := [axis for axis in (0, 1) if shape[axis] in time_lengths]) == 1:
        return fitting[0]
    if min(shape) < 64 or max(shape) >= 4 * min(shape):
        return int(shape[1] > shape[0])
    values = array.values.astype(float)
    smooth = [np.diff(values, axis=axis).var() < values.var() for axis in (0, 1)]
    if sum(smooth) == 1:
        return smooth.index(True)
    cause = f"nothing shows which side of {array.name or 'its matrix'}, {shape}, is time"
    raise refusal(path, f"{cause}. Save a vector named time with it, or each signal by itself")
