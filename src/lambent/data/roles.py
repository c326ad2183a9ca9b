"""Decides which of a file's signals a manifest's row means, and which is their excitation."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from lambent.data.formats.base import Shot, Signals
from lambent.data.text.units import split_title
from lambent.errors import refusal
from lambent.findings import Finding, FindingKind
from lambent.names import find_name
from lambent.schema import Channel, Trace

_EXCITATION = re.compile(r"excit|actuat", re.IGNORECASE)
# These may mean either end, so the signal must look the part too.
_PERHAPS_EXCITATION = re.compile(
    r"drive|pitch|transmit|emit|stimul|generator|\bawg\b|(?<![a-z])tx(?![a-z])", re.IGNORECASE
)
_RECEIVED = re.compile(
    r"receiv|sensor|respons|catch|(?<![a-z])rx(?![a-z])|^s ?\d+$|^[a-z]?\d+ ?(-|to|>) ?[a-z]?\d+$",
    re.IGNORECASE,
)
_SAY = "name it in a column 'excitation', or write none there"


@dataclass(frozen=True)
class Choice:
    """The received signals by name, and the name of their excitation if the file has it.

    `usual` says that the row means just what it would if it named no signal.
    """

    shots: dict[str, Shot]
    usual: bool
    excitation: str | None = None
    notes: tuple[Finding, ...] = ()


def choose(where: Path | str, contents: Signals, traces: Sequence[Trace]) -> Iterator[Choice]:
    """Yield the choice of signals for each of a recording's rows that point to this file."""
    shared = len(traces) > 1
    meanings = [_meant(where, contents, trace, shared) for trace in traces]
    likely = cache(lambda: _likely_excitation(where, contents, set(meanings)))
    for trace, meant in zip(traces, meanings, strict=True):
        if contents.shots and meant in (None, *contents.shots):
            choice = _as_the_file_says(where, contents, trace, meant)
        elif _leaves_excitation_open(trace):
            choice = _by_name(where, contents, meant, *likely())
        else:
            choice = _by_name(where, contents, meant, _named_excitation(where, contents, trace))
        names, uses_file_channels = ", ".join(choice.shots), bool(contents.shots and not meant)
        has_sensor = trace.channel and trace.channel.sensor is not None
        if len(choice.shots) > 1 and (has_sensor or (shared and not uses_file_channels)):
            cause = f"has the signals {names}; say in a column 'signal' which is channel"
            raise refusal(where, f"{cause} {trace.channel}")
        if meanings.count(meant) > 1 and not uses_file_channels:
            detail = f"several channels read the one signal {names}; check the column 'signal'"
            choice = replace(choice, notes=(*choice.notes, Finding(FindingKind.SIGNAL, detail)))
        yield choice


def _by_name(
    where: Path | str,
    contents: Signals,
    meant: str | None,
    excitation: str | None,
    notes: tuple[Finding, ...] = (),
) -> Choice:
    """Return the choice for a file whose signals are known only by their names.

    Unless the row names one, every signal but the excitation was received.
    """
    others = [name for name in contents.signals if name != excitation]
    received = [meant] if meant else others
    if excitation in received or not received:
        raise refusal(where, f"{excitation} cannot be both the excitation and the signal")
    burst = contents.signals.get(excitation or "")
    shots = {name: Shot(Channel(), contents.signals[name], burst) for name in received}
    return Choice(shots, received == others, excitation, notes)


def _as_the_file_says(
    where: Path | str, contents: Signals, trace: Trace, meant: str | None
) -> Choice:
    """Return the choice for a file that names its channels: those that fit what the row says."""
    row_channel = trace.channel or Channel()
    fitting = {
        name: shot
        for name, shot in contents.shots.items()
        if all(
            getattr(row_channel, key) in (None, getattr(shot.channel, key))
            for key in ("actuator", "sensor")
        )
    }
    shots = {meant: contents.shots[meant]} if meant else fitting or contents.shots
    excitation = _named_excitation(where, contents, trace)
    if not _leaves_excitation_open(trace):
        burst = contents.signals.get(excitation or "")
        shots = {name: replace(shot, excitation=burst) for name, shot in shots.items()}
    return Choice(shots, len(shots) == len(contents.shots), excitation)


def _leaves_excitation_open(trace: Trace) -> bool:
    return isinstance(trace.excitation, str) and not trace.excitation


