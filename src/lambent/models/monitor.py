"""The model that `lambent fit` makes, scored on the coupon's state.

It sees a test coupon's cycles and history, as no other built-in model does, so it is no
like-for-like rival of the paper's.
"""

import pandas as pd

from lambent.models.by_coupon import CouponModel, Estimate
from lambent.models.compiling import leave_compilation_untimed
from lambent.prognosis.damage_model import DamageModel
from lambent.prognosis.learning import Learner


def fit(rows: pd.DataFrame, features: pd.DataFrame, is_damage: bool) -> Estimate:
    """Fit a damage model, and return the function that predicts each new row by its state."""
    learner = Learner(rows, features, is_damage)
    damage_model = DamageModel.of(
        learner, learner.campaign(), pd.factorize(rows["coupon"], sort=True)[0]
    )

    def estimate(rows: pd.DataFrame, features: pd.DataFrame, coverage: float) -> pd.DataFrame:
        states = damage_model.estimate(rows, features, coverage)
        return states.assign(
            prediction=states["damage"], lower=states["damage_lower"], upper=states["damage_upper"]
        )

    return estimate


MODEL = CouponModel(fit, leave_compilation_untimed)
