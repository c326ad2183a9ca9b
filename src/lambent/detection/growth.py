"""Estimates how fast a loss grows, from as much of its history as the noise calls for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lambent.constants import CLEAR_ERRORS, LEAST_LOSS_SD, USUAL_LOSS_SD

_SHORTEST_LINE = 3
# A normal variable's SD over its median size.
SD_PER_MEDIAN = 1.48
# A shorter history gives a slope only if that stands this many standard errors clear of 0.
_ENOUGH_CHECKPOINTS = 10


class Growth(NamedTuple):
    """A slope for each 1,000 cycles, and its standard error."""

    slope: float = np.nan
    error: float = np.nan


@dataclass
class Losses:
    """Each path's mean loss at each checkpoint so far, as (checkpoint, path).

    `counts` has the number of recordings behind those of the last one.
    """

    cycles: np.ndarray
    means: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, paths: int) -> "Losses":
        return cls(np.zeros(0), np.zeros((0, paths)), np.zeros(paths))

    @np.errstate(invalid="ignore")
    def add(self, cycles: float, losses: np.ndarray) -> None:
        """Take the next recording's losses, which are missing where a path was not heard."""
        counts, sums = np.isfinite(losses).astype(float), np.nan_to_num(losses)
        if cycles in self.cycles[-1:]:
            counts, sums = counts + self.counts, sums + self.counts * np.nan_to_num(self.means[-1])
            self.cycles, self.means = self.cycles[:-1], self.means[:-1]
        self.cycles, self.counts = np.r_[self.cycles, cycles], counts
        self.means = np.vstack([self.means, sums / counts])

    def growth(self, path: int) -> Growth:
        """Return how fast one path's loss grows at the last checkpoint.

        A rate that would take more than the whole wave in 1,000 cycles says nothing of that span.
        """
        if np.isnan(self.cycles[-1]):
            return Growth()
        growth = growth_of(self.cycles, self.means[:, path])
        return growth if abs(growth.slope) < 1 else Growth()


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


def off_line(cycles: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return how far each inner value lies off the line through its neighbours, as one's noise."""
    share = (cycles[1:-1] - cycles[:-2]) / (cycles[2:] - cycles[:-2])
    off = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    return np.asarray(np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2))


def _scatter(cycles: np.ndarray, losses: np.ndarray) -> float:
    """Return the SD of the losses."""
    sizes = off_line(cycles, losses)
    sd = SD_PER_MEDIAN * float(np.median(sizes)) if len(sizes) else 0.0
    return max(sd, LEAST_LOSS_SD if len(losses) >= 2 * _ENOUGH_CHECKPOINTS else USUAL_LOSS_SD)
