"""Estimates a coupon's damage in two ways: by one index, and by a model of its history.

The state is the weighted mean of the two readings. Each condition is followed as a separate series,
and the readings at a checkpoint are averaged.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lambent.prognosis.fleet import Fleet
from lambent.prognosis.history import Steps
from lambent.prognosis.history_model import Learned, learn
from lambent.prognosis.index import Index, learn_index
from lambent.prognosis.noise import scatter_of, without_mere_noise
from lambent.prognosis.rates import Rates


@dataclass(frozen=True)
class DamageEstimators:
    """The index and the learned model, with the fleet of coupons that they were fitted to.

    A share of life is also read from the `rates`. All estimate the label turned so that it grows
    with damage. For any other target, `scatter` has the SD of each feature's noise.
    """

    index: Index
    fleet: Fleet
    learned: Learned
    rates: Rates | None = None
    scatter: np.ndarray | None = None

    @classmethod
    def of(cls, steps: Steps, is_life: bool) -> "DamageEstimators":
        """Fit both estimators. `is_life` says that the target is the share of life spent."""
        fleet = Fleet.of(steps.coupon, steps.cycles, steps.target, is_life)
        telling = steps if is_life else without_mere_noise(steps)
        index, learned = learn_index(telling, fleet), learn(telling, is_life)
        if is_life:
            return cls(index, fleet, learned, rates=Rates.of(steps, learned))
        return cls(index, fleet, learned, scatter=scatter_of(steps))

    def read(self, steps: Steps) -> pd.DataFrame:
        """Return each checkpoint's readings `index`, `learned` and `rates`, and its `novelty`."""
        learned, novelty = self.learned.read(steps)
        if not len(self.fleet.lives) and not np.ptp(self.fleet.first_labels):
            learned[steps.undamaged] = self.fleet.start  # as on every training coupon
        each = pd.DataFrame({"index": self.index.read(steps, self.fleet), "learned": learned})
        each["rates"] = self.rates.read(steps) if self.rates else learned
        each = each.clip(self.fleet.labels.min(), self.fleet.ceiling)
        return steps.by_checkpoint(each.assign(novelty=novelty)).mean()


def blended(readings: pd.DataFrame, learned_share: float, rates_share: float | None) -> pd.Series:
    """Return the readings' weighted mean, which never falls within a coupon.

    `rates_share` is that of the rates within the learned part.
    """
    learned = readings["learned"] + (rates_share or 0) * (readings["rates"] - readings["learned"])
    mean = (1 - learned_share) * readings["index"] + learned_share * learned
    highest = readings[["index", "learned", "rates"]].max(axis=1)  # which rounding could pass
    return mean.clip(upper=highest).groupby("coupon").cummax()
