"""Describes what the training coupons' labels say by the cycle count alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

_MOST_UNEXPLAINED = 0.1
_CLEARLY_DAMAGED, _SLIGHTLY_DAMAGED = 0.1, 0.02
NEAR_FAILURE = 0.9


def direction_of(rows: pd.DataFrame) -> int:
    """Return 1 if `target` grows with `cycles` in each coupon, -1 if it falls, and else 0.

    A label may be noisy: a monotone curve must explain nine tenths of its variance within coupons.
    """
    # It is slow to import, and `watch` does without.
    from scipy.optimize import isotonic_regression  # noqa: PLC0415

    known = rows.dropna(subset=["cycles", "target"])
    total, unexplained = 0.0, {1: 0.0, -1: 0.0}
    for _, coupon_rows in known.groupby("coupon"):
        y, (_, visit, counts) = (
            coupon_rows["target"].to_numpy(),
            np.unique(coupon_rows["cycles"], False, True, True),
        )
        total += np.sum((y - y.mean()) ** 2) if np.ptp(y) else 0.0
        for sign in unexplained:
            curve = isotonic_regression(
                np.bincount(visit, y) / counts, weights=counts, increasing=sign > 0
            )
            unexplained[sign] += np.sum((y - curve.x[visit]) ** 2)
    sign = min(unexplained, key=unexplained.__getitem__)
    return sign if unexplained[sign] < _MOST_UNEXPLAINED * total else 0


@dataclass(frozen=True)
class Fleet:
    """The training coupons' labels at each checkpoint, in order, turned so that they grow.

    `lives` is empty unless the target is D, the share of life spent.
    """

    coupon: np.ndarray
    cycles: np.ndarray
    labels: np.ndarray
    lives: np.ndarray

    @classmethod
    def of(cls, coupon: np.ndarray, cycles: np.ndarray, y: np.ndarray, is_life: bool) -> "Fleet":
        """Return the fleet of the labels `y`, averaged at each checkpoint."""
        frame = pd.DataFrame({"coupon": pd.factorize(coupon)[0], "cycles": cycles, "y": y})
        frame = frame.dropna().groupby(["coupon", "cycles"], as_index=False).mean()
        last = frame[(frame["y"] > 0) & (frame["cycles"] > 0) & is_life].groupby("coupon").last()
        lives = (last["cycles"] / last["y"]).to_numpy()
        return cls(
            frame["coupon"].to_numpy(), frame["cycles"].to_numpy(), frame["y"].to_numpy(), lives
        )

    @cached_property
    def first_labels(self) -> np.ndarray:
        return self.labels[np.unique(self.coupon, return_index=True)[1]]

    @cached_property
    def start(self) -> float:
        """The label of a typical coupon at its first checkpoint."""
        return float(np.median(self.first_labels))

    @property
    def reaches_failure(self) -> bool:
        """Whether the labels are shares of life that go so far that none can lie beyond."""
        return bool(len(self.lives)) and self.labels.max() > NEAR_FAILURE

    @property
    def floor(self) -> float:
        """The least state: zero if no label lies below it, and otherwise −∞."""
        return 0.0 if self.labels.min() >= 0 else -np.inf

    @property
    def ceiling(self) -> float:
        """The greatest estimate that the labels can support."""
        return 1.0 if len(self.lives) else float(self.labels.max())

    def height(self, labels: np.ndarray) -> np.ndarray:
        """Return the labels on a scale from 0 at `start` to 1 at the greatest label."""
        return (labels - self.start) / (self.labels.max() - self.start or 1.0)

    def _labels_at(self, cycles: np.ndarray) -> np.ndarray:
        """Return as (coupon, count) the labels that lie between each coupon's checkpoints."""
        cuts = np.flatnonzero(np.diff(self.coupon)) + 1
        curves = zip(np.split(self.cycles, cuts), np.split(self.labels, cuts), strict=True)
        return np.array([np.interp(cycles, *curve) for curve in curves])

    def any_damaged(self, cycles: float) -> bool:
        """Return whether some coupon's label had begun to grow by then."""
        grown = self._labels_at(np.array([cycles]))[:, 0] - self.first_labels
        return bool((self.height(self.start + grown) > _SLIGHTLY_DAMAGED).any())

    def typical(self, cycles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the median and the standard deviation of the labels at these cycle counts."""
        counts, place = np.unique(cycles, return_inverse=True)
        labels = self._labels_at(counts)
        return np.median(labels, axis=0)[place], labels.std(axis=0)[place]

    def unseen(self, reference_cycles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the typical damage before a dead baseline's stand-in, and its deviation.

        Both are 0 where the count is missing.
        """
        median, deviation = self.typical(reference_cycles)
        late = np.isfinite(reference_cycles)
        return np.where(late, median - self.start, 0.0), np.where(late, deviation, 0.0)

    def mostly_damaged(self, cycles: float) -> bool:
        """Return whether most coupons were known by then to be a tenth of the way to the top.

        The top is the greatest label.
        """
        if len(self.lives):
            return bool(np.mean(self.height(cycles / self.lives) > _CLEARLY_DAMAGED) > 0.5)
        known = (self.cycles <= cycles) & (self.height(self.labels) > _CLEARLY_DAMAGED)
        damaged = np.unique(self.coupon[known])
        return 2 * len(damaged) > len(self.first_labels)
