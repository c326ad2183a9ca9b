"""Defines the plain types that the packages pass to each other."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.findings import Finding
from lambent.names import find_name, plain_word

# These are in the order of the paper's condition_0 to condition_3.
CONDITIONS = ("baseline", "clamped", "traction free", "loaded")
# The codes in the names of NASA's files, and the comment in those that Lambent simulated.
CONDITION_CODES = {"1": "loaded", "2": "clamped", "3": "traction free"}
SIMULATED = "simulated"
IDENTITY = ["coupon", "cycles", "file"]
# The feature sets that Lambent computes from recordings, and the one set of a ready table.
FEATURE_SETS = ("paper", "refined")
READY_TABLE = "table"
# The rows' copy of a column that a protocol holds out.
HELD_OUT = "held out: {}"

Transducer = int | str


@dataclass(frozen=True)
class Channel:
    """A wave of one frequency from an actuator to a sensor. What is not known is None.

    `label` tells apart the channels that lack either transducer. `spelling` is the user's own name
    for the channel, which has no say in whether two are equal.
    """

    actuator: Transducer | None = None
    sensor: Transducer | None = None
    frequency_khz: float | None = None
    label: str = ""
    spelling: str = field(default="", compare=False)

    @property
    def has_ends(self) -> bool:
        """Whether both the actuator and the sensor are known."""
        return self.actuator is not None and self.sensor is not None

    @cached_property
    def path(self) -> "Channel":
        """The way that the wave takes, which the channel's other frequencies share."""
        return Channel(self.actuator, self.sensor, label=self.label)

    @cached_property
    def name(self) -> str:
        """The user's spelling of the channel, or else its frequency, transducers and label.

        In natural order, the names run as NASA's do: by frequency, then actuator, then sensor.
        """
        parts = [f"{self.frequency_khz:g} kHz"] if self.frequency_khz else []
        if self.has_ends:
            parts.append(f"{self.actuator} to {self.sensor}")
        elif self.actuator is not None:
            parts.append(f"from {self.actuator}")
        elif self.sensor is not None:
            parts.append(f"to {self.sensor}")
        return self.spelling or ", ".join(filter(None, [*parts, self.label]))

    def __str__(self) -> str:
        return self.name


# The channel of a recording that has only one, and says nothing of it.
ONLY_CHANNEL = Channel(label="1")


class Kind(StrEnum):
    """What a feature is. The values of the first six begin their columns' names."""

    POWER = "pw"
    CORRELATION = "cc"
    ENERGY = "energy"
    DELAY = "delay"
    SCATTER = "scatter"
    COHERENCE = "coherence"
    SUMMARY = "summary"
    STIFFNESS = "stiffness"
    CONDITION = "condition"
    LAYUP = "layup"
    LOAD = "load"
    OTHER = "other"


@dataclass(frozen=True)
class Feature:
    """A column of a feature set, known by its name. Frames of features have these as labels.

    `number` is that of its channel or path; a ready table gives the number but not the `channel`.
    `level` is the condition or the layup that a flag marks, or the kind that a summary is of.
    """

    name: str
    kind: Kind = field(default=Kind.OTHER, compare=False)
    channel: Channel | None = field(default=None, compare=False)
    number: int | None = field(default=None, compare=False)
    level: str = field(default="", compare=False)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Feature":
        """Rebuild a feature from what `dataclasses.asdict` made of it."""
        channel = stored["channel"] and Channel(**stored["channel"])
        return cls(stored["name"], Kind(stored["kind"]), channel, stored["number"], stored["level"])

    @property
    def description(self) -> str:
        """The feature's name, with its path and frequency where the name does not say them."""
        channel = self.channel and self.channel != ONLY_CHANNEL and self.channel.name
        return f"{self.name} ({channel})" if channel and channel not in self.name else self.name

    def states(self, column: str) -> bool:
        """Return whether it is that column of the data, or a flag for one of its values."""
        is_flag = self.kind in (Kind.CONDITION, Kind.LAYUP) and self.kind == column
        return is_flag or plain_word(self.name) == column

    def __str__(self) -> str:
        return self.name


