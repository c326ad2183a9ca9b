"""Threads for the compiled kernels, which release the interpreter's lock."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cached_property
from threading import Lock
from typing import TypeVar

from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
_BATCH_ROWS = 256


class _Blas:
    """A limit on BLAS's threads that concurrent callers share.

    BLAS has one limit for the process, so the first caller sets it and the last restores it.
    """

    def __init__(self) -> None:
        self._lock, self._limit = Lock(), ExitStack()
        self._callers, self._threads_before = 0, 1

    @cached_property
    def _pools(self) -> ThreadpoolController:
        return ThreadpoolController().select(user_api="blas")

    @contextmanager
    def single_threaded(self) -> Iterator[int]:
        """Limit BLAS to one thread, and yield the number that it had before."""
        with self._lock:
            if not self._callers:
                counts = (pool.num_threads for pool in self._pools.lib_controllers)
                self._threads_before = min(counts, default=os.cpu_count() or 1)
                self._limit.enter_context(self._pools.limit(limits=1))
            self._callers += 1
        try:
            yield self._threads_before
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._limit.close()


_BLAS = _Blas()


@contextmanager
def worker_threads(n_jobs: int | None) -> Iterator[int]:
    """Yield the number of threads to use, while BLAS uses one, so that its sums keep their order.

    `None` takes what NumPy is allowed, so `threadpool_limits` and `OMP_NUM_THREADS` apply.
    """
    with _BLAS.single_threaded() as allowed:
        yield allowed if n_jobs is None else int(effective_n_jobs(n_jobs))


def each(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """Return `work(item)` for each item, in order, computed on that many threads."""
    items = list(items)
    if threads == 1 or len(items) == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


def batches(n: int) -> list[slice]:
    """Cut n rows into even batches. They are the same for any number of threads."""
    size = -(-n // -(-n // _BATCH_ROWS))
    return [slice(start, start + size) for start in range(0, n, size)]
