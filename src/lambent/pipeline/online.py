"""Runs the paper's online case, in which one fold's training recordings arrive one at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lambent.fatigue.miner import with_miner_sum
from lambent.features.gaps import column_medians, gaps_filled
from lambent.files import read_json, write_json
from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.maxent.paper import MaxEntRegressor
from lambent.models import lightgbm
from lambent.models.base import Task
from lambent.models.compiling import leave_compilation_untimed
from lambent.pipeline.job import Job, folder_of
from lambent.prognosis.campaign import Campaign
from lambent.runs.dataset import has_plain_rows, read_inputs
from lambent.stopwatch import Stopwatch

MAX_ROWS = 2000
_SCORINGS = 12
_FIRST_SCORED = 8


def run(job: Job) -> None:
    name, scores = job.wildcards.feature_set, []
    if folds := read_json(job.input.split)["folds"]:
        rows, features = read_inputs(
            folder_of(job), name, job.wildcards.protocol, has_plain_rows(name)
        )
        fold, tuned = folds[0], read_json(job.input.tuned)["0"]
        campaign = Campaign.of_fold(rows, features, job.params.is_damage, fold)
        labels = campaign.rows["target"].fillna(with_miner_sum(rows, campaign.curve)["target"])
        inputs = (rows.assign(target=labels), features, fold, tuned)
        streamed = stream(*inputs, job.params.models, int(job.wildcards.seed))
        scores = [score | {"feature_set": name} for score in streamed]
    write_json(job.output[0], scores)


def stream(
    rows: pd.DataFrame,
    features: pd.DataFrame,
    fold: dict[str, Any],
    tuned: dict[str, Any],
    models: list[str],
    seed: int,
) -> Iterator[dict[str, Any]]:
    """Yield each model's test error and CPU seconds of learning so far, at some row counts.

    The estimators take every recording. LightGBM is fitted anew only where it is scored, with
    the settings in `tuned`.
    """
    known = rows.loc[fold["train"] + fold["validation"]].assign(group=fold["groups"])
    known = known.sort_values(["coupon", "cycles"], kind="stable")
    known = known[:: -(-len(known) // MAX_ROWS)]
    arrived = pd.DataFrame(features.loc[known.index].to_numpy(float))
    # A gap takes the median of the recordings before it.
    x = arrived.fillna(arrived.expanding().median()).fillna(0.0).to_numpy()
    y = known["target"].to_numpy(float)
    groups = None if fold["groups"] is None else known["group"].to_numpy()
    queries, truth = features.loc[fold["test"]].to_numpy(float), rows["target"][fold["test"]]

    leave_compilation_untimed()
    estimators = {
        "maxent": MaxEntRegressor(n_jobs=1),
        "maxent_adaptive": AdaptiveMaxEntRegressor(n_jobs=1, random_state=seed),
    }
    settings = {name: value for name, value in tuned["parameters"].items() if name != "scaler"}
    chosen = {"parameters": settings, "budget": tuned["budget"], "seed": seed}
    counts = np.unique(np.linspace(min(_FIRST_SCORED, len(x)), len(x), _SCORINGS).astype(int))
    for name in models:
        seconds = 0.0
        for before, count in zip([0, *counts], counts, strict=False):
            watch = Stopwatch()
            if name in estimators:
                fitted: Any = estimators[name]
                for row in range(before, count):
                    row_group = None if groups is None else groups[[row]]
                    fitted.partial_fit(x[[row]], y[[row]], groups=row_group)
            else:
                fitted = lightgbm.fit(Task(x[:count], y[:count], **chosen))
            seconds += watch.lap()[1]
            predicted = fitted.predict(gaps_filled(queries, column_medians(x[:count])))
            yield {
                "model": name,
                "recordings": int(count),
                "rmse": float(np.sqrt(np.mean((predicted - truth) ** 2))),
                "cpu_s": seconds,
                "refitted": name not in estimators,
            }
