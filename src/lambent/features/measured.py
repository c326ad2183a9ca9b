"""What is kept of a coupon once its recordings have been measured."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from lambent.baselines.row import Row
from lambent.fatigue.left_out import LeftOutStresses
from lambent.findings import Finding
from lambent.schema import Channel, Entry, Kind, LeftOut

if TYPE_CHECKING:
    from lambent.baselines.changes import Change

INDICES = (
    Kind.ENERGY,
    Kind.DELAY,
    Kind.SCATTER,
    Kind.COHERENCE,
    Kind.SLOWING,
    Kind.LOSS,
    Kind.RESIDUAL,
)
FEATURE_KINDS = (Kind.POWER, Kind.CORRELATION, *INDICES)


@dataclass(frozen=True)
class Measured:
    """One coupon's measurements, with an entry for each recording in the listed order.

    Each recording has a row, and arrays of (kind, channel).

    `values` is as measured, and `compensated` is freed of temperature and of faulty transducers.
    A run's files keep all but the `changes`.
    """

    channels: tuple[Channel, ...] = ()
    rows: list[Row] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)
    compensated: list[np.ndarray] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    changes: "list[Change | None]" = field(default_factory=list)


def with_left_out(rows: Sequence[Row], left_out: Sequence[LeftOut]) -> list[Row]:
    """Return the rows with what their coupon's recordings that are left out still show.

    That is how long the coupon lived, and at what stress.
    """
    lost = [skipped.entry for skipped in left_out]
    left_out_at = float(np.fmax.reduce([np.nan, *(entry.cycles for entry in lost)]))
    stresses = LeftOutStresses.of((entry.cycles, entry.stress) for entry in lost)
    return [replace(row, left_out_at=left_out_at, left_out_stresses=stresses) for row in rows]


def listed_order(files: Sequence[str], listed: Sequence[Entry]) -> list[int]:
    """Return the places of these files, in the order in which they are listed."""
    turn = {entry.file: number for number, entry in reversed(list(enumerate(listed)))}
    return sorted(range(len(files)), key=lambda place: turn[files[place]])
