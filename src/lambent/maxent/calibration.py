"""Calibrates the prediction intervals and the out-of-range flag on held-out rows.

A row's score is its held-out error, divided by the spread of its neighbours' labels plus the mean
of that spread. An interval's half-width comes from a conformal quantile of the scores.

With groups, each group weighs the same, and the quantile is raised for errors that move together
within a group. The width stops growing at the largest held-out error, so five or six groups cannot
guarantee 90%.

Without groups, a held-out row may have a near-repeat among the others, and then says nothing of a
new row. So a query's quantile is at least that of the held-out rows which were about as far from
their neighbours. Where hardly any was, `variogram.py` takes over.
"""

from dataclasses import dataclass

import numpy as np

FOLDS = 5
_FAR_QUANTILE = 0.99
_FAR_MARGIN = 1.5
# Labels this close, in mean deviations, are alike. One value dominates if this share is like it.
_ALIKE, _DOMINANT_SHARE = 0.1, 0.2
# A held-out row speaks for a query up to this many times as far, if there are this many such rows.
_REACH, _FEWEST_AS_FAR = 2.0, 20
_USUAL_QUANTILE = 0.95


def folds_of(groups: np.ndarray) -> np.ndarray:
    """Deal whole groups, numbered from 0, to folds of about equal size."""
    sizes = np.bincount(groups)
    fold = np.empty(len(sizes), np.int64)
    deal = np.arange(len(sizes)) % (2 * FOLDS)
    fold[np.argsort(-sizes, kind="stable")] = np.minimum(deal, 2 * FOLDS - 1 - deal)
    return fold[groups]


def group_numbers(groups: np.ndarray | None, n: int) -> np.ndarray:
    """Return each row's group as a number from 0.

    With no groups, or a single one that cannot be held out, each row is a group by itself.
    """
    if groups is None or (groups == groups[0]).all():
        return np.arange(n)
    return np.unique(groups, return_inverse=True)[1]


def effective_rows(scores: np.ndarray, groups: np.ndarray) -> float:
    """Return the number of rows divided by Kish's design effect.

    Errors that move together within a group thus count for less.
    """
    sizes = np.bincount(groups)
    n, count = len(groups), len(sizes)
    if count in (1, n) or np.ptp(scores) == 0:
        return float(count)
    ranks = np.searchsorted(np.sort(scores), scores).astype(float)
    means = np.bincount(groups, ranks) / sizes
    within = ((ranks - means[groups]) ** 2).sum() / (n - count)
    correlation = np.clip(1 - within / ranks.var(ddof=1), 0, 1)
    return float(n / (1 + (n / count - 1) * correlation))


def _unusual(labels: np.ndarray) -> np.ndarray:
    """Return which labels differ from a value that dominates, such as zero. All, if none does."""
    tolerance = _ALIKE * np.abs(labels - np.median(labels)).mean()
    ordered = np.sort(labels)
    alike = np.searchsorted(ordered, ordered + tolerance, "right")
    alike -= np.searchsorted(ordered, ordered - tolerance, "left")
    unusual = np.abs(labels - ordered[alike.argmax()]) > tolerance
    dominates = 0 < unusual.mean() <= 1 - _DOMINANT_SHARE
    return np.asarray(unusual if dominates else np.ones_like(unusual))


