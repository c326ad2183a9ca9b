"""Makes a recording of the signals that a manifest's rows point to."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from lambent.data.channels import channel_of, overlaid, transducer
from lambent.data.formats.base import MIN_SAMPLES, SAME_INTERVAL, Shot, Signals, require_length
from lambent.data.formats.registry import open_file, signals_in
from lambent.data.roles import Choice, choose
from lambent.errors import InputError, refusal
from lambent.findings import Action, Finding, FindingKind
from lambent.limits import MAX_CHANNELS, MAX_RECORDING_VALUES
from lambent.names import natural_key
from lambent.schema import ONLY_CHANNEL, Channel, Entry, Recording, Trace


@dataclass(frozen=True)
class _Part:
    """One channel, with the file that it came from and that file's time axis."""

    where: Path | str
    file: str
    name: str
    shot: Shot
    interval_s: float
    start_s: float

    @property
    def sampling(self) -> str:
        return f"{len(self.shot.received)} samples {self.interval_s:.3g} s apart"


class _Files:
    """A reader that opens each of a recording's files once, and keeps a digest of them."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._known: dict[Path, Signals] = {}

    def signals(self, source: Path | np.ndarray, trace: Trace) -> Signals:
        if isinstance(source, np.ndarray):
            self.digest.update(source.tobytes())
            return Signals({"signal": source.astype(float)}, trace.interval_s or np.nan)
        if source not in self._known:
            file = open_file(source, trace.encoding)
            self.digest.update(file.content)
            self._known[source] = signals_in(file, trace.interval_s)
        return self._known[source]


def read_traces(entry: Entry) -> Recording:
    """Read the traces that a manifest lists for an entry, and return them as one recording."""
    files = _Files()
    notes: list[Finding] = []
    parts: list[_Part] = []
    temperatures_c = []
    for where, signals, trace, choice in _choices(entry, files):
        for name, shot in choice.shots.items():
            shot = replace(shot, channel=_channel(trace, name, shot, len(choice.shots)))
            if trace.gain is not None:  # it outranks a gain that the file states
                shot = replace(shot, received=shot.received / trace.gain, gain_db=0.0)
            if isinstance(trace.excitation, Path | np.ndarray):
                shot = replace(
                    shot, excitation=_excitation_apart(files, trace.excitation, trace, signals)
                )
            start_s = signals.starts_s.get(name, signals.start_s)
            parts.append(_Part(where, trace.file, name, shot, signals.interval_s, start_s))
            _require_usable(parts)
        temperatures_c += [signals.temperature_c] if np.isfinite(signals.temperature_c) else []
        notes += [*signals.notes, *choice.notes, *_beyond_range(signals, choice)]
        if not choice.usual:  # recordings that take different signals of one file are no copies
            files.digest.update("\0".join(choice.shots).encode())
    parts.sort(key=lambda part: natural_key(part.shot.channel.name))
    for before, part in pairwise(parts):
        if before.shot.channel == part.shot.channel:
            cause = f"gives its recording channel {part.shot.channel} a second time"
            raise refusal(part.where, f"{cause}; choose among its signals with a column 'signal'")
    shots, starts_s = [part.shot for part in parts], [part.start_s for part in parts]
    if len({shot.excitation is None for shot in shots}) > 1:
        notes.append(Finding(FindingKind.EXCITATION, "not every channel has one, so none is used"))
    if temperatures_c and np.isnan(entry.temperature_c):  # the manifest's outranks the files'
        entry = replace(entry, temperature_c=float(np.mean(temperatures_c)))
    recording = recording_of(
        entry, shots, parts[0].interval_s, starts_s, files.digest.hexdigest(), notes
    )
    return replace(recording, files={part.shot.channel: part.file for part in parts})


def read_intact(entry: Entry) -> Recording | None:
    """Return the recording of an entry's intact files, with a finding for each of the others.

    A file that is shorter than the rest is still being written. The result is None unless some
    files are intact and others not.
    """
    lengths, causes = {}, {}
    for file in dict.fromkeys(trace.file for trace in entry.traces):
        traces = tuple(trace for trace in entry.traces if trace.file == file)
        try:
            lengths[file] = read_traces(replace(entry, traces=traces)).received.shape[1]
        except InputError as error:
            causes[file] = error.detail
    longest = max(lengths.values(), default=0)
    causes |= {
        file: f"has {length} samples, where the recording's other files have {longest}"
        for file, length in lengths.items()
        if length < longest
    }
    traces = tuple(trace for trace in entry.traces if trace.file not in causes)
    if not causes or not traces:
        return None
    try:
        recording = read_traces(replace(entry, traces=traces))
    except InputError:
        return None
    findings = [
        Finding(
            FindingKind.UNREADABLE, f"{file} {cause}", Action.LEFT_OUT, entry.coupon, entry.file
        )
        for file, cause in causes.items()
    ]
    return replace(recording, findings=(*findings, *recording.findings))


def _choices(entry: Entry, files: _Files) -> Iterator[tuple[Path | str, Signals, Trace, Choice]]:
    """Yield, for each row, its file, that file's signals, the row, and the signals it means."""
    by_file: dict[Path | int, list[Trace]] = {}
    for number, trace in enumerate(entry.traces):
        by_file.setdefault(trace.path or number, []).append(trace)
    for traces in by_file.values():
        first = traces[0]
        where = first.path or entry.file
        signals = files.signals(first.path or np.asarray(first.signal), first)
        for trace, choice in zip(traces, choose(where, signals, traces), strict=True):
            yield where, signals, trace, choice


