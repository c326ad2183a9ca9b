"""Fits a coupon model on each fold of some parts, and estimates the test coupons."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from lambent.evaluation.fits import Outcome, fit_times
from lambent.evaluation.protocols import is_curve_point
from lambent.files import read_json, write_json
from lambent.models.ablating import add_ablations
from lambent.models.base import Fitted
from lambent.models.by_coupon import CouponModel, Estimate
from lambent.models.lookup import ResolvedModel, find_model
from lambent.models.replaying import replayed
from lambent.models.saved import save_fit
from lambent.pipeline.job import Job, folder_of, keys_of
from lambent.prognosis.campaign import Campaign
from lambent.prognosis.history import FACTS, TEST_FACTS
from lambent.prognosis.life import LIFE_COLUMNS
from lambent.runs.dataset import read_inputs
from lambent.runs.folds import read_part
from lambent.stopwatch import Stopwatch

_ROW_COLUMNS = ["coupon", "cycles", "stress", *FACTS]


def run(job: Job) -> None:
    """Fit each fold of the job's parts. A user's model is saved at the first fold of `coupon`."""
    params, resolved = job.params, find_model(job.wildcards.model, job.config)
    resolved.model.warm_up()
    for place, part in enumerate(params.parts):
        inputs = read_inputs(folder_of(job), part["feature_set"], part["protocol"], plain=False)
        tuned = read_json(job.input.tuned[place]) if job.input.tuned else {}
        (saved := Path(job.output.saved[place])).mkdir(exist_ok=True)
        fits = []
        for number, fold in read_part(job.input.splits[place], part["part"], part["parts"]).items():
            is_kept = resolved.plugin and (part["protocol"], number) == ("coupon", 0)
            outcome = fit_fold(
                resolved,
                (*inputs, fold, params.is_damage, params.coverage),
                tuned.get(str(number), {}),
                {} if is_curve_point(part["protocol"]) else params.ablations,
                saved if is_kept else None,
            )
            fits.append({**keys_of(part), "fold": number, "code": params.code} | outcome)
        write_json(job.output.fitted[place], fits)


def runnable(resolved: ResolvedModel) -> CouponModel:
    """Return the model as a run uses it. A user's is replayed, so that it cannot look ahead."""
    return replayed(resolved.name, resolved.model) if resolved.plugin else resolved.model


def fit_fold(
    resolved: ResolvedModel,
    case: tuple[pd.DataFrame, pd.DataFrame, dict[str, Any], bool, float],
    tuned: Outcome,
    ablations: Mapping[str, Any],
    save_to: Path | None,
) -> Outcome:
    """Return one fold's outcome, with its ablations. `case` is what `fit_and_follow` takes."""
    model, settings = runnable(resolved), tuned.get("parameters", {})
    fit, estimate = fit_and_follow(model, *case, settings)
    fit |= tuned
    if save_to:
        rows, features, *_, coverage = case
        shown = {
            "columns": list(map(str, features)),
            "row_columns": list(rows.filter(_ROW_COLUMNS)),
        }
        users = Fitted(cast(Any, estimate).estimate)
        save_fit(save_to, resolved, users, fit, coverage=coverage, **shown)

    def predict(change: dict[str, Any]) -> np.ndarray:
        return np.array(fit_and_follow(model, *case, settings | change)[0]["prediction"])

    add_ablations(fit, resolved, ablations, settings, predict)
    return fit


def fit_and_follow(
    model: CouponModel,
    rows: pd.DataFrame,
    features: pd.DataFrame,
    fold: dict[str, Any],
    is_damage: bool,
    coverage: float,
    settings: Mapping[str, Any],
) -> tuple[Outcome, Estimate]:
    """Fit a coupon model on one fold, and return its estimates of the test rows, and the fit.

    Unlabelled recordings go with their coupon. The test coupons lose their labels and lives.
    """
    tested = rows["coupon"].isin(rows["coupon"][fold["test"]])
    known = rows["coupon"].isin(rows["coupon"][fold["train"] + fold["validation"]])
    known &= ~rows.index.isin(fold["unseen"])
    facts = rows.filter(_ROW_COLUMNS)
    campaign = Campaign.of_fold(rows, features, is_damage, fold)
    labels = campaign.rows["target"]
    training = facts.assign(**rows.filter(TEST_FACTS), target=labels)[known]
    watch = Stopwatch()
    estimate = model.fit(training, features[known], is_damage, **settings)
    fitting = watch.lap()
    estimates = estimate(facts[tested], features[tested], coverage).loc[fold["test"]]
    predicting = watch.lap()
    columns = ["prediction", "lower", "upper", *estimates.columns.intersection(LIFE_COLUMNS)]
    outcome: Outcome = {
        "rows": fold["test"],
        "curve": campaign.curve.numbers if campaign.curve else (),
        **cast(Outcome, estimates.reindex(columns=columns).to_dict("list")),
        "training_mean": labels[fold["train"] + fold["validation"]].mean(),
        "scaler": "none",
        "sees": model.sees,
        "warnings": [],
        **fit_times(watch.started, fitting, predicting),
    }
    return outcome, estimate
