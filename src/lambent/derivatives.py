"""Derivatives of a plain function of a few parameters, which must be of a size near 1."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

Function = Callable[[np.ndarray], float]
# One central difference is exact enough for a standard error.
_ONCE: dict[str, Any] = {"order": 2, "maxiter": 1, "initial_step": 1e-4}


def gradient(function: Function, at: np.ndarray) -> np.ndarray:
    from scipy import differentiate  # noqa: PLC0415 (only a fit needs it)

    return np.asarray(
        differentiate.jacobian(partial(np.apply_along_axis, function, 0), at, **_ONCE).df
    )


def hessian(function: Function, at: np.ndarray) -> np.ndarray:
    from scipy import differentiate  # noqa: PLC0415

    return np.asarray(
        differentiate.hessian(partial(np.apply_along_axis, function, 0), at, **_ONCE).ddf
    )
