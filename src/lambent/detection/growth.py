"""Estimates how fast a loss grows, from as much of its history as the noise calls for."""

from typing import NamedTuple

import numpy as np

from lambent.constants import CLEAR_ERRORS, FALLING_BACK, LEAST_LOSS_SD, STEADY_RISE, USUAL_LOSS_SD

_SHORTEST_LINE = 3
# A shorter history gives a slope only if that stands this many standard errors clear of 0.
_ENOUGH_CHECKPOINTS = 10


class Growth(NamedTuple):
    """A slope for each 1,000 cycles, and its standard error."""

    slope: float = np.nan
    error: float = np.nan


class Losses:
    """Each path's mean loss at each checkpoint so far. There is room for `most` checkpoints."""

    def __init__(self, most: int, paths: int) -> None:
        self._cycles: list[float] = []
        self._sums, self._counts = np.zeros((2, most, paths))

    def add(self, cycles: float, losses: np.ndarray) -> None:
        """Take the next recording's losses, which are missing where a path was not heard."""
        if cycles not in self._cycles[-1:]:
            self._cycles.append(cycles)
        self._sums[len(self._cycles) - 1] += np.nan_to_num(losses)
        self._counts[len(self._cycles) - 1] += np.isfinite(losses)

    @np.errstate(invalid="ignore")
    def growth(self, path: int) -> Growth:
        """Return how fast one path's loss grows at the last checkpoint."""
        if np.isnan(self._cycles[-1]):
            return Growth()
        means = (self._sums[:, path] / self._counts[:, path])[: len(self._cycles)]
        return growth_of(np.array(self._cycles), means)


def growth_of(cycles: np.ndarray, losses: np.ndarray) -> Growth:
    """Return the slope at the end of a history that has one loss a checkpoint.

    Lines are fitted to the last 3, 6, 12… checkpoints. The longest that agrees with all shorter
    ones is taken, which is Lepski's rule, so noise is averaged out and a sudden rise is not.
    """
    kilocycles, losses = cycles[np.isfinite(losses)] / 1000, losses[np.isfinite(losses)]
    if len(losses) < 2:
        return Growth()
    # A few checkpoints cannot tell their scatter from a bend, so the usual one chooses the line.
    scatter, is_long = _scatter(kilocycles, losses), len(losses) >= _ENOUGH_CHECKPOINTS
    sd, count = scatter if is_long else USUAL_LOSS_SD, _SHORTEST_LINE
    lines: list[Growth] = []
    while True:
        since = kilocycles[-count:] - kilocycles[-count:].mean()
        line = Growth(since @ losses[-count:] / (since @ since), sd / np.sqrt(since @ since))
        if any(abs(line.slope - shorter.slope) > CLEAR_ERRORS * shorter.error for shorter in lines):
            break
        lines.append(line)
        if count >= len(losses):
            break
        count *= 2
    slope, error = lines[-1]
    return (
        Growth(slope, error * scatter / sd)
        if is_long or abs(slope) > CLEAR_ERRORS * error
        else Growth()
    )


def _scatter(cycles: np.ndarray, losses: np.ndarray) -> float:
    """Return the SD of the losses, from how far each lies off the line through its neighbours."""
    share = (cycles[1:-1] - cycles[:-2]) / (cycles[2:] - cycles[:-2])
    off = losses[1:-1] - (1 - share) * losses[:-2] - share * losses[2:]
    sizes = np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    sd = 1.48 * float(np.median(sizes)) if len(sizes) else 0.0
    return max(sd, LEAST_LOSS_SD if len(losses) >= 2 * _ENOUGH_CHECKPOINTS else USUAL_LOSS_SD)


class Rise:
    """A tracker of each path's loss that tells a steady rise from a step or from a wavering."""

    def __init__(self, paths: int) -> None:
        self._start, self._top, self._greatest_step = np.zeros((3, paths))
        self._has_grown = np.zeros(paths, bool)

    def keeps_growing(self, losses: np.ndarray) -> np.ndarray:
        """Take the next losses, and return the paths whose loss has risen far, and not in one step.

        A rise ends where the loss falls back. One that was far enough counts while the loss lasts.
        """
        losses = np.where(np.isnan(losses), self._top, losses)
        has_ended = (losses < self._top - FALLING_BACK) | (losses < self._start)
        step = np.maximum(self._greatest_step, losses - self._top)
        self._greatest_step = np.where(has_ended, 0, step)
        self._start = np.where(has_ended, losses, self._start)
        self._top = np.where(has_ended, losses, np.maximum(self._top, losses))
        self._has_grown &= losses > STEADY_RISE
        self._has_grown |= losses - self._start - self._greatest_step > STEADY_RISE
        return self._has_grown.copy()