def _cumulative_shares(groups: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Return the running share of the counted rows, in which each group weighs the same."""
    weights = counted / np.maximum(np.bincount(groups, counted), 1)[groups]
    return np.asarray(np.cumsum(weights) / weights.sum())


@dataclass(frozen=True)
class Calibration:
    """Held-out errors in units of the neighbours' spread plus its mean, sorted for each output.

    `cumulative` is the share of rows that each score covers. Where one label dominates, its rows
    are easy and would hide the others, so the share is the lesser of all rows' and the others'.
    `distances` has each score's distance to its nearest neighbour, unless there were groups.
    """

    scores: np.ndarray
    cumulative: np.ndarray
    floor: np.ndarray
    effective: np.ndarray
    far_distance: float
    distances: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        labels: np.ndarray,
        predictions: np.ndarray,
        spread: np.ndarray,
        distance: np.ndarray,
        groups: np.ndarray,
    ) -> "Calibration":
        """Build the calibration from held-out rows.

        `spread` is that of the neighbours' labels, and `distance` is to the nearest neighbour.
        """
        groups = np.unique(groups, return_inverse=True)[1]
        has_no_groups = groups.max() + 1 == len(groups)
        floor = spread.mean(axis=0)
        floor[floor == 0] = 1.0
        scores = np.abs(predictions - labels) / (spread + floor)
        cumulative, effective = [], []
        for score, unusual in zip(scores.T, map(_unusual, labels.T), strict=True):
            order = np.argsort(score, kind="stable")
            counted = np.ones_like(unusual), unusual[order]
            shares = np.minimum(*(_cumulative_shares(groups[order], c) for c in counted))
            numbers = np.unique(groups[unusual], return_inverse=True)[1]
            effective.append(effective_rows(score[unusual], numbers))
            if unusual.mean() < 0.5:  # so few rows give the shares that a standard error counts
                shares -= np.sqrt(np.maximum(shares * (1 - shares), 0) / effective[-1])
            cumulative.append(shares)
        far_distance = _FAR_MARGIN * float(np.quantile(distance, _FAR_QUANTILE))
        return cls(
            np.sort(scores, axis=0),
            np.transpose(cumulative),
            floor,
            np.array(effective),
            far_distance,
            distance[np.argsort(scores, axis=0, kind="stable")] if has_no_groups else None,
        )

    @classmethod
    def unknown(cls, outputs: int) -> "Calibration":
        """Return unbounded intervals, for a single row, which says nothing of the error."""
        ones = np.ones(outputs)
        return cls(np.full((1, outputs), np.inf), ones[None], ones, ones, 0.0)

    @property
    def max_coverage(self) -> float:
        """The share of new labels that the largest of n held-out errors covers, n/(n + 1)."""
        return len(self.scores) / (len(self.scores) + 1)

    def half_width(self, spread: np.ndarray, coverage: float) -> np.ndarray:
        """Return the conformal quantile at level coverage·(n + 1)/n, or else the largest error."""
        level = coverage * (1 + 1 / self.effective)
        at = np.minimum((self.cumulative < level - 1e-12).sum(axis=0), len(self.scores) - 1)
        return self.scores[at, np.arange(len(at))] * (spread + self.floor)

    def half_width_as_far(
        self, spread: np.ndarray, distance: np.ndarray, coverage: float
    ) -> np.ndarray:
        """Return the half-width from the held-out rows that were about as far as each query."""
        if self.distances is None or len(self.distances) < 2 * _FEWEST_AS_FAR:
            return np.zeros_like(spread)
        sizes = np.geomspace(len(self.distances), _FEWEST_AS_FAR, 16).astype(int)
        quantiles = []
        for scores, distances in zip(self.scores.T, self.distances.T, strict=True):
            farthest = np.argsort(-distances, kind="stable")
            by_size = [np.quantile(scores[farthest[:size]], coverage) for size in sizes]
            quantiles.append(np.interp(distance / _REACH, distances[farthest[sizes - 1]], by_size))
        return np.asarray(np.transpose(quantiles) * (spread + self.floor))

    def unknown_share(self, distance: np.ndarray) -> np.ndarray:
        """Return from 0 to 1 how far each query lies beyond what the held-out rows can show."""
        if self.distances is None:
            return np.zeros_like(distance)
        usual = np.quantile(self.distances[:, 0], _USUAL_QUANTILE) + 1e-6
        return np.asarray(np.clip(distance / usual - _FAR_MARGIN, 0, 1))