def _excitation_apart(
    files: _Files, source: Path | np.ndarray, trace: Trace, received: Signals
) -> np.ndarray:
    """Read an excitation that is given as a separate file or array."""
    excitation = files.signals(source, trace)
    if isinstance(source, Path):
        if len(excitation.signals) > 1:
            raise refusal(source, "serves as an excitation, so it must hold just one signal")
        late = abs(excitation.start_s - received.start_s) > received.interval_s
        if late or abs(excitation.interval_s / received.interval_s - 1) > SAME_INTERVAL:
            cause = f"has another interval or start than {trace.path}, whose excitation it holds"
            raise refusal(source, cause)
    return next(iter(excitation.signals.values()))


def recording_of(
    entry: Entry,
    shots: Sequence[Shot],
    interval_s: float,
    starts_s: Sequence[float],
    sha256: str,
    notes: Sequence[Finding],
) -> Recording:
    """Stack the channels' traces into a recording. It has excitations only if all of them do."""
    excitations = [shot.excitation for shot in shots if shot.excitation is not None]
    return Recording(
        entry,
        channels=tuple(shot.channel for shot in shots),
        received=np.array([shot.received for shot in shots]),
        excitation=np.array(excitations) if len(excitations) == len(shots) else None,
        interval_s=interval_s,
        starts_s=np.array(starts_s, float),
        gain_db=np.array([shot.gain_db for shot in shots]),
        amplitude=np.array([shot.amplitude for shot in shots]),
        sha256=sha256,
        findings=tuple(note.about(entry.coupon, entry.file) for note in dict.fromkeys(notes)),
    )


def _channel(trace: Trace, name: str, shot: Shot, count: int) -> Channel:
    """Return a trace's channel: what the manifest says, laid over what the file says.

    Where a row means several signals, their names tell them apart.
    """
    if trace.named_by_signal:  # however the row spelt it
        trace = replace(trace, channel=overlaid(_named(name), trace.channel or Channel()))
    if count == 1:
        channel = overlaid(shot.channel, trace.channel or Channel())
        return ONLY_CHANNEL if channel == Channel() else channel
    given = replace(trace.channel or Channel(), spelling="")
    if shot.channel.has_ends:
        return overlaid(shot.channel, given)
    if given.actuator is not None and given.sensor is None:
        return replace(given, sensor=transducer(name), label="")
    named = _named(name)
    return overlaid(named, replace(given, label=f"{given.label} {named.label}".strip()))


def _named(name: str) -> Channel:
    return replace(channel_of(name), spelling="")


def _beyond_range(signals: Signals, choice: Choice) -> list[Finding]:
    """Return a finding for each chosen signal that went beyond the instrument's range."""
    return [
        Finding(FindingKind.CLIPPED, f"{name} has samples beyond the instrument's range, filled in")
        for name in signals.clipped
        if name in choice.shots or name == choice.excitation
    ]


def _require_usable(parts: list[_Part]) -> None:
    """Refuse the last part unless it is whole, sampled like the first, and within the limits."""
    first, part = parts[0], parts[-1]
    received, excitation = part.shot.received, part.shot.excitation
    has = f"has {len(received)} samples in {part.name}"
    require_length(part.where, len(received))
    if len(received) < MIN_SAMPLES:
        raise refusal(part.where, f"{has}; a trace has {MIN_SAMPLES} or more")
    if excitation is not None and len(excitation) != len(received):
        raise refusal(part.where, f"{has}, but its excitation has the length {len(excitation)}")
    for values in (received, excitation):  # a trace with no value at all is a missing channel
        if values is not None and not (np.isfinite(values).all() or np.isnan(values).all()):
            cause = f"has samples that are not finite in {part.name} or its excitation"
            raise refusal(part.where, cause)
    if len(parts) > MAX_CHANNELS or len(parts) * len(received) > MAX_RECORDING_VALUES:
        limits = f"{MAX_CHANNELS:,} channels or {MAX_RECORDING_VALUES:,} samples"
        raise refusal(part.where, f"its recording has more than the limit of {limits}")
    other_rate = abs(part.interval_s / first.interval_s - 1) > SAME_INTERVAL
    if other_rate or len(received) != len(first.shot.received):
        other = first.name if first.where == part.where else first.where
        cause = f"has {part.sampling} in {part.name}, but {other} has {first.sampling}"
        raise refusal(part.where, f"{cause}; a recording's signals need one length and interval")