def of_kind(features: pd.DataFrame, *kinds: Kind) -> pd.DataFrame:
    """Return the columns whose features are of these kinds."""
    return features.loc[:, [feature.kind in kinds for feature in features]]


def flagged(features: pd.DataFrame, kind: Kind) -> pd.Series:
    """Return the level of each row's set flag of this kind, or an empty text if none is set."""
    flags = of_kind(features, kind).fillna(0)
    if flags.empty:
        return pd.Series("", features.index)
    levels = np.array([feature.level for feature in flags])[flags.to_numpy().argmax(axis=1)]
    return pd.Series(levels, features.index).where(flags.any(axis=1), "")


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
class Entry:
    """A recording as a manifest or a file name lists it, before its signals are read.

    A file in NASA's layout has no `traces`, and `nasa` says that it is named as NASA's coupons are.
    `runout` is 1 or 0, or missing if nothing says.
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
    notes: tuple[Finding, ...] = ()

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


@dataclass(frozen=True)
class Dataset:
    """Tables with a row for each recording, all in the same order.

    `rows` holds the facts about each and its `target`. `features` holds each feature set, with a
    `Feature` as each column's label. `channels` gives each channel's number, and `unselected` the
    names of the features that the config's `select` took out of each set.
    """

    rows: pd.DataFrame
    features: dict[str, pd.DataFrame]
    findings: pd.DataFrame
    channels: dict[Channel, int] = field(default_factory=dict)
    unselected: dict[str, list[str]] = field(default_factory=dict)

    def feature_set(self, wanted: str) -> str:
        """Return the name of the feature set to use, which is `wanted` if the dataset has it.

        A ready table has only one set, whichever is asked for.
        """
        return wanted if wanted in self.features else next(iter(self.features))

    def inputs(self, feature_set: str, target: str) -> pd.DataFrame:
        """Return the set's features, without the target if that is one of them."""
        features = self.features[feature_set]
        target_column = find_name(list(map(str, features)), target)
        return features.drop(columns=[Feature(target_column)] if target_column else [])

    def table(self, feature_set: str, target: str, marked: bool = True) -> pd.DataFrame:
        """Return a feature table, with names as the columns' labels.

        With `marked`, it also has the columns for baselines, faults, stresses and run-outs where
        they apply. A run's table is not `marked`.
        """
        features = self.inputs(feature_set, target).rename(columns=str)
        marks = self._marks().drop(columns=[*features, target], errors="ignore")
        parts = [self.rows[IDENTITY], *[marks] * marked, features]
        if target not in IDENTITY:
            parts.append(self.rows[["target"]].set_axis([target], axis=1))
        table = pd.concat(parts, axis=1)
        table.attrs = {"simulated": bool(self.rows["simulated"].any())}
        return table

    def _marks(self) -> pd.DataFrame:
        """Return the columns that say more of the recordings than the features do, if any."""
        rows, marks = self.rows, pd.DataFrame(index=self.rows.index)
        if (rows["marked"] & rows["condition"].ne("baseline")).any():
            marks["baseline"] = np.where(rows["marked"], "yes", "no")
        if rows["fault"].ne("").any():
            marks["fault"] = rows["fault"]
        if rows["stress"].notna().any():
            marks["stress"] = rows["stress"]
        if rows["left_out_stresses"].ne("").any():
            marks["left_out_stresses"] = rows["left_out_stresses"]
        if rows["runout"].any():
            marks["runout"] = np.where(
                rows["runout"].groupby(rows["coupon"]).transform("any"), "yes", "no"
            )
        # In these cases D does not imply the life.
        if "runout" in marks or "left_out_stresses" in marks or rows["stress"].nunique() > 1:
            marks["life"] = rows["life"].groupby(rows["coupon"]).transform("first")
        return marks
