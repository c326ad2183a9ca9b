"""What a format is, and what its reader returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from lambent.data.text import Text, open_text
from lambent.errors import refusal
from lambent.findings import Finding, FindingKind
from lambent.limits import MAX_SAMPLES
from lambent.schema import Channel

MIN_SAMPLES = 16
# Intervals closer than this are the same, written with other rounding.
SAME_INTERVAL = 0.01
_PIECE_BYTES = 1024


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
    """

    signals: dict[str, np.ndarray]
    interval_s: float = np.nan
    start_s: float = 0.0
    starts_s: dict[str, float] = field(default_factory=dict)
    shots: dict[str, Shot] = field(default_factory=dict)
    clipped: tuple[str, ...] = ()
    notes: tuple[Finding, ...] = ()

    @property
    def samples(self) -> int:
        return max(map(len, self.signals.values()), default=0)


@dataclass(frozen=True)
class File:
    path: Path
    content: bytes
    encoding: str | None = None

    @cached_property
    def text(self) -> Text:
        return open_text(self.path, self.content, self.encoding)

    @cached_property
    def excerpt(self) -> Text | None:
        """The first lines of a long text, some from within, and the last.

        None if the file is short, or if its bytes do not show where its lines end.
        """
        content, size = self.content, len(self.content)
        head = content[: 4 * _PIECE_BYTES]
        if size < 16 * _PIECE_BYTES or b'"' in head or b"\r\r" in head or b"\0" in content:
            return None
        lines = head.splitlines(keepends=True)[:-1]
        for start in (size // 2, size * 3 // 4):
            lines += content[start : start + _PIECE_BYTES].splitlines(keepends=True)[1:-1]
        last = content[-2 * _PIECE_BYTES :].splitlines(keepends=True)[1:]
        return open_text(self.path, b"".join(lines + last), self.encoding) if last[9:] else None

    @cached_property
    def opening(self) -> Text:
        """As much of the text as shows which instrument wrote it."""
        text = self.excerpt or self.text
        return replace(text, content=text.content[: 2 * _PIECE_BYTES].lstrip())

    @cached_property
    def _lowered(self) -> str:
        return self.opening.content.lower()

    def mentions(self, *words: str) -> bool:
        """Whether any of these is found near the start of the text."""
        return any(word.lower() in self._lowered for word in words)


@dataclass(frozen=True)
class Format:
    """`name` is for messages. A format whose files name their channels has `stated_channel`, which
    gives what a file's channels share, and must recognise a file by its first bytes."""

    name: str
    recognises: Callable[[File], object]
    read: Callable[[File], Signals]
    stated_channel: Callable[[Path], Channel | None] | None = None


def require_length(path: Path | str, samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise refusal(path, f"has more than the limit of {MAX_SAMPLES:,} samples in a signal")


def require_one_segment(file: File, segments: int) -> None:
    if segments > 1:
        raise refusal(file.path, f"holds {segments} segments; save each as a file of its own")


def joined(parts: Sequence[Signals]) -> Signals:
    """Signals with time axes of their own. Those not sampled like the finest are left out."""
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
        starts_s={name: part.start_s for part in kept for name in part.signals},
        clipped=tuple(name for part in kept for name in part.clipped),
        notes=tuple(notes),
    )
