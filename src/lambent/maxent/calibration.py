"""Intervals and the far-query flag, from rows that were held out."""

from dataclasses import dataclass

import numpy as np

FOLDS = 5
_FAR_QUANTILE = 0.99
_FAR_MARGIN = 1.5


def folds_of(groups: np.ndarray) -> np.ndarray:
    """Deal whole groups, numbered from 0, to folds of about equal size."""
    sizes = np.bincount(groups)
    fold = np.empty(len(sizes), np.int64)
    deal = np.arange(len(sizes)) % (2 * FOLDS)
    fold[np.argsort(-sizes, kind="stable")] = np.minimum(deal, 2 * FOLDS - 1 - deal)
    return fold[groups]


def group_numbers(groups: np.ndarray | None, n: int) -> np.ndarray:
    """Number the groups from 0. With none, or one that cannot be held out, each row is its own."""
    if groups is None or (groups == groups[0]).all():
        return np.arange(n)
    return np.unique(groups, return_inverse=True)[1]


def effective_rows(scores: np.ndarray, groups: np.ndarray) -> float:
    """Rows over Kish's design effect: errors that move together within a group count for less."""
    sizes = np.bincount(groups)
    n, count = len(groups), len(sizes)
    if count in (1, n) or np.ptp(scores) == 0:
        return float(count)
    ranks = np.searchsorted(np.sort(scores), scores).astype(float)
    means = np.bincount(groups, ranks) / sizes
    within = ((ranks - means[groups]) ** 2).sum() / (n - count)
    correlation = np.clip(1 - within / ranks.var(ddof=1), 0, 1)
    return float(n / (1 + (n / count - 1) * correlation))


@dataclass(frozen=True)
class Calibration:
    """Held-out errors in units of the neighbours' spread plus its mean, sorted for each output."""

    scores: np.ndarray
    cumulative: np.ndarray
    floor: np.ndarray
    effective: np.ndarray
    far_distance: float

    @classmethod
    def of(
        cls, errors: np.ndarray, spread: np.ndarray, distance: np.ndarray, groups: np.ndarray
    ) -> "Calibration":
        groups = np.unique(groups, return_inverse=True)[1]
        floor = spread.mean(axis=0)
        floor[floor == 0] = 1.0
        scores = np.abs(errors) / (spread + floor)
        order = np.argsort(scores, axis=0, kind="stable")
        # Each group weighs the same: the next group is as likely to resemble a small one.
        share = 1 / (np.bincount(groups)[groups] * (groups.max() + 1))
        return cls(
            np.take_along_axis(scores, order, axis=0),
            np.cumsum(share[order], axis=0),
            floor,
            np.array([effective_rows(column, groups) for column in scores.T]),
            _FAR_MARGIN * float(np.quantile(distance, _FAR_QUANTILE)),
        )

    @classmethod
    def unknown(cls, outputs: int) -> "Calibration":
        """One row says nothing of the error."""
        ones = np.ones(outputs)
        return cls(np.full((1, outputs), np.inf), ones[None], ones, ones, 0.0)

    def half_width(self, spread: np.ndarray, coverage: float) -> np.ndarray:
        """The conformal quantile at level coverage·(n + 1)/n, or else the largest error."""
        level = coverage * (1 + 1 / self.effective)
        at = np.minimum((self.cumulative < level - 1e-12).sum(axis=0), len(self.scores) - 1)
        return self.scores[at, np.arange(len(at))] * (spread + self.floor)
