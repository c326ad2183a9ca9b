"""Times work by the wall clock, which follows the machine's load, and in CPU seconds."""

import time

import numpy as np

_left_out = np.zeros(2)


def clocks() -> np.ndarray:
    """Return the wall and the CPU seconds, less those that were left out."""
    return np.array([time.perf_counter(), time.process_time()]) - _left_out


def leave_out(since: np.ndarray) -> None:
    """Take the time since that reading of the `clocks` out of every lap."""
    _left_out[:] += clocks() - since


class Stopwatch:
    """A timer of laps. `started` is when it was made, in seconds since 1970."""

    def __init__(self) -> None:
        self.started = time.time()
        self._last = clocks()

    def lap(self) -> tuple[float, float]:
        """Return the wall and the CPU seconds since the last lap. CPU time covers all threads."""
        before, self._last = self._last, clocks()
        wall, cpu = (self._last - before).tolist()
        return wall, cpu
