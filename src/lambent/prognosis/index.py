"""Computes the damage index, which only grows, and fits a monotone curve from it to the target.

For Lamb waves it is the greatest share of its undamaged amplitude that the wave has lost so far,
or its greatest slowing if that follows the labels clearly better.
A table of other features has no undamaged state to go by, and gets the greatest fall of the one
column that follows the labels best.

If a later recording stands in for a baseline with no wave, the damage from before it is taken to be
the training coupons' median at its cycle count.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lambent.features.roles import correlations, log_energy
from lambent.prognosis.fleet import Fleet
from lambent.prognosis.history import Steps

PHYSICAL = -1
_POWERS = (0.5, 0.7, 1.0, 1.4, 2.0, 3.0, 4.0, 6.0)
_ENERGY_SCALE = 2.0  # amplitude is the root of energy
_SCALES = (1.0, 4.0)  # of a column, in its median fall
_BEYOND = 1.05
_CLEARLY_LESS = 0.5


@dataclass(frozen=True)
class Index:
    """The damage index, and its curve to the target.

    index = 1 − exp(−fall/scale), and the label is the fleet's start + slope·index^power.

    The fall is that of `sign` times a column, or of the log energy if `column` is `PHYSICAL`.
    `greatest_fall` is the most that a labelled coupon has shown.
    """

    column: int
    sign: float
    scale: float
    power: float
    slope: float
    greatest_fall: float

    def values(self, steps: Steps) -> np.ndarray:
        """Return the damage index of each step, from 0 to 1."""
        return -np.expm1(-_fall(steps, self.column, self.sign) / self.scale)

    def read(self, steps: Steps, fleet: Fleet) -> np.ndarray:
        """Return the label that the curve gives for each step."""
        unseen, _ = fleet.unseen(steps.reference_cycles)
        return fleet.start + unseen + self.slope * self.values(steps) ** self.power

    def is_missing(self, features: pd.DataFrame) -> np.ndarray:
        """Return which recordings lack what the index is made from."""
        source = log_energy(features) if self.column == PHYSICAL else features.iloc[:, self.column]
        return np.isnan(np.asarray(source, float))

    def beyond(self, steps: Steps) -> np.ndarray:
        """Return the steps whose fall is over 5% greater than any labelled coupon's."""
        return _fall(steps, self.column, self.sign) > _BEYOND * self.greatest_fall


def _fall(steps: Steps, column: int, sign: float) -> np.ndarray:
    if column == PHYSICAL:
        return steps.loss_of_energy()
    return steps.fall(sign * steps.x[:, [column]])[:, 0]


def learn_index(steps: Steps, fleet: Fleet) -> Index:
    """Choose the index's source, and fit the curve's slope and power by least squares."""
    labelled = np.isfinite(steps.target)
    unseen, _ = fleet.unseen(steps.reference_cycles)
    y = (steps.target - unseen)[labelled] - fleet.start
    if not np.isfinite(steps.energy).any():
        return _curve(steps, labelled, y, *_best_column(steps, labelled, y, steps.signal))[0]
    by_loss, error = _curve(steps, labelled, y, PHYSICAL, 1.0, _ENERGY_SCALE)
    if not steps.slowing.any():
        return by_loss
    by_slowing, its_error = _curve(
        steps, labelled, y, *_best_column(steps, labelled, y, steps.slowing)
    )
    return by_slowing if by_slowing.sign < 0 and its_error < _CLEARLY_LESS * error else by_loss


def _curve(
    steps: Steps, labelled: np.ndarray, y: np.ndarray, column: int, sign: float, scale: float
) -> tuple[Index, float]:
    """Return the index of this source with its best curve, and that curve's squared error."""
    fall = _fall(steps, column, sign)[labelled]
    curves = (-np.expm1(-fall / scale)) ** np.array(_POWERS)[:, None]
    slopes = np.maximum(curves @ y, 0) / np.maximum(np.vecdot(curves, curves), 1e-300)
    errors = ((slopes[:, None] * curves - y) ** 2).sum(axis=1)
    best = np.argmin(errors)
    return Index(column, sign, scale, _POWERS[best], slopes[best], fall.max()), errors[best]


def _best_column(
    steps: Steps, labelled: np.ndarray, y: np.ndarray, among: np.ndarray
) -> tuple[int, float, float]:
    """Return the column, sign and scale whose index has the greatest correlation with `y`."""
    falls = steps.fall(np.hstack([steps.x, -steps.x]))[labelled]
    typical = np.ma.median(np.ma.masked_equal(falls, 0), axis=0).filled(1.0)
    scales = np.array(_SCALES)[:, None] * typical
    fits = np.array([correlations(-np.expm1(-falls / scale), y) for scale in scales])
    # Noise lets any column rise a little, so each counts only in the way that it goes on the whole.
    net = np.nansum((steps.x - steps.x[steps.start])[labelled], axis=0)
    fits[:, ~(np.tile(among, 2) & np.r_[net <= 0, net >= 0])] = -np.inf
    width, best = np.unravel_index(np.argmax(fits), np.shape(fits))
    falling, column = divmod(int(best), len(steps.signal))
    return column, -1.0 if falling else 1.0, float(scales[width, best])
