"""Reads the share of life spent from how fast a coupon's features change.

Lives span decades, and coupons differ in level, so what carries over from one to another is the
rate against the logarithm of the cycles: it falls as a composite settles, and rises as it runs
away. A forest sees each signal's changes over three spans, how they compare, the stress and the
cycles.
"""

from dataclasses import dataclass

import numpy as np

from lambent.constants import KEPT_TREES, RATE_SPANS
from lambent.features.gaps import gaps_filled
from lambent.prognosis.forest import TREES, Forest, grown
from lambent.prognosis.history import Steps
from lambent.prognosis.history_model import Learned


@dataclass(frozen=True)
class Rates:
    """The fitted forest, with the columns that it reads and what fills their gaps."""

    columns: np.ndarray
    medians: np.ndarray
    usual_stress: float
    forest: Forest

    @classmethod
    def of(cls, steps: Steps, learned: Learned) -> "Rates":
        """Fit the forest to the labelled steps, on the signals that `learned` found telling."""
        is_signal, chosen = steps.signal[learned.columns], steps.to_learn_from()
        stresses = steps.stress[np.isfinite(steps.stress)]
        given = (
            learned.columns[is_signal],
            learned.medians[is_signal],
            float(np.median(stresses)) if len(stresses) else 0.0,
        )
        return cls(*given, grown(_inputs(steps, *given)[chosen], steps.target[chosen], True)[0])

    def read(self, steps: Steps) -> np.ndarray:
        """Return each step's reading.

        A tree that takes an old coupon for a young one promises it many lives more, while the
        opposite mistake costs at most what is left. So more of the lowest trees are dropped.
        """
        trees = np.sort(
            self.forest(_inputs(steps, self.columns, self.medians, self.usual_stress)), axis=1
        )
        low, high = (round(share * TREES) for share in KEPT_TREES)
        return np.asarray(trees[:, low:high].mean(axis=1))


def _inputs(
    steps: Steps, columns: np.ndarray, medians: np.ndarray, usual_stress: float
) -> np.ndarray:
    x = gaps_filled(steps.x[:, columns], medians)
    changes = np.array([x - steps.earlier(x, share) for share in RATE_SPANS])
    rates = np.diff(changes, axis=0, prepend=0) / np.diff(-np.log([1, *RATE_SPANS]))[:, None, None]
    whole = np.abs(changes[:-1]) + np.abs(changes[-1] - changes[:-1])
    shares = changes[:-1] / np.where(whole > 0, whole, 1)
    stress = np.where(np.isnan(steps.stress), usual_stress, steps.stress)
    return np.column_stack(
        [*changes, *np.diff(rates, axis=0), *shares, stress, np.log1p(steps.cycles)]
    )
