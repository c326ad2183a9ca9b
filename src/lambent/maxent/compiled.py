"""Decorators that compile the kernels with numba.

A kernel calls only kernels in the same file, because numba's cache does not notice an edit to a
callee in another. Python passes whole batches between the files.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import njit
from numba.extending import register_jitable


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return numba's `njit`, set to release the GIL and to cache if a folder can be written."""
    jit = partial(njit, nogil=True, error_model="numpy", **options)

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return jit(function, cache=True)
        except RuntimeError:
            return jit(function)

    return decorate


def inner(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator for a function that only kernels call.

    Such a function compiles sooner, since it needs no way in from Python.
    """
    decorate: Callable[[Callable[..., Any]], Any]
    decorate = register_jitable(nogil=True, error_model="numpy", **options)
    return decorate