def _named_excitation(where: Path | str, contents: Signals, trace: Trace) -> str | None:
    if isinstance(trace.excitation, str) and trace.excitation:
        return _signal_named(where, contents, trace.excitation, "excitation")
    return None


def _find(contents: Signals, wanted: str) -> str | None:
    """Return the name of the wanted signal, whatever its case, spaces and unit, or None."""
    squeezed = {re.sub(r"[\s_]", "", name).casefold(): name for name in reversed(contents.signals)}
    bare = re.sub(r"[\s_]", "", split_title(wanted)[0]).casefold()
    return find_name(list(contents.signals), wanted) or squeezed.get(bare)


def _signal_named(where: Path | str, contents: Signals, wanted: str, column: str) -> str:
    """Return the signal that a cell gives by its name, or else by its number from 1."""
    names = list(contents.signals)
    if name := _find(contents, wanted):
        return name
    if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    raise refusal(where, f"has no signal {wanted!r} for the column {column}; it has {listed}")


def _meant(where: Path | str, contents: Signals, trace: Trace, shared: bool) -> str | None:
    """Return the signal that the row's `signal` names, or else its `channel` or its `sensor`."""
    if isinstance(trace.signal, np.ndarray):
        return next(iter(contents.signals))
    if trace.signal:
        return _signal_named(where, contents, trace.signal, "signal")
    sensor = trace.channel and trace.channel.sensor
    wanted = trace.column or (sensor if isinstance(sensor, str) else "")
    name = _find(contents, wanted) if wanted else None
    if not name and shared and len(contents.signals) > 2 and trace.column.isdigit():
        name = _find(contents, f"CH{trace.column}")
    if not name or shared or len(contents.signals) != 2:
        return name
    # A file for each of the channels ch1, ch2 and so on may well have the columns ch1 and ch2.
    if _leaves_excitation_open(trace):
        return None if name == _by_convention(contents) and _ends_first(contents, name) else name
    return None if name == _named_excitation(where, contents, trace) else name


def _by_convention(contents: Signals) -> str | None:
    """Return the signal that is the excitation by convention, or None.

    That is the first signal, unless its title says that it was received. ch1 comes before ch2.
    """
    names = list(contents.signals)
    if [name.casefold() for name in names] == ["ch2", "ch1"]:
        names.reverse()
    return None if len(names) < 2 or _RECEIVED.search(names[0]) else names[0]


def _ends_first(contents: Signals, name: str) -> bool:
    """Return whether no other signal has spent its energy clearly before this one."""

    def end(values: np.ndarray) -> int:
        # The fourth power makes the noise negligible.
        spent = np.cumsum((values - np.median(values)) ** 4)
        return int(np.searchsorted(spent, 0.9 * spent[-1])) if spent[-1] > 0 else len(values)

    ends = {other: end(values) for other, values in contents.signals.items()}
    return ends[name] <= min(ends.values()) + 0.02 * contents.samples


def _likely_excitation(
    where: Path | str, contents: Signals, taken: set[str | None]
) -> tuple[str | None, tuple[Finding, ...]]:
    """Return the likely excitation where the manifest names none, and findings about the guess.

    `taken` are the signals that the manifest names as received.
    """
    free = [name for name in contents.signals if name not in taken and not _RECEIVED.search(name)]
    titled = list(filter(_EXCITATION.search, free)) or [
        name for name in filter(_PERHAPS_EXCITATION.search, free) if _ends_first(contents, name)
    ]
    if len(titled) == 1 and len(contents.signals) > 1:
        return titled[0], ()
    if len(titled) > 1 and len(contents.signals) > 2:
        raise refusal(where, f"any of {', '.join(titled)} could be the excitation; {_SAY}")
    first = _by_convention(contents)
    if first is None or first in taken:
        return None, ()
    leads = _ends_first(contents, first)
    if len(contents.signals) == 2:
        detail = f"{first} is taken as the excitation, though the other signal comes first; {_SAY}"
        return first, () if leads else (Finding(FindingKind.EXCITATION, detail),)
    if leads:
        detail = f"{first} is taken as the excitation, as its burst comes first; to be sure, {_SAY}"
        return first, (Finding(FindingKind.EXCITATION, detail),)
    listed = ", ".join(list(contents.signals)[:20])
    raise refusal(where, f"nothing shows which of {listed} is the excitation; {_SAY}")
