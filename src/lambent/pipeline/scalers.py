"""Scales and ranks a fold's features on its training rows."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lambent.features.gaps import column_medians, gaps_filled
from lambent.files import write_json
from lambent.models.ranking import importances
from lambent.models.scalers import scaled
from lambent.pipeline.job import Job, folder_of
from lambent.prognosis.campaign import Campaign
from lambent.runs.dataset import has_plain_rows, read_inputs
from lambent.runs.folds import Prepared, read_part, write_prepared


def run(job: Job) -> None:
    files = zip(job.input.splits, job.output.scaled, job.output.importances, strict=True)
    for part, (split, scaled_file, importances_file) in zip(job.params.parts, files, strict=True):
        name, protocol, seed = part["feature_set"], part["protocol"], int(part["seed"])
        rows, features = read_inputs(folder_of(job), name, protocol, has_plain_rows(name))
        prepared = []
        for number, fold in read_part(split, part["part"], part["parts"]).items():
            campaign = Campaign.of_fold(rows, features, job.params.is_damage, fold)
            x, y = features.to_numpy(float), campaign.rows["target"].to_numpy()
            scaled_fold = prepare(number, fold, x, y, job.params.scalers, seed)
            curve = campaign.curve.numbers if campaign.curve else ()
            prepared.append(replace(scaled_fold, curve=curve))
        write_prepared(Path(scaled_file), prepared)
        keys = {"feature_set": name, "protocol": protocol, "feature": list(map(str, features))}
        ranked = [keys | {"importance": fold.importances.tolist()} for fold in prepared]
        write_json(importances_file, ranked)


def prepare(
    number: int,
    fold: dict[str, Any],
    features: np.ndarray,
    y: np.ndarray,
    scalers: Sequence[str],
    seed: int,
) -> Prepared:
    """Fill a fold's gaps, then scale and rank its features, all by its training rows."""
    known, training = fold["train"] + fold["validation"], np.arange(len(fold["train"]))
    x = gaps_filled(features[known + fold["test"]], column_medians(features[fold["train"]]))
    variants = {name: scaled(name, x, training) for name in dict.fromkeys([*scalers, "standard"])}
    return Prepared(
        number=number,
        x={"none": x} | variants,
        y=y[known],
        groups=None if fold["groups"] is None else np.array(fold["groups"]),
        n_train=len(training),
        importances=importances(variants["standard"][training], y[fold["train"]], seed),
        test_rows=np.array(fold["test"]),
    )
