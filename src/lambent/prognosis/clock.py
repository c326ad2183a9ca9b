"""Estimates a target from the cycles and the stress alone, which is what recordings must beat."""

import numpy as np
import pandas as pd

from lambent.fatigue.miner import in_equivalent_cycles
from lambent.prognosis.campaign import Campaign
from lambent.prognosis.life import life_from_cycles
from lambent.prognosis.runouts import completed_lives


def from_cycles_alone(campaign: Campaign, rows: pd.DataFrame) -> np.ndarray:
    """Return the estimate for these rows, or NaN without cycle counts. It reads no label of theirs.

    A share of life follows from the median life, given survival. Any other target is learned by a
    forest from the campaign's cycles and stresses.
    """
    known = campaign.rows.dropna(subset=["cycles", "target"])
    if known.empty:
        return np.full(len(rows), np.nan)
    if campaign.is_life:
        last = known[known["target"] > 0].sort_values("cycles").groupby("coupon").last()
        lives = (last["cycles"] / last["target"]).mask(last["runout"], last["life"]).to_numpy(float)
        if (lives := completed_lives(lives, last["runout"].to_numpy(bool))).all() and len(lives):
            cycles = in_equivalent_cycles(rows, campaign.curve)["cycles"].to_numpy(float)
            return cycles / life_from_cycles(cycles, lives, 0.5)
    from sklearn.ensemble import ExtraTreesRegressor  # noqa: PLC0415

    def inputs(frame: pd.DataFrame) -> np.ndarray:
        return np.c_[np.log1p(frame["cycles"].to_numpy(float)), frame["stress"].fillna(0)]

    forest = ExtraTreesRegressor(
        30, min_samples_leaf=max(known["coupon"].nunique() // 2, 1), random_state=0
    )
    estimates = forest.fit(inputs(known), known["target"]).predict(np.nan_to_num(inputs(rows)))
    return np.where(rows["cycles"].isna(), np.nan, estimates)
