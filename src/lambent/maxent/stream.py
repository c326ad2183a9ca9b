"""The rows that an estimator has been given, and when to learn from them again."""

from copy import copy

import numpy as np

_GROWTH = 1 / 6
# A small table grows by half, or by this many rows, since learning has a cost at any size.
_SMALL_GROWTH, _SMALL_WAIT = 0.5, 128
_LEAST_SURPRISES = 8
_SURPRISED_SHARE = 0.25
_GROWTH_BETWEEN_SHIFTS = 1.5


class Stream:
    """The rows given so far, and the count of growth and surprises that makes learning due.

    Learning is due when the rows have grown by a sixth, which bounds its total cost. A small table
    waits longer: until it has grown by half, or by 128 rows.

    It is due early when the data shifts: Page's cumulative sum watches for more than a quarter of
    the new rows being surprises. That can recur only after the rows have grown by half, so data
    that drifts all the time costs no more.
    """

    def __init__(self, rows: np.ndarray, groups: np.ndarray | None) -> None:
        self._batches = [(rows.copy(), groups)]
        self.count = self.learned_from = len(rows)
        self._surprises, self._shifted_at = 0.0, 0

    def extended(self, rows: np.ndarray, groups: np.ndarray | None) -> "Stream":
        """Return a copy that has these rows too."""
        longer = copy(self)
        longer._batches = [*self._batches, (rows.copy(), groups)]
        longer.count += len(rows)
        return longer

    def table(self) -> tuple[np.ndarray, np.ndarray | None]:
        """Return all rows and their groups. Among grouped rows, one with no group stands alone."""
        if len(self._batches) > 1:
            rows, groups = np.vstack([rows for rows, _ in self._batches]), None
            if any(batch_groups is not None for _, batch_groups in self._batches):
                groups, start = np.char.add("\t", np.arange(self.count).astype(str)).tolist(), 0
                for batch, batch_groups in self._batches:
                    if batch_groups is not None:
                        groups[start : start + len(batch)] = batch_groups
                    start += len(batch)
            self._batches = [(rows, None if groups is None else np.array(groups))]
        return self._batches[0]

    @property
    def grown(self) -> bool:
        """Whether the rows have grown enough for learning to be due."""
        wait = max(_GROWTH * self.learned_from, min(_SMALL_GROWTH * self.learned_from, _SMALL_WAIT))
        return self.count >= self.learned_from + wait

    def observe(self, surprises: np.ndarray) -> bool:
        """Note which of the latest rows were surprises, and say whether the data has shifted."""
        for surprise in surprises:
            # Page's cumulative sum: it climbs only while more than that share are surprises.
            self._surprises = max(self._surprises + surprise - _SURPRISED_SHARE, 0)
        allowed = self.count >= _GROWTH_BETWEEN_SHIFTS * self._shifted_at
        if allowed and self._surprises >= _LEAST_SURPRISES:
            self._shifted_at = self.count
        return self._shifted_at == self.count

    def mark_learned(self) -> None:
        """Note that all rows so far have been learned from."""
        self.learned_from, self._surprises = self.count, 0
