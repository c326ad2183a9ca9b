"""A recording, as it is listed and once it is read."""

from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

import numpy as np

from lambent.findings import Finding
from lambent.schema.channels import Channel

# These are in the order of the paper's condition_0 to condition_3.
CONDITIONS = ("baseline", "clamped", "traction free", "loaded")
# The codes in the names of NASA's files, and the comment in those that Lambent simulated.
CONDITION_CODES = {"1": "loaded", "2": "clamped", "3": "traction free"}
SIMULATED = "simulated"


@dataclass(frozen=True)
class Trace:
    """One row of a manifest: where a channel's signal is found.

    `signal` and `excitation` name signals of the file, or are the samples themselves. They are
    empty where the manifest does not say. The excitation may also be a file of its own, or None if
    there is none. `channel` has as much as the manifest says of it, and `column` is the text of
    its cell `channel`, as `file` is of its cell `file`. `named_by_signal` says that only its signal
    tells it from other rows. `gain` is the factor by which the receiver amplified it, if stated.
    """

    path: Path | None = field(repr=False)
    channel: Channel | None = None
    column: str = ""
    signal: str | np.ndarray = ""
    excitation: str | np.ndarray | Path | None = field(default="", repr=False)
    interval_s: float | None = None
    encoding: str | None = None
    named_by_signal: bool = False
    file: str = ""
    gain: float | None = None

    @property
    def paths(self) -> list[Path]:
        """The files that hold the signal and its excitation."""
        return [path for path in (self.path, self.excitation) if isinstance(path, Path)]


class Mark(StrEnum):
    """What a manifest or a file's name says of a recording's state."""

    NONE = ""
    # Taken before any fatigue, so that it can be the reference for its condition.
    PRISTINE = "pristine"
    BASELINE = "baseline"


@dataclass(frozen=True)
class Event:
    """What the engineer did at a checkpoint. `replaced` names the transducers that are new."""

    accepted: bool = False
    replaced: tuple[str, ...] = ()

    def __str__(self) -> str:
        replaced = [f"replaced {name}" for name in self.replaced]
        return "; ".join(["accepted", *replaced] if self.accepted else replaced)


@dataclass(frozen=True)
class Entry:
    """A recording as a manifest or a file name lists it, before its signals are read.

    A file in NASA's layout has no `traces`, and `nasa` says that it is named as NASA's coupons are.
    `runout` is 1 or 0, or missing if nothing says. `event` is that of its checkpoint, and `rows`
    are its places in the manifest. No feature depends on either, so its text leaves them out.
    """

    coupon: str
    file: str
    paths: tuple[Path, ...] = field(repr=False)
    cycles: float = np.nan
    traces: tuple[Trace, ...] = ()
    condition: str | None = None
    load_kips: float | None = None
    layup: str | None = None
    life: float = np.nan
    runout: float = np.nan
    stress: float = np.nan
    temperature_c: float = np.nan
    mark: Mark = Mark.NONE
    nasa: bool = False
    labels: dict[str, float] = field(default_factory=dict)
    event: Event = field(default=Event(), repr=False)
    rows: tuple[int, ...] = field(default=(), repr=False)

    @property
    def marked(self) -> bool:
        """Whether its manifest or its name says outright that it is a baseline."""
        return self.mark == Mark.BASELINE or self.condition == "baseline"

    def is_undamaged(self, baseline: "Entry") -> bool:
        """Return whether it is of its coupon's baseline's checkpoint, or is later and marked."""
        return self.cycles == baseline.cycles or (self.marked and not self.cycles < baseline.cycles)


@dataclass(frozen=True)
class LeftOut:
    """A listed recording that is not used, with the finding that says why."""

    entry: Entry
    finding: Finding


def data_kind(simulated: Any) -> str:
    """Return the word that says whether the data was simulated or supplied."""
    return "simulated" if simulated else "supplied"


@dataclass(frozen=True)
class Recording:
    """The signals of one coupon at one moment, as (channel, sample).

    `excitation` is None if it was not recorded. `starts_s` is the time of each channel's first
    sample. Gain and amplitude are NaN where the file does not say. `files` names each channel's
    file, if a manifest lists it.
    """

    entry: Entry
    channels: tuple[Channel, ...]
    received: np.ndarray
    excitation: np.ndarray | None
    interval_s: float
    starts_s: np.ndarray
    gain_db: np.ndarray
    amplitude: np.ndarray
    sha256: str
    simulated: bool = False
    findings: tuple[Finding, ...] = ()
    files: dict[Channel, str] = field(default_factory=dict, repr=False)

    @property
    def coupon(self) -> str:
        return self.entry.coupon

    @property
    def cycles(self) -> float:
        return self.entry.cycles

    @property
    def file(self) -> str:
        return self.entry.file

    @property
    def temperature_c(self) -> float:
        return self.entry.temperature_c

    @property
    def start_s(self) -> float:
        """The time of the first channel's first sample."""
        return float(self.starts_s[0])

    def amplified_otherwise(self, other: "Recording") -> np.ndarray:
        """Return a mask of the channels on which the recordings state unequal amplifier settings.

        A gain or an amplitude counts only where both state it.
        """
        differences = [self.gain_db - other.gain_db, self.amplitude - other.amplitude]
        return np.asarray((np.abs(differences) > 0).any(axis=0))
