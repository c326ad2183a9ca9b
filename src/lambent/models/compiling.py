"""Keeps the time in which numba compiles or loads a kernel out of a model's timings."""

from functools import cache

import numpy as np
from numba.core import event

from lambent.stopwatch import clocks, leave_out


class _Untimed(event.Listener):
    """A listener that takes each compilation's time off the stopwatches.

    Kernels compile those that they call, so the events nest.
    """

    def __init__(self) -> None:
        self._starts: list[np.ndarray] = []

    def on_start(self, _: event.Event) -> None:
        self._starts.append(clocks())

    def on_end(self, _: event.Event) -> None:
        leave_out(self._starts.pop())


@cache
def leave_compilation_untimed() -> None:
    """Leave numba's compilation out of this process's timings from now on."""
    event.register("numba:compiler_lock", _Untimed())
