"""Defines what a format is, and what its reader returns."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from lambent.data.text.decoding import Text, open_text
from lambent.data.text.units import seconds
from lambent.errors import refusal
from lambent.findings import Finding, FindingKind
from lambent.limits import MAX_SAMPLES
from lambent.schema import Channel

MIN_SAMPLES = 16
# Intervals closer than this are the same, written with other rounding.
SAME_INTERVAL = 0.01
# A wave of 20 kHz, the lowest that is ultrasonic, needs two samples a period.
LONGEST_INTERVAL_S = 2.5e-5
_OPENING_CHARACTERS = 2048
_OTHER_AXES = r"[kmg]?hz|hertz|frequency|min|minutes?|h|hours?|days?|[mcµu]?m|div|[mk]?v|volts?"


@dataclass(frozen=True)
class Shot:
    """One channel of a recording. Gain and amplitude are NaN where the file does not say."""

    channel: Channel
    received: np.ndarray
    excitation: np.ndarray | None
    gain_db: float = np.nan
    amplitude: float = np.nan


@dataclass(frozen=True)
class Signals:
    """All the signals of one file, by name and in the file's order.

    Attributes
    ----------
    signals : the samples, in volts where the file names a unit of voltage.
    interval_s : the time between samples. A reader leaves it NaN if the file does not state it.
    start_s : the time of the first sample, or 0 if the file does not state it.
    starts_s : the same for each signal that has a time axis of its own.
    shots : for a format that says so, the channel and the excitation of each received signal.
    clipped : the signals with samples beyond the instrument's range, which were filled in.
    notes : what was left out or set aside in reading.
    temperature_c : the specimen's temperature, or NaN if the file does not state it.
    """

    signals: dict[str, np.ndarray]
    interval_s: float = np.nan
    start_s: float = 0.0
    starts_s: dict[str, float] = field(default_factory=dict)
    shots: dict[str, Shot] = field(default_factory=dict)
    clipped: tuple[str, ...] = ()
    notes: tuple[Finding, ...] = ()
    temperature_c: float = np.nan

    def noting(self, kind: FindingKind, detail: str) -> "Signals":
        """Return the signals with one more finding."""
        return replace(self, notes=(*self.notes, Finding(kind, detail)))

    @property
    def samples(self) -> int:
        """The length of the longest signal."""
        return max(map(len, self.signals.values()), default=0)


@dataclass(frozen=True)
class File:
    """A file's bytes, which are decoded as text only when a format asks for that."""

    path: Path
    content: bytes
    encoding: str | None = None

    @cached_property
    def text(self) -> Text:
        return open_text(self.path, self.content, self.encoding)

    @cached_property
    def opening(self) -> str:
        """The start of the text, which is enough to show which instrument wrote it."""
        return self.text.content[:_OPENING_CHARACTERS].lstrip()

    def mentions(self, *words: str) -> bool:
        """Return whether any of these words is near the start of the text, in any case."""
        return any(word.lower() in self.opening.lower() for word in words)


@dataclass(frozen=True)
class Format:
    """A format of signal file, with the functions that recognise it and read it.

    `name` is for messages. A format whose files name their channels has `stated_channel`, which
    gives what a file's channels share. Such a format must recognise a file by its first bytes.
    """

    name: str
    recognises: Callable[[File], object]
    read: Callable[[File], Signals]
    stated_channel: Callable[[Path], Channel | None] | None = None


def require_length(path: Path | str, samples: int) -> None:
    """Refuse a signal with more samples than the limit."""
    if samples > MAX_SAMPLES:
        raise refusal(path, f"has more than the limit of {MAX_SAMPLES:,} samples in a signal")


def require_one_segment(path: Path, segments: int) -> None:
    """Refuse a file that holds several captures."""
    if segments > 1:
        cause = f"holds {segments} segments, which are separate captures"
        raise refusal(path, f"{cause}; save each as a file of its own")


def require_time_axis(path: Path, unit: str) -> None:
    """Refuse a horizontal unit that is known and is no multiple of the second."""
    if not seconds(unit) and re.fullmatch(_OTHER_AXES, unit.strip("[() ]"), re.IGNORECASE):
        raise refusal(path, f"has its horizontal axis in {unit}, but a trace needs s, ms, µs or ns")


def joined(parts: Sequence[Signals]) -> Signals:
    """Join signals that have separate time axes. Those not sampled like the finest are left out."""
    if len(parts) == 1:
        return parts[0]
    finest = min(
        parts, key=lambda part: (np.nan_to_num(part.interval_s, nan=np.inf), -part.samples)
    )
    kept, notes = [], [note for part in parts for note in part.notes]
    for part in parts:
        unknown = math.isnan(part.interval_s) and math.isnan(finest.interval_s)
        if unknown or math.isclose(part.interval_s, finest.interval_s, rel_tol=SAME_INTERVAL):
            kept.append(part)
        else:
            detail = f"{', '.join(part.signals)}: not sampled like the file's other signals"
            notes.append(Finding(FindingKind.SIGNAL, f"{detail}, so not read"))
    return replace(
        finest,
        signals={name: values for part in kept for name, values in part.signals.items()},
        start_s=kept[0].start_s,
        starts_s={
            name: part.starts_s.get(name, part.start_s) for part in kept for name in part.signals
        },
        clipped=tuple(name for part in kept for name in part.clipped),
        notes=tuple(notes),
    )
