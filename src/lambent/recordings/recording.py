"""The plain types that every reader returns."""

import difflib
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

# In the order of the paper's condition_0 to condition_3.
CONDITIONS = ("baseline", "clamped", "traction free", "loaded")
_PATH_CHANNEL = re.compile(r"([\d.]+) kHz, (\d+) to (\d+)")


@dataclass(frozen=True)
class Entry:
    """A recording as a manifest or a file name lists it, before its signals are read.

    `pristine` marks one taken before any fatigue, which can be the reference for its condition.
    `channels` names the channel of each path; a MAT file names its own.
    """

    coupon: str
    file: str
    paths: tuple[Path, ...]
    cycles: float = np.nan
    channels: tuple[str, ...] = ()
    condition: str | None = None
    load_kips: float | None = None
    layup: str | None = None
    life: float = np.nan
    baseline: bool = False
    pristine: bool = False
    labels: dict[str, float] = field(default_factory=dict)

    @property
    def marked(self) -> bool:
        """Whether its manifest or its name says outright that it is a baseline."""
        return (
            self.baseline or self.condition == "baseline" or bool(self.pristine and self.channels)
        )


@dataclass(frozen=True)
class Finding:
    """Something corrected, flagged or left out. Only the action `stops` would stop a run."""

    coupon: str
    file: str
    kind: str
    action: str
    detail: str


@dataclass(frozen=True)
class Recording:
    """Signals as (channel, sample). Gain and amplitude are NaN where the file does not say."""

    entry: Entry
    channels: tuple[str, ...]
    received: np.ndarray
    excitation: np.ndarray | None
    interval_s: float
    gain_db: np.ndarray
    amplitude: np.ndarray
    sha256: str
    simulated: bool = False
    findings: tuple[Finding, ...] = ()

    def amplified_otherwise(self, other: "Recording") -> np.ndarray:
        """The channels on which both state a gain or an amplitude, and differ in it."""
        differences = [self.gain_db - other.gain_db, self.amplitude - other.amplitude]
        return np.asarray((np.abs(differences) > 0).any(axis=0))


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts ch2 before ch10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name


def channel_name(frequency_khz: float, actuator: int, sensor: int) -> str:
    """In natural order these run as NASA's do: by frequency, then actuator, then sensor."""
    return f"{frequency_khz:g} kHz, {actuator} to {sensor}"


def path_of(channel: str) -> str:
    """The way that a channel's wave takes, which its other frequencies share."""
    match = _PATH_CHANNEL.fullmatch(channel)
    return f"{match[2]} to {match[3]}" if match else channel


NASA_CHANNELS = tuple(
    channel_name(frequency_khz, actuator, sensor)
    for frequency_khz in range(150, 451, 50)
    for actuator in range(1, 7)
    for sensor in range(7, 13)
)


def condition_of(text: str, likeness: float) -> str | None:
    """The condition that the text spells, with at least this likeness from 0 to 1."""
    letters = " ".join(re.findall(r"[^\W_]+", text.casefold()))
    if letters.startswith(("un", "no", "pre", "re", "de")):
        return None
    squeezed = {name.replace(" ", ""): name for name in CONDITIONS}
    found = difflib.get_close_matches(letters.replace(" ", ""), squeezed, 1, likeness)
    return squeezed[found[0]] if found else None
