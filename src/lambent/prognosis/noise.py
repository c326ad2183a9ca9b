"""Tells a change of the features from their noise.

A state never falls, so the greatest noise so far would lift it with every checkpoint. Where the
coupons share a schedule, that would pass for a reading of damage.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from lambent.constants import CLEAR_ERRORS
from lambent.detection.growth import SD_PER_MEDIAN
from lambent.features.gaps import column_medians, gaps_filled
from lambent.features.roles import correlations
from lambent.prognosis.history import Steps

_BY_CHANCE = 0.05


def scatter_of(steps: Steps) -> np.ndarray:
    """Return the SD of each column's noise.

    A column's bend counts as noise about its neighbours' mean, and any curved law as noise about
    a line in the labels. So the lesser of the two is taken.
    """
    moves, growth = (
        pd.DataFrame(values).groupby(steps.series).diff() for values in (steps.x, steps.target)
    )
    slopes = moves.mul(growth[0], axis=0).sum() / ((growth[0] ** 2).sum() or 1.0)
    off_neighbours = moves.groupby(steps.series).diff() / np.sqrt(6)
    off_labels = (moves - np.outer(growth, slopes)) / np.sqrt(2)
    sizes = pd.DataFrame([off.abs().median() for off in (off_neighbours, off_labels)]).min()
    return SD_PER_MEDIAN * sizes.fillna(0).to_numpy(float)


def is_unchanged(steps: Steps, scatter: np.ndarray) -> np.ndarray:
    """Return the steps at which no signal lies further from its first value than noise allows."""
    change = np.abs(steps.x - steps.x[steps.start])
    return np.asarray(~(change > CLEAR_ERRORS * np.sqrt(2) * scatter)[:, steps.signal].any(axis=1))


def agreement(steps: Steps) -> np.ndarray:
    """Return the size of each column's correlation with the labels, or its change's if greater."""
    x, chosen = gaps_filled(steps.x, column_medians(steps.x)), steps.to_learn_from()
    both = [correlations(part[chosen], steps.target[chosen]) for part in (x, x - x[steps.start])]
    return np.asarray(np.abs(both).max(axis=0))


def without_mere_noise(steps: Steps) -> Steps:
    """Return the steps, with the signals held at 0 if none follows the labels beyond chance.

    One that does keeps all the others, since they may serve to correct it.
    """
    degrees, signals = len(steps.to_learn_from()) - 2, steps.signal.sum()
    if degrees < 1 or not signals:
        return steps
    t = stdtrit(degrees, 1 - _BY_CHANCE / (2 * signals))
    if agreement(steps)[steps.signal].max() > t / np.sqrt(degrees + t**2):
        return steps
    return replace(steps, x=np.where(steps.signal, 0.0, steps.x))
