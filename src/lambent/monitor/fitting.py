"""Fits a model to labelled recordings, assesses it on held-out coupons, and adds to it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold
from tqdm import tqdm

from lambent.errors import refusal
from lambent.evaluation.scores import NO_DIFFERENCE, Resampler, r2
from lambent.evaluation.splits import checkpoints
from lambent.features.extract import dataset_of
from lambent.features.table import IDENTITY, Dataset, path_numbers
from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.maxent.geometry import MIN_ROWS
from lambent.maxent.portable import learned_arrays
from lambent.models.scalers import column_medians, filled
from lambent.monitor.inputs import dataset_for, features_for, shown_traces
from lambent.monitor.model import ROW_COLUMNS, Facts, Model
from lambent.recordings.recording import path_of
from lambent.recordings.source import Source

_MOST_FOLDS = 6
_SETTINGS = ("ply", "layups", "geometry", "coverage")


@dataclass(frozen=True)
class Assessment:
    """Errors on rows that were held out by whole `held_out` groups, beside those of the mean."""

    target: str
    recordings: int
    coupons: int
    simulated: bool
    held_out: str
    r2: float
    rmse: float
    mae: float
    mean_rmse: float
    nominal_coverage: float
    coverage: float
    width: float
    warnings: list[str]


@dataclass(frozen=True)
class Update:
    """`relabelled` counts stored recordings whose D changed because their coupon's life did."""

    added: int
    known: int
    unlabelled: int
    relabelled: int
    recordings: int
    warnings: list[str]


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
    held_out, groups = "coupons", pd.factorize(rows["coupon"], sort=True)[0]
    if not groups.any():
        held_out, groups = "checkpoints", checkpoints(rows)
    if not groups.any():
        held_out, groups = "rows", np.arange(len(rows))
    assessment = _assess(dataset, rows, x, groups, held_out, target, config["coverage"])
    medians = column_medians(x)
    x = np.where(np.isnan(x), medians, x)
    estimator = AdaptiveMaxEntRegressor().fit(x, y, groups)
    channel = _telling_channel(
        dataset.channels, pd.Series(estimator.feature_relevances_, features.columns)
    )
    settings = {key: config[key] for key in _SETTINGS}
    settings["excitation"] = bool(rows["excited"].mean() > 0.5) if "excited" in rows else None
    facts = Facts(
        target,
        feature_set,
        list(features),
        dataset.channels,
        settings,
        vars(assessment),
        channel,
        assessment.simulated,
    )
    traces = shown_traces(source, rows, channel)
    return Model(
        facts, rows[ROW_COLUMNS], x, medians, *traces, learned_arrays(estimator)
    ), assessment


def _assess(
    dataset: Dataset,
    rows: pd.DataFrame,
    x: np.ndarray,
    groups: np.ndarray,
    held_out: str,
    target: str,
    coverage: float,
) -> Assessment:
    y = rows["target"].to_numpy()
    predicted, lower, upper, mean = np.empty((4, len(y)))
    folds = list(GroupKFold(min(_MOST_FOLDS, groups.max() + 1)).split(x, groups=groups))
    for train, test in tqdm(folds, f"Holding out {held_out}", delay=1, leave=False, disable=None):
        whole = filled(x, train)
        estimator = AdaptiveMaxEntRegressor().fit(whole[train], y[train], groups[train])
        predicted[test], mean[test] = estimator.predict(whole[test]), y[train].mean()
        lower[test], upper[test] = estimator.predict_interval(whole[test], coverage)
    paired = Resampler(groups, y).difference(predicted - y, mean - y)
    notes = cautions(dataset, target)
    if not dataset.channels and x.shape[1] <= 20:
        notes.append(
            f"The table's features are {', '.join(dataset.features['paper'])}; `ignore` in "
            "the config drops any."
        )
    if float(paired["mse_difference"]) >= 0:
        notes.append("The model does no better than the mean of the labels. Do not rely on it.")
    elif paired["verdict"] == NO_DIFFERENCE:
        notes.append(
            "The model is no better than the mean beyond what chance allows with "
            f"{groups.max() + 1} {held_out}."
        )
    if held_out != "coupons":
        notes.append("The data has one coupon, so these errors do not hold for a new one.")
    return Assessment(
        target=target,
        recordings=len(y),
        coupons=rows["coupon"].nunique(),
        simulated=bool(rows["simulated"].any()),
        held_out=held_out,
        r2=r2(y, predicted),
        rmse=float(np.sqrt(np.mean((predicted - y) ** 2))),
        mae=float(np.mean(np.abs(predicted - y))),
        mean_rmse=float(np.sqrt(np.mean((mean - y) ** 2))),
        nominal_coverage=coverage,
        coverage=float(np.mean((lower <= y) & (y <= upper))),
        width=float(np.mean(upper - lower)),
        warnings=notes,
    )


