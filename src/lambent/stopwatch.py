"""Times work by the wall clock, which follows the machine's load, and in CPU seconds."""

import time


class Stopwatch:
    """`started` is when it was made, in seconds since 1970."""

    def __init__(self) -> None:
        self.started = time.time()
        self._last = time.perf_counter(), time.process_time()

    def lap(self) -> tuple[float, float]:
        """The wall and the CPU seconds since the last lap. CPU time covers all threads."""
        before, self._last = self._last, (time.perf_counter(), time.process_time())
        return self._last[0] - before[0], self._last[1] - before[1]
