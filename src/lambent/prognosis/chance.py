"""Gives the chance that a coupon's end comes within some cycles."""

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from lambent.schema.states import REMAINING_COLUMNS

_TAILS, _LEAST_SCALE = 6, 1e-9


@np.errstate(all="ignore")
def chance_within(
    table: pd.DataFrame, cycles: float, early: float, late: float, has_survived: bool
) -> np.ndarray:
    """Return for each row the chance that no more than these cycles remain.

    It follows from the estimate and its bounds, which the end comes before with the chance `early`
    and after with the chance `late`. Each side is a Student's t in the share of the cycles that is
    left, in which the errors were measured. A coupon that `has_survived` cannot have ended yet.
    """
    so_far = table["cycles"].to_numpy(float).clip(1)
    middle, lower, upper = (
        1 - so_far / (so_far + table[name].to_numpy(float)) for name in REMAINING_COLUMNS
    )
    after = np.maximum((upper - middle) / -stdtrit(_TAILS, late), _LEAST_SCALE)
    before = (middle - lower) / -stdtrit(_TAILS, early)
    # A lower bound that stops at 0 says only that this side is at least that wide.
    before = np.maximum(before, np.where(lower > 0, _LEAST_SCALE, after))

    def up_to(share: np.ndarray | float) -> np.ndarray:
        return np.asarray(stdtr(_TAILS, (share - middle) / np.where(share < middle, before, after)))

    ended = up_to(0.0) if has_survived else 0.0
    return np.asarray((up_to(cycles / (so_far + cycles)) - ended) / (1 - ended))


def with_survival(table: pd.DataFrame, chances: np.ndarray, by_cycles: np.ndarray) -> np.ndarray:
    """Return the chances, leaning to those `by_cycles` alone as far as the recordings say little.

    Early in life the interval is wide on purpose, so as to hold a coupon unlike the others. Read as
    a distribution, it would give any new coupon a fair chance of failing soon.
    """
    so_far = table["cycles"].to_numpy(float).clip(1)
    life, shortest, longest = (so_far + table[name].to_numpy(float) for name in REMAINING_COLUMNS)
    vagueness = (1 - np.maximum(shortest / life, life / longest)) ** 2
    return np.asarray(chances + vagueness * (by_cycles - chances))
