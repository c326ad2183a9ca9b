"""The models that take whole coupons with their named features, rather than scaled rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# An estimate takes new coupons' rows, their features and the coverage. It returns a frame with
# `prediction`, and perhaps `lower`, `upper` and the columns of the remaining life.
Estimate = Callable[["pd.DataFrame", "pd.DataFrame", float], "pd.DataFrame"]


@dataclass(frozen=True)
class CouponModel:
    """A model that learns from whole coupons.

    `fit` takes the training coupons' rows, their features, and whether the target is D. It returns
    an `Estimate`. `sees` says what the model reads of a test coupon.

    It runs only under the protocols that hold out coupons or a column. The test coupons' labels and
    lives are dropped before it sees them.
    """

    fit: Callable[["pd.DataFrame", "pd.DataFrame", bool], Estimate]
    warm_up: Callable[[], object] = lambda: None
    sees: str = "features, cycles and history"
