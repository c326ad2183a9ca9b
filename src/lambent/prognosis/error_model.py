"""Sets a state's interval from the errors on held-out coupons.

Each side is the RMS error near that estimate, times Student's t for the number of coupons. As far
as the learned model has a share, it widens with the novelty, which is the distance to the nearest
training step.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

_KNOTS = 11
_BANDWIDTH = 0.15
_OVERALL_SHARE = 0.2
_MOST_NOVELTY = 9.0


@dataclass(frozen=True)
class ErrorModel:
    """The RMS error near each of some estimates, and the number of coupons behind it.

    The error is taken to grow as the novelty, over the usual one, to `novelty_power`.
    """

    estimates: np.ndarray
    errors: np.ndarray
    coupons: int
    usual_novelty: float = 1.0
    novelty_power: float = 0.0

    @classmethod
    def of(
        cls,
        estimates: np.ndarray,
        novelty: np.ndarray,
        errors: np.ndarray,
        coupon: np.ndarray,
        learned_share: float,
    ) -> "ErrorModel":
        """Fit the model to the `errors` of held-out `estimates`.

        Each coupon weighs the same. Novelty counts as far as the learned reading does.
        """
        _, group, sizes = np.unique(coupon, return_inverse=True, return_counts=True)
        knots = np.linspace(estimates.min(), estimates.max(), _KNOTS)
        rough = cls(knots, knots, len(sizes), np.median(novelty) or 1.0, learned_share)
        squares, weight = (errors / rough._widening(novelty)) ** 2, 1 / sizes[group]
        apart = (estimates - knots[:, None]) / (_BANDWIDTH * np.ptp(knots) or 1.0)
        near = np.exp(-(apart**2) / 2) * weight
        local, overall = near @ squares / near.sum(axis=1), np.average(squares, weights=weight)
        return replace(rough, errors=np.sqrt(local + _OVERALL_SHARE * (overall - local)))

    def _widening(self, novelty: np.ndarray) -> np.ndarray:
        return (
            (1 + np.minimum(novelty / self.usual_novelty, _MOST_NOVELTY)) / 2
        ) ** self.novelty_power

    def margin(self, estimates: np.ndarray, novelty: np.ndarray, chance: float) -> np.ndarray:
        """Return the error on one side that is exceeded with this chance.

        Student's t widens it where few coupons stand behind it.
        """
        errors = np.interp(estimates, self.estimates, self.errors) * self._widening(novelty)
        return errors * max(stdtrit(self.coupons, 1 - chance), 0.0)
