"""Removes the bounds of a state that its caution leaves no ground for."""

import numpy as np
import pandas as pd

from lambent.findings import FindingKind
from lambent.schema.states import REMAINING_COLUMNS

# An estimate this far up the labels' range cannot be told from one above it.
TOP = 0.9

# Under these cautions the recordings cannot show the damage, so there is no remaining life.
BLIND = [FindingKind.LATE_BASELINE, FindingKind.OWN_BASELINE, FindingKind.NO_READING]
# Under these the damage has no upper bound.
UNBOUNDED = [*BLIND, FindingKind.BEYOND_TRAINING]


def unbounded(state: pd.DataFrame) -> pd.DataFrame:
    """Return a growing state without the bounds that its `caution` leaves no ground for."""
    state = state.assign(
        damage_upper=state["damage_upper"].mask(state["caution"].isin(UNBOUNDED), np.inf)
    )
    if "life_bounded" in state:
        blind = state["caution"].isin(BLIND)
        state.loc[state["caution"] == FindingKind.BEYOND_TRAINING, "remaining_lower"] = 0.0
        state.loc[blind, REMAINING_COLUMNS] = np.nan
        state.loc[blind, "life_bounded"] = False
    return state
