"""Says whether a history holds steady, grows or runs away, with no labels and no later value.

Composites settle, hold, and then run away, and their lives span decades. So the rate over the last
fifth of the cycles is set against that before it, which suits any spacing of the checkpoints.
"""

from enum import StrEnum

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from lambent.constants import CLEAR_ERRORS, FASTER, LATE_SHARE, LEAST_SD_SHARE
from lambent.detection.growth import SD_PER_MEDIAN, off_line

_LEAST_CHECKPOINTS = 4
# A short history shows its noise poorly, so the limit is Student's for this chance.
_CHANCE = 0.001


class Trend(StrEnum):
    """The values of the column `trend`, from the best to the worst."""

    UNKNOWN = ""
    STEADY = "steady"
    GROWING = "growing"
    ACCELERATING = "accelerating"


_TRENDS = np.array([trend.value for trend in Trend])


def trends(cycles: np.ndarray, *histories: tuple[np.ndarray, float | None]) -> np.ndarray:
    """Return at each of these rising cycle counts the worst trend of some histories.

    Each has its values and its least noise, and only its rise counts. With None for that noise, its
    unit is unknown and it counts in either direction. The first value of a checkpoint stands for
    it, and a missing one has no trend.
    """
    ranks = np.zeros(len(cycles), int)
    for values, least_sd in histories:
        known = np.flatnonzero(np.isfinite(cycles + values))
        counts, firsts, checkpoint = np.unique(
            cycles[known], return_index=True, return_inverse=True
        )
        if len(counts) >= _LEAST_CHECKPOINTS:
            own = _ranks(counts, values[known][firsts], least_sd)
            ranks[known] = np.maximum(ranks[known], own[checkpoint])
    return np.asarray(_TRENDS[ranks])


@np.errstate(all="ignore")
def _ranks(cycles: np.ndarray, values: np.ndarray, least_sd: float | None) -> np.ndarray:
    run, place = cycles - cycles[0], np.arange(len(cycles))
    late = np.minimum(np.searchsorted(run, LATE_SHARE * run, "right") - 1, place - 1).clip(0)
    early = np.minimum(np.searchsorted(run, run[late] / 2, "right") - 1, late - 1).clip(0)
    floor = np.fmax(LEAST_SD_SHARE * np.abs(values[late] - values[0]), least_sd or 0)
    sd = np.fmax(_noise(cycles, values), floor)
    errors = np.fmax(stdtrit(place - 1, 1 - _CHANCE), CLEAR_ERRORS)
    # Growth shows in the means of the two spans, in which many checkpoints outweigh the noise.
    sums, counts = np.r_[0, np.cumsum(values - values[0])], np.array([place - late, late - early])
    whole = (sums[place + 1] - sums[late + 1]) / counts[0] - (sums[late] - sums[early]) / counts[1]
    latest = values - values[late]
    if least_sd is None:
        latest, whole = np.abs(latest), np.abs(whole)
    # What the earlier change would come to in the later span, if its rate were just too fast.
    factor = FASTER * (run - run[late]) / (run[late] - run[early])
    excess = latest - factor * np.abs(values[late] - values[early])
    is_accelerating = excess > errors * sd * np.sqrt(1 + (1 + factor) ** 2 + factor**2)
    is_growing = whole > errors * np.fmax(sd * np.sqrt((1 / counts).sum(axis=0)), floor)
    ranks = np.select([is_accelerating, is_growing], [3, 2], 1)
    return np.where(place + 1 < _LEAST_CHECKPOINTS, 0, ranks)


def _noise(cycles: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the SD of the values up to each one.

    A history that settles is straighter against the logarithm of the cycles, and one that creeps
    against the cycles. A bend is no noise, so the lesser counts.
    """
    sizes = pd.DataFrame(
        {axis: off_line(at, values) for axis, at in enumerate([cycles, np.log1p(cycles)])}
    )
    return np.r_[np.nan, np.nan, SD_PER_MEDIAN * sizes.expanding().median().min(axis=1)]
