"""The rows that the adaptive estimators learn from, and their folds."""

from dataclasses import dataclass

import numpy as np

MAX_GUIDE_OUTPUTS = 16


@dataclass(frozen=True)
class TrainingSet:
    """Standardised rows and labels in random order, with each one's group and fold."""

    x: np.ndarray
    y: np.ndarray
    groups: np.ndarray
    fold: np.ndarray
    seed: int
    threads: int

    @property
    def folds(self) -> range:
        return range(self.fold.max() + 1)

    @property
    def group_count(self) -> int:
        """The number of independent cases. Without groups, each row is one."""
        return int(self.groups.max()) + 1

    def without(self, fold: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return x, y and the groups of the rows outside this fold."""
        kept = self.fold != fold
        return self.x[kept], self.y[kept], self.groups[kept]

    def held_out(self, by_fold: np.ndarray) -> np.ndarray:
        """Pick from (fold, row, ...) each row's entry of the fold that did not learn from it."""
        return by_fold[self.fold, np.arange(len(self.fold))]


def standardised_labels(labels: np.ndarray) -> np.ndarray:
    """Return the labels centred, with a total variance of 1.

    Many outputs, or the two columns of two classes, are reduced to their principal axes.
    """
    centred = np.where(np.ptp(labels, axis=0) > 0, labels - labels.mean(axis=0), 0.0)
    if not centred.any():
        return np.zeros((len(labels), 1))
    centred = centred[:, centred.any(axis=0)]
    centred /= np.abs(centred).max(axis=0)
    y = centred / centred.std(axis=0)
    left, sizes, _ = np.linalg.svd(y, full_matrices=False)
    rank = int((sizes > 1e-8 * sizes[0]).sum())
    if y.shape[1] > MAX_GUIDE_OUTPUTS:
        y = (left * sizes)[:, : min(rank, MAX_GUIDE_OUTPUTS)]
    elif rank == 1:
        y = y[:, :1]
    return np.ascontiguousarray(y / np.sqrt(y.var(axis=0).sum()))
