"""Tells a loss that keeps growing from one that steps, wavers or only scatters."""

from dataclasses import dataclass

import numpy as np

from lambent.constants import CLEAR_ERRORS, FALLING_BACK, STEADY_RISE

# The SD of normal noise, over the mean by which it falls from one value to the next.
_SD_PER_FALL = np.sqrt(np.pi)
# The SD of a median of three, over that of one value. It is more if the three err together.
_MEDIAN_SD = 0.67


@dataclass
class Rise:
    """A tracker of each path's loss, as a level.

    Scatter hides a rise that is slow beside the recordings' pace. So the medians of every three
    losses go to a `_coarser` tracker, and so on. A median scatters less, and leaves a step a step.
    """

    _start: np.ndarray
    _top: np.ndarray
    _greatest_step: np.ndarray
    _last: np.ndarray
    _falls: np.ndarray
    _greatest_fall: np.ndarray
    _counts: np.ndarray
    _has_grown: np.ndarray
    _recent: np.ndarray
    _coarser: "Rise | None" = None

    @classmethod
    def of(cls, paths: int) -> "Rise":
        zeros = np.zeros(paths)
        return cls(zeros, zeros, zeros, zeros, zeros, zeros, zeros, zeros > 0, np.zeros((0, paths)))

    def restart(self, paths: np.ndarray) -> None:
        """Forget the losses of these paths, but not their scatter."""
        self._start, self._top, self._greatest_step, self._last = np.where(
            paths, 0, [self._start, self._top, self._greatest_step, self._last]
        )
        self._has_grown, self._recent = self._has_grown & ~paths, np.where(paths, 0, self._recent)
        if self._coarser:
            self._coarser.restart(paths)

    def keeps_growing(
        self, losses: np.ndarray, least_scatter: np.ndarray | float = 0
    ) -> np.ndarray:
        """Take the next losses, and return the paths whose loss has risen far, and not in one step.

        A rise that was far enough counts until the loss is clearly less. A gain is a negative loss.
        """
        self._counts = self._counts + np.isfinite(losses)
        losses = np.where(np.isnan(losses), self._last, losses)
        scatter = np.maximum(self._scatter(losses), least_scatter)
        is_far = self._risen(np.maximum(losses, 0)) > STEADY_RISE + CLEAR_ERRORS * scatter
        self._recent = np.vstack([self._recent, losses])
        if len(self._recent) == 3:
            self._coarser = self._coarser or Rise.of(len(losses))
            is_far |= self._coarser.keeps_growing(
                np.median(self._recent, axis=0), _MEDIAN_SD * scatter
            )
            self._recent = self._recent[:0]
        lasts = losses > np.maximum(STEADY_RISE - CLEAR_ERRORS * scatter, FALLING_BACK)
        self._has_grown = (is_far | self._has_grown) & lasts
        return self._has_grown

    def _scatter(self, losses: np.ndarray) -> np.ndarray:
        """Return each loss's SD, from its falls but the greatest, which may be a gain put right."""
        fall, self._last = np.maximum(self._last - losses, 0), losses
        self._falls, self._greatest_fall = self._falls + fall, np.maximum(self._greatest_fall, fall)
        return np.asarray(_SD_PER_FALL * (self._falls - self._greatest_fall) / self._counts.clip(1))

    def _risen(self, losses: np.ndarray) -> np.ndarray:
        """Return how far each loss has risen since it last fell back, less its greatest step."""
        has_ended = (losses < self._top - FALLING_BACK) | (losses < self._start)
        step = np.maximum(self._greatest_step, losses - self._top)
        self._greatest_step = np.where(has_ended, 0, step)
        self._start = np.where(has_ended, losses, self._start)
        self._top = np.where(has_ended, losses, np.maximum(self._top, losses))
        return np.asarray(losses - self._start - self._greatest_step)
