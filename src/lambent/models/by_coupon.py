"""The models that take whole coupons with their named features, rather than scaled rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# From new coupons' rows, their features and the coverage, a frame with `prediction`, and perhaps
# `lower`, `upper` and the columns of the remaining life.
Estimate = Callable[["pd.DataFrame", "pd.DataFrame", float], "pd.DataFrame"]


@dataclass(frozen=True)
class CouponModel:
    """`fit` takes the training coupons' rows, their features, and whether the target is D.

    It runs only under the protocols that hold out coupons or a column. `sees` says what it reads
    of a test coupon.
    """

    fit: Callable[["pd.DataFrame", "pd.DataFrame", bool], Estimate]
    warm_up: Callable[[], object] = lambda: None
    sees: str = "features, cycles and history"
