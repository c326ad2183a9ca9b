"""scikit-learn's Yeo-Johnson scaler, with a likelihood that is quicker to call.

SciPy's checks its arguments at each of a search's steps, which takes most of the time. The search,
its bounds and its rounding are kept, since a tuning journal holds only for the same scaled values.
"""

import numpy as np
from scipy.optimize import fminbound
from sklearn.preprocessing import PowerTransformer

_FLOAT = np.finfo(float)
_TOLERANCE = 1.48e-8
# The logarithms of the least and the greatest value whose square is safe.
_SAFE = (
    np.array([np.log(_FLOAT.tiny) - np.log(_FLOAT.eps), np.log(_FLOAT.max) + np.log(_FLOAT.eps)])
    / 2
)


class YeoJohnson(PowerTransformer):  # type: ignore[misc]
    """A Yeo-Johnson scaler for standardised columns, which have both signs and no gaps."""

    def _yeo_johnson_optimize(self, x: np.ndarray) -> float:
        sizes, above = np.log1p(np.abs(x)), x >= 0
        signs, stretch = np.where(above, 1.0, -1.0), np.sum(np.sign(x) * sizes)

        def misfit(power: float) -> float:
            powers = np.where(above, power or _FLOAT.eps, (2 - power) or _FLOAT.eps)
            variance = np.var(np.expm1(powers * sizes) / (signs * powers))
            if not _FLOAT.tiny <= variance < np.inf:
                return np.inf
            return float(len(x) / 2 * np.log(variance) - (power - 1) * stretch)

        low, high = _SAFE / np.log1p(20 * np.abs(x).max())
        return float(fminbound(misfit, max(low, 2 - high), min(high, 2 - low), xtol=_TOLERANCE))
