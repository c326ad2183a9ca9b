"""The models that take whole coupons with their named features, rather than scaled rows."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from lambent.tuning.space import Range

if TYPE_CHECKING:
    import pandas as pd

# An estimate takes new coupons' rows, their features and the coverage. It returns a frame with
# `prediction`, and perhaps `lower`, `upper` and the columns of the remaining life.
Estimate = Callable[["pd.DataFrame", "pd.DataFrame", float], "pd.DataFrame"]


@dataclass(frozen=True)
class CouponModel:
    """A model that learns from whole coupons.

    `fit` takes the training coupons' rows, their features, and whether the target is D. It returns
    an `Estimate`. `sees` says what the model reads of a test coupon. `space` is as in `Model`, and
    `fit` gets the settings of a search or an ablation as keyword arguments.

    It runs only under the protocols that hold out coupons or a column. The test coupons' labels and
    lives are dropped before it sees them.
    """

    fit: Callable[..., Estimate]
    warm_up: Callable[[], object] = lambda: None
    sees: str = "features, cycles and history"
    space: Callable[[int, int], dict[str, Range]] | None = None
    aliases: ClassVar[Mapping[str, str]] = {}

    def unused(self, settings: Mapping[str, Any]) -> list[str]:
        """Return those of the settings that `fit` does not take."""
        taken = inspect.signature(self.fit).parameters
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in taken.values()):
            return []
        return sorted(settings.keys() - set(list(taken)[3:]))
