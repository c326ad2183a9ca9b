"""Fits a model to labelled recordings."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.commands.assessing import (
    Assessment,
    assess,
    groups_of,
    hold_out,
)
from lambent.commands.inputs import shown_traces
from lambent.commands.measuring import dataset_of
from lambent.data.source import Source
from lambent.detection.geometry import check_positions
from lambent.errors import refusal
from lambent.fatigue.miner import has_several_stresses, is_censored
from lambent.features.table import COMPENSATED
from lambent.findings import Finding, FindingKind
from lambent.maxent.learning import MIN_ROWS
from lambent.prognosis.damage_model import DamageModel
from lambent.prognosis.learning import Learner
from lambent.prognosis.saved_model import Facts, SavedModel, stored_rows
from lambent.reporting.coupon.fit_sentences import data_cautions
from lambent.schema import Channel

_SETTINGS = ("ply", "layups", "nasa_layups", "geometry", "coverage", "signals")


@dataclass(frozen=True)
class Fit:
    """A fitted model with its assessment. `held_out` has the estimates behind the scores."""

    model: SavedModel
    assessment: Assessment
    held_out: pd.DataFrame


def fit_model(source: Source, target: str, feature_set: str, config: Mapping[str, Any]) -> Fit:
    """Measure a source's recordings, then learn and assess a model of the target."""
    dataset = dataset_of(source, target, config, feature_set)
    check_positions(dataset.channels, config["geometry"])
    feature_set = dataset.feature_set(feature_set)
    kept = of_labelled_coupons(dataset.rows)
    rows = dataset.rows[kept]
    features = dataset.inputs(feature_set, target)[kept]
    require_labels(source, rows, target)
    settings = {key: config[key] for key in _SETTINGS} | {"compensated": list(COMPENSATED)}
    settings["load_in_kips"] = True
    settings["excitation"] = bool(rows["excited"].mean() > 0.5) if "excited" in rows else None
    facts = Facts(
        target=target,
        feature_set=feature_set,
        features=list(features),
        channels=dataset.channels,
        settings=settings,
        assessment={},
        shown_channel=None,
        simulated=bool(rows["simulated"].any()),
        credits=source.credits,
    )
    notes = data_cautions(dataset, target)
    if not dataset.channels and features.shape[1] <= 20:
        names = ", ".join(map(str, features))
        text = f"The table's features are {names}; `ignore` in the config drops any."
        notes.append(Finding(FindingKind.DATA, text))
    fit = learn(facts, stored_rows(rows), features.to_numpy(float), notes)
    relevances = pd.Series(fit.model.damage_model.estimator.feature_relevances_, features.columns)
    channel = _most_relevant_channel(dataset.channels, relevances)
    traces, durations_s = shown_traces(source, rows, channel)
    facts = replace(fit.model.facts, shown_channel=channel)
    return replace(
        fit, model=replace(fit.model, facts=facts, traces=traces, durations_s=durations_s)
    )


def of_labelled_coupons(rows: pd.DataFrame) -> pd.Series:
    """Return a mask of the labelled rows, and of their coupons' other rows that have cycles."""
    labelled = rows["target"].notna() | is_censored(rows)
    return labelled | (rows["coupon"].isin(rows["coupon"][labelled]) & rows["cycles"].notna())


def require_labels(source: Source, rows: pd.DataFrame, target: str) -> None:
    """Refuse rows whose labels are too few, do not vary, or lack a stress that D needs."""
    labels = rows["target"][~is_censored(rows)]
    if is_censored(rows).any() and not labels.count():
        raise refusal(source.name, f"all coupons ran out, and {target} needs some that failed")
    if (
        target == "D"
        and has_several_stresses(rows)
        and len(lacking := rows[rows["stress"].isna() & (rows["cycles"] > 0)])
    ):
        cause = f"the stresses differ, but coupon {lacking['coupon'].iloc[0]} has none"
        raise refusal(source.name, f"{cause}. List every coupon again, with its stress")
    if labels.count() < MIN_ROWS or labels.nunique() < 2:
        raise refusal(
            source.name,
            f"a model needs {MIN_ROWS} labelled recordings whose {target} varies; it has "
            f"{labels.count()}, with {labels.nunique()} values",
        )


def learn(facts: Facts, rows: pd.DataFrame, x: np.ndarray, notes: list[Finding]) -> Fit:
    """Learn and assess a model of these rows. The model has no traces to show yet."""
    learner = Learner(rows, pd.DataFrame(x, columns=facts.features), facts.target == "D")
    held_out, campaign = hold_out(learner, facts.settings["coverage"]), learner.campaign()
    damage_model = DamageModel.of(learner, campaign, groups_of(rows))
    assessment = assess(facts, held_out, damage_model.prognosis, campaign, notes)
    model = SavedModel(
        replace(facts, assessment=vars(assessment)),
        rows.assign(target=campaign.rows["target"]),
        x,
        damage_model.medians,
        traces=np.empty((len(rows), 0)),
        durations_s=np.zeros(len(rows)),
        damage_model=damage_model,
    )
    return Fit(model, assessment, held_out)


def _most_relevant_channel(
    channels: Mapping[Channel, int], relevances: pd.Series
) -> Channel | None:
    """Return the channel whose features matter most. The report shows its traces."""
    total: Counter[Channel] = Counter()
    for feature, relevance in relevances.items():
        total[feature.channel] += relevance
    return max(channels, key=lambda channel: max(total[channel], total[channel.path]), default=None)
