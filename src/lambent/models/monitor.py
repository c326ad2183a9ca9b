"""The model that `lambent fit` makes, scored on the coupon's state.

It sees a test coupon's cycles and history, as no other built-in model does, so it is no
like-for-like rival of the paper's.
"""

import pandas as pd

from lambent.models.by_coupon import CouponModel, Estimate
from lambent.models.compiling import leave_compilation_untimed
from lambent.prognosis.learning import Learner
from lambent.prognosis.monitor import Monitor


def fit(rows: pd.DataFrame, features: pd.DataFrame, is_damage: bool) -> Estimate:
    """Fit a monitor, and return the function that gives each new row's state as its prediction."""
    learner = Learner(rows, features, is_damage)
    monitor = Monitor.of(learner, learner.campaign(), pd.factorize(rows["coupon"], sort=True)[0])

    def estimate(rows: pd.DataFrame, features: pd.DataFrame, coverage: float) -> pd.DataFrame:
        states = monitor.estimate(rows, features, coverage)
        return states.assign(
            prediction=states["damage"], lower=states["damage_lower"], upper=states["damage_upper"]
        )

    return estimate


MODEL = CouponModel(fit, leave_compilation_untimed)
