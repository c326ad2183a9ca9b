"""Searches a coupon model's design space on each fold of some parts."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.fits import Outcome
from lambent.models.lookup import ResolvedModel, find_model
from lambent.pipeline.coupon_fit import fit_and_follow, runnable
from lambent.pipeline.job import Job, folder_of
from lambent.pipeline.search import search_fold, search_parts
from lambent.prognosis.campaign import Campaign
from lambent.runs.dataset import read_inputs
from lambent.runs.folds import read_part

_FEWEST_COUPONS = 2


def run(job: Job) -> None:
    params, resolved = job.params, find_model(job.wildcards.model, job.config)
    splits = zip(params.parts, job.input.splits, strict=True)
    folds = [read_part(split, part["part"], part["parts"]) for part, split in splits]

    def searches(place: int, **options: Any) -> Iterator[tuple[int, Outcome]]:
        part = params.parts[place]
        inputs = read_inputs(folder_of(job), part["feature_set"], part["protocol"], plain=False)
        for number, fold in folds[place].items():
            case = (*inputs, fold, params.is_damage, params.coverage)
            yield number, tune_by_coupon(resolved, number, params.search, *case, **options)

    search_parts(job, sum(map(len, folds)), searches)


def tune_by_coupon(
    resolved: ResolvedModel,
    number: int,
    settings: Mapping[str, Any],
    rows: pd.DataFrame,
    features: pd.DataFrame,
    fold: dict[str, Any],
    is_damage: bool,
    coverage: float,
    *,
    seed: int,
    **options: Any,
) -> Outcome:
    """Tune a coupon model on one fold's validation coupons.

    A trial's budget is the share of the training coupons that it learns from.
    """
    model, train, validation = runnable(resolved), fold["train"], fold["validation"]
    labels = Campaign.of_fold(rows, features, is_damage, fold).rows["target"]
    coupons = np.random.default_rng(seed).permutation(rows["coupon"][train].unique())
    hidden = [*fold["unseen"], *validation]
    # A coupon may lie on both sides of a column's split, and the search sees none of its test rows.
    seen = rows.index.difference(fold["test"])
    inputs = rows.loc[seen], features.loc[seen]

    def objective(fixed: dict[str, Any]) -> Callable[..., Any]:
        def loss(parameters: dict[str, Any], budget: float) -> tuple[float, dict[str, Any]]:
            count = max(round(len(coupons) * budget / settings["budget"]), _FEWEST_COUPONS)
            learned = rows.index[rows.index.isin(train) & rows["coupon"].isin(coupons[:count])]
            trial = {"train": list(learned), "validation": [], "test": validation, "unseen": hidden}
            case = (*inputs, trial, is_damage, coverage)
            predicted = fit_and_follow(model, *case, fixed | parameters)[0]["prediction"]
            return float(np.mean((labels[validation] - predicted) ** 2)), {}

        return loss

    known = pd.concat([rows[["coupon", "cycles"]], labels, features], axis=1).loc[
        train + validation
    ]
    return search_fold(
        resolved,
        number,
        settings,
        resolved.model.space(len(train), features.shape[1]),
        objective,
        inputs=(pd.util.hash_pandas_object(known).tolist(), list(map(str, known)), len(train)),
        choices={},
        seed=seed,
        **options,
    )
