"""Turns gaps and categories into flags that a distance can use."""

from dataclasses import dataclass

import numpy as np

MAX_CATEGORIES = 255
# One row says nothing of its category, and a column of names would get a flag a row.
_LEAST_ROWS_A_CATEGORY = 2


@dataclass(frozen=True)
class Encoder:
    """Keeps the `numeric` columns, with their gaps, and adds flags of 0 or 1.

    Flag i is set where column `flagged[i]` holds the code `flag_values[i]`; NaN stands for a gap.
    """

    numeric: np.ndarray
    flagged: np.ndarray
    flag_values: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, categorical: list[int]) -> "Encoder | None":
        """Return the encoder of these rows, or None for a table of numbers without gaps."""
        gaps = np.isnan(rows)
        # Every category column has a flag for gaps, so that some column is always left.
        gapped = np.union1d(np.flatnonzero(gaps.any(axis=0)), categorical)
        flags = [(column, np.nan) for column in gapped]
        for column in categorical:
            codes, counts = np.unique(rows[~gaps[:, column], column], return_counts=True)
            commonest = np.argsort(-counts, kind="stable")[:MAX_CATEGORIES]
            flags += [(column, codes[i]) for i in commonest if counts[i] >= _LEAST_ROWS_A_CATEGORY]
        if not flags:
            return None
        flagged, values = np.array(flags).T
        return cls(np.delete(np.arange(rows.shape[1]), categorical), flagged.astype(int), values)

    @property
    def features(self) -> np.ndarray:
        """The input column that each encoded column comes from."""
        return np.r_[self.numeric, self.flagged]

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        encoded = rows.take(self.features, axis=1)
        flags = encoded[:, len(self.numeric) :]
        flags[:] = np.where(np.isnan(self.flag_values), np.isnan(flags), flags == self.flag_values)
        return encoded
