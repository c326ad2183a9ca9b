"""Fits a coupon model on each fold of some parts, and estimates the test coupons."""

from typing import Any, cast

import pandas as pd

from lambent.evaluation.fits import Outcome, fit_times
from lambent.files import write_json
from lambent.models.by_coupon import CouponModel
from lambent.models.lookup import find_model
from lambent.models.replaying import replayed
from lambent.pipeline.job import Job, folder_of, keys_of
from lambent.prognosis.campaign import Campaign
from lambent.prognosis.history import FACTS, TEST_FACTS
from lambent.prognosis.life import LIFE_COLUMNS
from lambent.runs.dataset import read_inputs
from lambent.runs.folds import read_part
from lambent.stopwatch import Stopwatch


def run(job: Job) -> None:
    params, resolved = job.params, find_model(job.wildcards.model, job.config)
    model = replayed(resolved.name, resolved.model) if resolved.plugin else resolved.model
    model.warm_up()
    for part, split, output in zip(job.params.parts, job.input.splits, job.output, strict=True):
        inputs = read_inputs(folder_of(job), part["feature_set"], part["protocol"], plain=False)
        fits = [
            {**keys_of(part), "fold": number, "code": params.code}
            | fit_and_follow(model, *inputs, fold, params.is_damage, params.coverage)
            for number, fold in read_part(split, part["part"], part["parts"]).items()
        ]
        write_json(output, fits)


def fit_and_follow(
    model: CouponModel,
    rows: pd.DataFrame,
    features: pd.DataFrame,
    fold: dict[str, Any],
    is_damage: bool,
    coverage: float,
) -> Outcome:
    """Fit a coupon model on one fold, and return its estimates of the test rows.

    Unlabelled recordings go with their coupon. The test coupons lose their labels and lives.
    """
    tested = rows["coupon"].isin(rows["coupon"][fold["test"]])
    known = rows["coupon"].isin(rows["coupon"][fold["train"] + fold["validation"]])
    known &= ~rows.index.isin(fold["unseen"])
    facts = rows.filter(["coupon", "cycles", "stress", *FACTS])
    campaign = Campaign.of_fold(rows, features, is_damage, fold)
    labels = campaign.rows["target"]
    training = facts.assign(**rows.filter(TEST_FACTS), target=labels)[known]
    watch = Stopwatch()
    estimate = model.fit(training, features[known], is_damage)
    fitting = watch.lap()
    estimates = estimate(facts[tested], features[tested], coverage).loc[fold["test"]]
    predicting = watch.lap()
    columns = ["prediction", "lower", "upper", *estimates.columns.intersection(LIFE_COLUMNS)]
    return {
        "rows": fold["test"],
        "curve": campaign.curve.numbers if campaign.curve else (),
        **cast(Outcome, estimates.reindex(columns=columns).to_dict("list")),
        "training_mean": labels[fold["train"] + fold["validation"]].mean(),
        "sweep": {},
        "scaler": "none",
        "sees": model.sees,
        "warnings": [],
        **fit_times(watch.started, fitting, predicting),
    }