def cautions(dataset: Dataset, target: str) -> list[str]:
    notes = []
    if len(dataset.findings):
        kinds = ", ".join(
            f"{kind} {count}" for kind, count in dataset.findings["kind"].value_counts().items()
        )
        notes.append(f"Some recordings have findings ({kinds}); lambent check lists them.")
    if target == "D" and "life_stated" in dataset.rows and not dataset.rows["life_stated"].all():
        notes.append("Where no life is given, a coupon's last cycle is taken as its failure.")
    return notes


def _telling_channel(channels: Mapping[str, int], relevances: pd.Series) -> str | None:
    """The channel whose features matter most, whose traces the report shows."""
    paths = path_numbers(channels)

    def relevance(name: str) -> float:
        return float(
            relevances.filter(regex=f"_(c{channels[name]}|p{paths[path_of(name)]})$").sum()
        )

    return max(channels, key=relevance, default=None)


def updated(model: Model, source: Source, config: Mapping[str, Any]) -> tuple[Model, Update]:
    """Add the labelled recordings that the model lacks, without learning its distance again."""
    facts, old = model.facts, model.rows.copy()
    dataset = dataset_for(facts, source, facts.target, config)
    rows, x = dataset.rows, features_for(model, dataset, source)[0]

    def stored(*keys: str) -> np.ndarray:
        return pd.MultiIndex.from_frame(rows[list(keys)]).isin(
            pd.MultiIndex.from_frame(old[list(keys)])
        )

    # Every coupon's baseline has the same features, so a table's rows need their coupon too.
    keys = ("coupon",) if source.kind == "table" else ()
    known = stored("sha256", *keys) | stored("signals", *keys)
    new = ~known & rows["target"].notna().to_numpy()
    if source.kind != "table":
        orphans = rows[
            rows["baseline"] & ~known & rows["coupon"].isin(old["coupon"]) & rows["target"].notna()
        ]
        if len(orphans):
            cause = f"the model has coupon {orphans['coupon'].iloc[0]} with another baseline than "
            cause += f"{orphans['file'].iloc[0]}. List its baseline too, or rename the coupon"
            raise refusal(source.path, cause)
    relabelled = 0
    if facts.target == "D" and "life_stated" in rows:
        given = rows.groupby("coupon")[["life", "life_stated"]].first()
        earlier = old.groupby("coupon")["life"].first().reindex(given.index)
        lives = given["life"].where(given["life_stated"], np.fmax(given["life"], earlier))
        for table in (old, rows):
            life = table["coupon"].map(lives).fillna(table["life"])
            changed = (life != table["life"]) & np.isclose(
                table["target"] * table["life"], table["cycles"]
            )
            table.loc[changed, "target"] = table["cycles"] / life
            table["life"] = life
            relabelled += int(changed.sum()) * (table is old)
    traces, durations_s = shown_traces(source, rows[new], facts.shown_channel)
    grown = replace(
        model,
        facts=replace(facts, simulated=facts.simulated or bool(rows["simulated"][new].any())),
        rows=pd.concat([old, rows.loc[new, ROW_COLUMNS]], ignore_index=True),
        x=np.vstack([model.x, np.where(np.isnan(x), model.medians, x)[new]]),
        traces=np.vstack([model.traces, traces]),
        durations_s=np.r_[model.durations_s, durations_s],
    )
    counts = (
        int(new.sum()),
        int(known.sum()),
        int((~known & ~new).sum()),
        relabelled,
        len(grown.rows),
    )
    notes = cautions(dataset, facts.target) if new.any() else []
    twice = rows[known].merge(old, on=["coupon", "file"]).dropna(subset="target_x")
    if differing := int((~np.isclose(twice["target_x"], twice["target_y"])).sum()):
        notes.append(f"{differing} known recordings have another label here; fit again to use it.")
    return grown, Update(*counts, notes)
