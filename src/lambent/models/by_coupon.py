"""The models that take whole coupons with their named features, rather than scaled rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# Each is a module here whose MODEL is a `CouponModel`, with what it sees of a test coupon.
# They run only under the protocols that hold out whole coupons.
COUPON_MODELS = {"monitor": "features, cycles and history", "line": "features"}

# From new coupons' rows, their features and the coverage, a frame with `prediction`, and perhaps
# `lower`, `upper` and the columns of the remaining life.
Estimate = Callable[["pd.DataFrame", "pd.DataFrame", float], "pd.DataFrame"]


@dataclass(frozen=True)
class CouponModel:
    """`fit` takes the training coupons' rows, their features, and whether the target is D."""

    fit: Callable[["pd.DataFrame", "pd.DataFrame", bool], Estimate]
    warm_up: Callable[[], object] = lambda: None


def sees(model: str) -> str:
    return COUPON_MODELS.get(model, "features")
