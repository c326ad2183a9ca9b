"""Why a state may be less than it seems, and the bounds that it then loses."""

from enum import StrEnum

import numpy as np
import pandas as pd

from lambent.prognosis.life import REMAINING_COLUMNS

# An estimate this far up the labels' range cannot be told from one above it.
TOP = 0.9


class Caution(StrEnum):
    """The values of the column `caution`."""

    NONE = ""
    LATE_BASELINE = "late baseline"
    NO_READING = "no usable recording"
    BEYOND = "beyond training"
    SHORT_HISTORY = "short history"
    OTHER_CONDITION = "no baseline of this condition"
    GUESSED_DRIFT = "drift may hide damage"


BLIND = [Caution.LATE_BASELINE, Caution.NO_READING]
UNBOUNDED = [*BLIND, Caution.BEYOND]


def unbounded(state: pd.DataFrame) -> pd.DataFrame:
    """A growing state without the bounds that its `caution` leaves no ground for."""
    state = state.assign(
        damage_upper=state["damage_upper"].mask(state["caution"].isin(UNBOUNDED), np.inf)
    )
    if "life_bounded" in state:
        blind = state["caution"].isin(BLIND)
        state.loc[state["caution"] == Caution.BEYOND, "remaining_lower"] = 0.0
        state.loc[blind, REMAINING_COLUMNS] = np.nan
        state.loc[blind, "life_bounded"] = False
    return state
