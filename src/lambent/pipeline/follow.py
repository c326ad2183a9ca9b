"""A coupon model's fit on one fold, and its estimates of the test coupons."""

import time
from typing import Any

import pandas as pd

from lambent.models.by_coupon import CouponModel
from lambent.prognosis.history import FACTS
from lambent.prognosis.life import LIFE_COLUMNS


def fit_and_follow(
    model: CouponModel,
    rows: pd.DataFrame,
    features: pd.DataFrame,
    fold: dict[str, Any],
    is_life: bool,
    coverage: float,
) -> dict[str, Any]:
    """Unlabelled recordings go with their coupon. The test coupons lose their labels and lives."""
    tested = rows["coupon"].isin(rows["coupon"][fold["test"]])
    known = rows["coupon"].isin(rows["coupon"][fold["train"] + fold["validation"]])
    facts = rows.filter(["coupon", "cycles", *FACTS])
    labels = rows["target"].drop(fold["test"])
    start = time.perf_counter()
    estimate = model.fit(facts[known].assign(target=labels), features[known], is_life)
    middle = time.perf_counter()
    found = estimate(facts[tested], features[tested], coverage).loc[fold["test"]]
    end = time.perf_counter()
    columns = ["prediction", "lower", "upper", *(LIFE_COLUMNS if "life_bounded" in found else [])]
    return {
        "rows": fold["test"],
        **found.reindex(columns=columns).to_dict("list"),
        "sweep": {},
        "scaler": "none",
        "tune_s": 0.0,
        "fit_s": middle - start,
        "predict_s": end - middle,
    }
