"""Decides a row's caution, and what that does to its verdict and to its bounds.

Other modules only find the grounds for a caution. `watch` and `predict` both come here with them.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from lambent.findings import FindingKind
from lambent.schema.states import REMAINING_COLUMNS


class Verdict(StrEnum):
    """The values of the column `verdict`, from the best to the worst."""

    CLEAR = "clear"
    UNDECIDED = "undecided"
    DAMAGE = "damage"

    @property
    def rank(self) -> int:
        return list(Verdict).index(self)


@dataclass(frozen=True)
class Effect:
    """What a caution does to its row.

    Attributes
    ----------
    is_blind : the recordings cannot show the damage, so there is no remaining life.
    unbounds : the damage has no bound on the side of more, and no cycles are sure to remain.
    withholds_clear : the verdict cannot be clear.
    is_out_of_range : the row is unlike what the model has learned from.
    """

    is_blind: bool = False
    unbounds: bool = False
    withholds_clear: bool = False
    is_out_of_range: bool = False


_BLIND = Effect(is_blind=True, unbounds=True, withholds_clear=True, is_out_of_range=True)
# The weightiest comes first, and is the one that a row's `caution` names.
EFFECTS = {
    FindingKind.LATE_BASELINE: _BLIND,
    FindingKind.OWN_BASELINE: _BLIND,
    FindingKind.NO_READING: _BLIND,
    FindingKind.BEYOND_TRAINING: Effect(unbounds=True, is_out_of_range=True),
    FindingKind.DRIFT: Effect(unbounds=True, withholds_clear=True, is_out_of_range=True),
    FindingKind.OTHER_STRESS: Effect(is_out_of_range=True),
    FindingKind.NO_SKILL: Effect(),
    FindingKind.SHORT_HISTORY: Effect(),
    FindingKind.NO_GROWTH: Effect(),
    FindingKind.NO_GAIN: Effect(),
}
# Any other caution is a doubt about the waves, such as a suspect transducer.
_OF_THE_WAVES = Effect(withholds_clear=True)
BLIND = [kind for kind, effect in EFFECTS.items() if effect.is_blind]


def verdict_of(is_alarm: bool, cautions: Collection[FindingKind]) -> Verdict:
    """Return the verdict on a recording. An alarm stands whatever the cautions."""
    if is_alarm:
        return Verdict.DAMAGE
    if any(EFFECTS.get(kind, _OF_THE_WAVES).withholds_clear for kind in cautions):
        return Verdict.UNDECIDED
    return Verdict.CLEAR


def cautioned(
    states: pd.DataFrame, grounds: Mapping[FindingKind, Any], falls: Any = False
) -> pd.DataFrame:
    """Return a table of states with these cautions, and without the bounds that they remove.

    `grounds` has the rows of each caution, and `falls` those in which more damage is a lower value.
    Both are masks, or one truth value for all rows. A caution that a row has already stays, unless
    a new one is weightier.
    """
    had = states.get("caution", pd.Series("", states.index))
    states = states.assign(caution="", out_of_range=states.get("out_of_range", False))
    falling = np.broadcast_to(falls, len(states))
    for kind, effect in reversed(EFFECTS.items()):
        rows = np.broadcast_to(grounds.get(kind, False), len(states))
        states.loc[rows | (had == kind), "caution"] = kind.value
        if not rows.any():
            continue
        if effect.is_out_of_range:
            states.loc[rows, "out_of_range"] = True
        if effect.unbounds:
            states.loc[rows & falling, "damage_lower"] = -np.inf
            states.loc[rows & ~falling, "damage_upper"] = np.inf
        if effect.unbounds and "life_bounded" in states:
            states.loc[rows & states["remaining_lower"].notna(), "remaining_lower"] = 0.0
        if effect.is_blind:
            states.loc[rows, "damage_upper"] = np.inf
        if effect.is_blind and "life_bounded" in states:
            states.loc[rows, REMAINING_COLUMNS] = np.nan
            states.loc[rows, "life_bounded"] = False
    return states
