"""Works out the training coupons' labels, under several stresses and with run-outs.

At several stresses, Basquin's line is fitted to the training coupons' lives. D is then Miner's sum,
and the cycles are counted as equivalent cycles at one stress. A D that is not proportional to those
cycles is learned as any other target.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lambent.fatigue.curve import SNCurve
from lambent.fatigue.fitting import fit_sn_curve
from lambent.fatigue.miner import (
    has_several_stresses,
    in_equivalent_cycles,
    is_censored,
    is_proportional,
    with_miner_sum,
)
from lambent.prognosis.runouts import with_runouts_labelled


@dataclass(frozen=True)
class Campaign:
    """The training rows with their labels, and the S–N curve behind those.

    `rows` count equivalent cycles. Their `target` is estimated for a run-out, and is missing where
    it is hidden. `is_life` says that the target is the share of life spent. There is a `curve` only
    then, and only at several stresses.
    """

    rows: pd.DataFrame
    curve: SNCurve | None
    is_life: bool

    @classmethod
    def of(
        cls,
        rows: pd.DataFrame,
        features: pd.DataFrame,
        is_damage: bool,
        hidden: np.ndarray | None = None,
    ) -> "Campaign":
        """Return the campaign of these rows, in which the `hidden` ones play no part.

        `is_damage` says that the target is D.
        """
        hidden = np.zeros(len(rows), bool) if hidden is None else hidden
        rows = rows.assign(runout=rows["runout"] & ~hidden, label_error=0.0)
        rows["target"] = rows["target"].mask(is_censored(rows) | hidden)
        if not is_damage:
            return cls(rows, None, is_life=False)
        curve = training_curve(rows, rows["target"].notna() | is_censored(rows))
        spent = in_equivalent_cycles(with_miner_sum(rows, curve), curve)
        if not is_proportional(spent):
            return cls(rows, None, is_life=False)
        return cls(with_runouts_labelled(spent, features), curve, is_life=True)

    @classmethod
    def of_fold(
        cls, rows: pd.DataFrame, features: pd.DataFrame, is_damage: bool, fold: Mapping[str, Any]
    ) -> "Campaign":
        """Return the campaign of a fold's training and validation rows."""
        return cls.of(
            rows, features, is_damage, ~rows.index.isin(fold["train"] + fold["validation"])
        )


def training_curve(rows: pd.DataFrame, training: pd.Series) -> SNCurve | None:
    """Return the S–N curve of the coupons that have a `training` row, if their stresses differ."""
    coupon_rows = rows[rows["coupon"].isin(rows["coupon"][training])]
    return fit_sn_curve(coupon_rows).curve if has_several_stresses(coupon_rows) else None
