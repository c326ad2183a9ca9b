"""What `lambent fit` does. It sees a test coupon's cycles and history, as no other model does."""

import pandas as pd

from lambent.models.by_coupon import CouponModel, Estimate
from lambent.models.compiling import leave_compilation_untimed
from lambent.prognosis.learning import Learner
from lambent.prognosis.monitor import Monitor


def fit(rows: pd.DataFrame, features: pd.DataFrame, is_life: bool) -> Estimate:
    learner = Learner(rows, features, is_life)
    monitor = Monitor.of(learner, learner.campaign(), pd.factorize(rows["coupon"], sort=True)[0])

    def estimate(rows: pd.DataFrame, features: pd.DataFrame, coverage: float) -> pd.DataFrame:
        found = monitor.estimate(rows, features, coverage)
        return found.assign(
            prediction=found["damage"], lower=found["damage_lower"], upper=found["damage_upper"]
        )

    return estimate


MODEL = CouponModel(fit, leave_compilation_untimed)
