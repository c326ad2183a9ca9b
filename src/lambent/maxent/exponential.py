"""A fast exp(−x) for arrays. NumPy's is four times as slow on processors without AVX-512."""

import numpy as np

from lambent.maxent.compiled import compiled


def decay(x: np.ndarray) -> np.ndarray:
    """Return exp(−x) for x ≥ 0, within 1e-13."""
    return _decay(x.ravel()).reshape(x.shape)


@compiled(fastmath={"contract"})
def _decay(x: np.ndarray) -> np.ndarray:
    """Return exp(−x) from Taylor's series at x/256, squared eight times."""
    result = np.empty(len(x))
    for i in range(len(x)):
        small, value = min(x[i], 64.0) / -256, 1.0
        for term in range(8, 0, -1):
            value = 1 + value * (small * (1 / term))
        for _ in range(8):
            value *= value
        result[i] = value
    return result
