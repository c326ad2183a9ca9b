"""What is kept of a coupon once its recordings have been measured."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np

from lambent.findings import Finding
from lambent.miner import stresses_as_text
from lambent.schema import Channel, Entry, Kind, LeftOut

if TYPE_CHECKING:
    from lambent.features.changes import Change
    from lambent.features.observation import Observation

INDICES = (Kind.ENERGY, Kind.DELAY, Kind.SCATTER, Kind.COHERENCE)
FEATURE_KINDS = (Kind.POWER, Kind.CORRELATION, *INDICES)


class Role(StrEnum):
    """What a recording is to its coupon. All but the last are taken to be undamaged."""

    BASELINE = "baseline"  # the first, with which the paper's features compare every recording
    REFERENCE = "reference"  # the first of another baseline set
    REPEAT = "repeat"  # a further baseline of a baseline set
    LATER = "later"


@dataclass(frozen=True)
class Row:
    """The facts about one recording, which become its row of a `Dataset`.

    `fault` is the kind of what keeps it from giving an estimate, or empty. `reference_cycles` is
    missing unless a later recording had to stand in for the baseline. The last two fields give the
    latest cycle count and the stresses of the coupon's recordings that are left out.
    """

    coupon: str
    cycles: float
    file: str
    condition: str | None
    load: float | None
    layup: str | None
    temperature: float
    life: float
    runout: float
    stress: float
    label: float
    role: Role
    marked: bool
    excited: bool
    nasa: bool
    simulated: bool
    sha256: str
    signals: str
    frequency_khz: float = np.nan
    fault: str = ""
    reference_cycles: float = np.nan
    left_out_at: float = np.nan
    left_out_stresses: str = ""

    @property
    def is_undamaged(self) -> bool:
        return self.role != Role.LATER


@dataclass(frozen=True)
class Measured:
    """One coupon's measurements, with an entry for each recording in the listed order.

    Each recording has a row, and arrays of (kind, channel).

    `values` is as measured, and `compensated` is freed of temperature and of faulty transducers.
    A run's files keep only the first five fields. `places` gives each recording's place in the
    order in which they were measured, by which observations refer to each other.
    """

    channels: tuple[Channel, ...] = ()
    rows: list[Row] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)
    compensated: list[np.ndarray] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    observations: "list[Observation]" = field(default_factory=list)
    changes: "list[Change | None]" = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)


def with_left_out(rows: Sequence[Row], left_out: Sequence[LeftOut]) -> list[Row]:
    """Return the rows with what their coupon's recordings that are left out still show.

    That is how long the coupon lived, and at what stress.
    """
    lost = [skipped.entry for skipped in left_out]
    left_out_at = float(np.fmax.reduce([np.nan, *(entry.cycles for entry in lost)]))
    stresses = stresses_as_text((entry.cycles, entry.stress) for entry in lost)
    return [replace(row, left_out_at=left_out_at, left_out_stresses=stresses) for row in rows]


def listed_order(rows: Sequence[Row], listed: Sequence[Entry]) -> list[int]:
    """Return the rows' places, in the order in which their files are listed."""
    turn = {entry.file: number for number, entry in reversed(list(enumerate(listed)))}
    return sorted(range(len(rows)), key=lambda place: turn[rows[place].file])
