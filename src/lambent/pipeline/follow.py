"""A coupon model's fit on one fold, and its estimates of the test coupons."""

from typing import Any

import pandas as pd

from lambent.models.by_coupon import CouponModel
from lambent.prognosis.history import FACTS
from lambent.prognosis.life import LIFE_COLUMNS
from lambent.runs.results import fit_times
from lambent.stopwatch import Stopwatch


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
    watch = Stopwatch()
    estimate = model.fit(facts[known].assign(target=labels), features[known], is_life)
    fitting = watch.lap()
    found = estimate(facts[tested], features[tested], coverage).loc[fold["test"]]
    predicting = watch.lap()
    columns = ["prediction", "lower", "upper", *(LIFE_COLUMNS if "life_bounded" in found else [])]
    return {
        "rows": fold["test"],
        **found.reindex(columns=columns).to_dict("list"),
        "training_mean": labels[fold["train"] + fold["validation"]].mean(),
        "sweep": {},
        "scaler": "none",
        "sees": model.sees,
        "warnings": [],
        **fit_times(watch.started, fitting, predicting),
    }
