"""How the kernels are compiled.

A kernel calls only kernels of its own file, because numba's cache does not notice an edit to a
callee in another. Python passes whole batches between the files.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """numba's `njit`, without the interpreter's lock, and cached if any folder can be written."""
    jit = partial(njit, nogil=True, error_model="numpy", **options)

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return jit(function, cache=True)
        except RuntimeError:
            return jit(function)

    return decorate
