"""The facts about one recording, and what it is to its coupon."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from lambent.fatigue.left_out import NONE_LEFT_OUT, LeftOutStresses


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
    left_out_stresses: LeftOutStresses = NONE_LEFT_OUT

    @property
    def is_undamaged(self) -> bool:
        return self.role != Role.LATER
