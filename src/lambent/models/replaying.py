"""Shows a user's coupon model each new coupon as it was recorded, so that it cannot look ahead."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.errors import InputError
from lambent.models.by_coupon import CouponModel, Estimate


@dataclass(frozen=True)
class Replay:
    """The estimate that asks a user's at each checkpoint, with the recordings so far."""

    name: str
    estimate: Estimate

    def __call__(self, rows: pd.DataFrame, features: pd.DataFrame, coverage: float) -> pd.DataFrame:
        named, answers = features.rename(columns=str), []
        rows = rows.drop(columns="left_out_stresses", errors="ignore")  # it names later cycles
        for _, coupon in rows.sort_values("cycles", kind="stable").groupby("coupon"):
            # A row without cycles has no place in a history, and so stands alone.
            steps = [
                (coupon[coupon["cycles"] <= cycles], now.index)
                for cycles, now in coupon.groupby("cycles")
            ]
            steps += [(coupon.loc[[i]], [i]) for i in coupon.index[coupon["cycles"].isna()]]
            for history, now in steps:
                answer = self.estimate(history, named.loc[history.index], coverage)
                answers.append(_checked(self.name, answer, history.index).loc[now])
        whole = pd.concat(answers)
        if not np.isfinite(pd.to_numeric(whole["prediction"], errors="coerce")).all():
            raise InputError(f"{self.name} gave a prediction that is no finite number.")
        return whole


def replayed(name: str, model: CouponModel) -> CouponModel:
    """Return the model whose estimates are those of this one, replayed."""

    def fit(rows: pd.DataFrame, features: pd.DataFrame, is_damage: bool, **settings: Any) -> Replay:
        ordered = rows.sort_values(["coupon", "cycles"], kind="stable")
        named = features.loc[ordered.index].rename(columns=str)
        return Replay(name, model.fit(ordered, named, is_damage, **settings))

    return replace(model, fit=fit)


def _checked(name: str, answer: object, rows: pd.Index) -> pd.DataFrame:
    """Return a user's estimates with the rows' index, or refuse them if their form is wrong."""
    if not isinstance(answer, pd.DataFrame) or "prediction" not in answer:
        raise InputError(f"The estimate of {name} must be a data frame with a column prediction.")
    if len(answer) != len(rows):
        raise InputError(f"{name} gave {len(answer)} estimates for {len(rows)} rows.")
    return answer if set(answer.index) == set(rows) else answer.set_axis(rows)
