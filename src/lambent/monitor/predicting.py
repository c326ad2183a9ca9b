"""Estimates for new recordings, each with its interval and its reason."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.life import LIFE_COLUMNS, track
from lambent.features.table import IDENTITY, Dataset
from lambent.maxent.base import Explanation
from lambent.monitor.inputs import dataset_for, features_for
from lambent.monitor.model import Model, gaps_filled
from lambent.recordings.source import Source

NEIGHBOURS_NAMED = 3
_CONTEXT = r"^(condition_|layup_|[ABD]_\d\d$|load$)"


@dataclass(frozen=True)
class Estimates:
    table: pd.DataFrame
    explanations: list[Explanation]
    dataset: Dataset


def estimate(model: Model, source: Source, config: Mapping[str, Any]) -> Estimates:
    """No label and no life of the new coupons is read."""
    facts, estimator = model.facts, model.estimator
    dataset = dataset_for(facts, source, None, config)
    x, unseen = features_for(model, dataset, source)
    signals = ~pd.Index(facts.features).str.match(_CONTEXT)
    blind = 2 * np.isnan(x[:, signals]).sum(axis=1) > signals.sum()
    x = gaps_filled(x, model.medians)
    lower, upper = estimator.predict_interval(x, facts.settings["coverage"])
    table = dataset.rows[IDENTITY].assign(prediction=estimator.predict(x), lower=lower, upper=upper)
    if facts.target == "D":
        table = _with_life(table, model)
    if model.rows["target"].min() >= 0:
        table["lower"] = table["lower"].clip(lower=0)
    explanations = estimator.explain(x)
    table["out_of_range"] = estimator.out_of_range(x) | unseen | blind
    table["neighbours"] = [_named(model.rows, why) for why in explanations]
    table["findings"] = _findings(dataset)
    if facts.simulated or dataset.rows["simulated"].any():
        table["data"] = "simulated"
    return Estimates(table, explanations, dataset)


def _with_life(table: pd.DataFrame, model: Model) -> pd.DataFrame:
    lives = model.rows.groupby("coupon")["life"].first()
    tracks = []
    for coupon, rows in table.dropna(subset="cycles").groupby("coupon"):
        others = lives[(lives > 0) & (lives.index != coupon)].to_numpy()
        if len(others):
            tracks.append(
                track(rows, others, model.facts.settings["coverage"]).assign(coupon=coupon)
            )
    if not tracks:
        return table.assign(**dict.fromkeys(LIFE_COLUMNS, np.nan))
    cycles = ["remaining_cycles", "remaining_lower", "remaining_upper"]
    return table.merge(
        pd.concat(tracks).round(dict.fromkeys(cycles, 0)), "left", ["coupon", "cycles"]
    )


def _named(rows: pd.DataFrame, why: Explanation) -> str:
    heaviest = zip(why.rows[:NEIGHBOURS_NAMED], why.weights, strict=False)
    return "; ".join(f"{rows['file'].iloc[row]} ({weight:.0%})" for row, weight in heaviest)


def _findings(dataset: Dataset) -> pd.Series:
    kinds = dataset.findings.groupby("file")["kind"].agg(lambda own: "; ".join(own.unique()))
    return dataset.rows["file"].map(lambda file: kinds.get(file, "")).astype(str)
