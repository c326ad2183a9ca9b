"""Threads for the compiled kernels, which release the interpreter's lock."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def thread_count(n_jobs: int | None) -> int:
    """`None` takes what NumPy is allowed, so `threadpool_limits` and `OMP_NUM_THREADS` apply."""
    if n_jobs is not None:
        return int(effective_n_jobs(n_jobs))
    return min((pool["num_threads"] for pool in _blas().info()), default=os.cpu_count() or 1)


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Keeps sums in one order, so that results do not depend on the number of cores."""
    return _blas().limit(limits=1)  # type: ignore[no-any-return]


def each(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    items = list(items)
    if threads == 1 or len(items) == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


def batches(n: int, threads: int, most: int = 512) -> list[slice]:
    """Cut n rows into even batches, as many for each thread."""
    count = threads * -(-n // (most * threads))
    size = max(-(-n // count), 16)
    return [slice(start, start + size) for start in range(0, n, size)]
