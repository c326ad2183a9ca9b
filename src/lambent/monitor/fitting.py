"""Fits a model to labelled recordings."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lambent.errors import refusal
from lambent.features.extract import dataset_of
from lambent.features.table import IDENTITY, path_numbers
from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.maxent.geometry import MIN_ROWS
from lambent.maxent.portable import learned_arrays
from lambent.models.scalers import column_medians
from lambent.monitor.assessing import Assessment, assess, held_out_groups
from lambent.monitor.inputs import shown_traces
from lambent.monitor.model import ROW_COLUMNS, Facts, Model, gaps_filled
from lambent.recordings.recording import path_of
from lambent.recordings.source import Source

_SETTINGS = ("ply", "layups", "geometry", "coverage")


def fit_model(
    source: Source, target: str, feature_set: str, config: Mapping[str, Any]
) -> tuple[Model, Assessment]:
    dataset = dataset_of(source, target, config)
    feature_set = feature_set if feature_set in dataset.features else "paper"
    labelled = dataset.rows["target"].notna()
    rows = dataset.rows[labelled]
    features = dataset.table(feature_set, target).drop(columns=[*IDENTITY, target])[labelled]
    if len(rows) < MIN_ROWS or rows["target"].nunique() < 2:
        raise refusal(
            source.path,
            f"a model needs {MIN_ROWS} labelled recordings whose {target} varies; it has "
            f"{len(rows)}, with {rows['target'].nunique()} values",
        )
    x, y = features.to_numpy(float), rows["target"].to_numpy()
    assessment = assess(dataset, rows, x, target, config["coverage"])
    _, groups = held_out_groups(rows)
    medians = column_medians(x)
    x = gaps_filled(x, medians)
    estimator = AdaptiveMaxEntRegressor().fit(x, y, groups)
    channel = _telling_channel(
        dataset.channels, pd.Series(estimator.feature_relevances_, features.columns)
    )
    settings = {key: config[key] for key in _SETTINGS}
    settings["excitation"] = bool(rows["excited"].mean() > 0.5) if "excited" in rows else None
    facts = Facts(
        target=target,
        feature_set=feature_set,
        features=list(features),
        channels=dataset.channels,
        settings=settings,
        assessment=vars(assessment),
        shown_channel=channel,
        simulated=assessment.simulated,
    )
    traces, durations_s = shown_traces(source, rows, channel)
    learned = learned_arrays(estimator)
    return Model(facts, rows[ROW_COLUMNS], x, medians, traces, durations_s, learned), assessment


def _telling_channel(channels: Mapping[str, int], relevances: pd.Series) -> str | None:
    """The channel whose features matter most, whose traces the report shows."""
    paths = path_numbers(channels)

    def relevance(name: str) -> float:
        return float(
            relevances.filter(regex=f"_(c{channels[name]}|p{paths[path_of(name)]})$").sum()
        )

    return max(channels, key=relevance, default=None)
