"""A random table, and a timer."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np


def table(rows: int, columns: int, factors: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Normal noise, on top of a few common factors if any are asked for, as sensor channels are."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, columns))
    x += rng.normal(size=(rows, factors)) @ rng.normal(size=(factors, columns))
    x /= x.std(axis=0)
    return x, np.sin(x[:, 0]) + x[:, 1] * x[:, 2] + 0.1 * rng.normal(size=rows)


def seconds(work: Callable[..., Any], *given: Any, repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work(*given)
        times.append(time.perf_counter() - start)
    return min(times)
