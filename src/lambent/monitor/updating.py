"""Adds newly labelled recordings and corrected labels to a saved model, and learns it again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.source import Source
from lambent.errors import refusal
from lambent.monitor.assessing import Assessment, cautions
from lambent.monitor.fitting import learn, of_labelled_coupons, require_labels
from lambent.monitor.inputs import (
    dataset_for,
    features_for,
    measured_for,
    shown_traces,
    unseen_flags,
)
from lambent.monitor.matching import NOT_STORED, is_copy, places
from lambent.monitor.model import SavedModel, stored_rows


@dataclass(frozen=True)
class Update:
    """`relabelled` counts stored recordings whose label was corrected, or whose coupon's life was.

    `assessment` is that of the model learned anew, or None if nothing changed.
    """

    added: int
    known: int
    unlabelled: int
    relabelled: int
    recordings: int
    warnings: list[str]
    assessment: Assessment | None = None


def updated(
    model: SavedModel, source: Source, config: Mapping[str, Any]
) -> tuple[SavedModel, Update]:
    """The model as `fit` would make it from its own recordings and these."""
    measured = measured_for(model.facts, source, config)
    dataset = dataset_for(model.facts, source, measured, model.facts.target, config)
    features = features_for(model.facts, dataset, source)
    stored, new, outcome = _merged(model, dataset.rows, source)
    if not outcome.added and not outcome.relabelled:
        return model, outcome
    rows = dataset.rows[new]
    everything = pd.concat([stored, stored_rows(rows)], ignore_index=True)
    require_labels(source, everything["target"], model.facts.target)
    # A condition or a layup that only the new recordings have becomes a feature too.
    flags = unseen_flags(model, dataset).drop(columns=features.columns, errors="ignore")
    features = features.join(flags)
    x = np.vstack([model.features.reindex(columns=list(features), fill_value=0.0), features[new]])
    simulated = model.facts.simulated or bool(rows["simulated"].any())
    facts = replace(model.facts, features=list(features), simulated=simulated)
    fit = learn(facts, everything, x, cautions(dataset, facts.target))
    traces, durations_s = shown_traces(source, rows, facts.shown_channel)
    grown = replace(
        fit.model,
        traces=np.vstack([model.traces, traces]),
        durations_s=np.r_[model.durations_s, durations_s],
    )
    warnings = outcome.warnings + fit.assessment.warnings
    return grown, replace(outcome, warnings=warnings, assessment=fit.assessment)


def _merged(
    model: SavedModel, rows: pd.DataFrame, source: Source
) -> tuple[pd.DataFrame, np.ndarray, Update]:
    """The model's rows with their labels brought up to date, which of `rows` to add, and counts."""
    stored = model.rows.copy()
    relived = pd.Series(False, stored.index)
    if model.facts.target == "D" and "life_stated" in rows:
        lives = _lives(rows, stored)
        relived = _relabel(stored, lives)
        _relabel(rows, lives)
    place = places(rows, stored, source)
    labelled, matched = rows["target"].notna().to_numpy(), place != NOT_STORED
    known = matched | is_copy(rows, stored, source)
    corrected = _correct(stored, rows[matched & labelled], place[matched & labelled])
    both = pd.concat([stored, rows[["coupon", "cycles", "target"]]])
    new = ~known & of_labelled_coupons(both).to_numpy()[len(stored) :]
    if source.kind != "table":
        _refuse_second_baseline(rows[new], stored, source)
    before, after = model.rows["target"], stored["target"]
    first_labels = int((before.isna() & after.notna()).sum())
    replaced = f"{corrected} known recordings have another label here, which replaces the old."
    outcome = Update(
        added=int((new & labelled).sum()) + first_labels,
        known=int((known & labelled).sum()) - first_labels,
        unlabelled=int((~labelled).sum()),
        relabelled=int((relived | (before.notna() & ~_same(before, after))).sum()),
        recordings=int(after.count() + (new & labelled).sum()),
        warnings=[replaced] if corrected else [],
    )
    return stored, new, outcome


def _same(ours: Any, theirs: Any) -> np.ndarray:
    return np.isclose(ours, theirs, rtol=1e-9, atol=0)


def _correct(stored: pd.DataFrame, rows: pd.DataFrame, place: np.ndarray) -> int:
    """Give the stored rows these rows' labels and cycle counts. Return how many labels differed."""
    old = stored["target"].to_numpy(float)[place]
    stored["cycles"] = stored["cycles"].astype(np.result_type(stored["cycles"], rows["cycles"]))
    for name in ("target", "cycles"):
        stored.loc[place, name] = rows[name].to_numpy()
    return int((~np.isnan(old) & ~_same(old, rows["target"])).sum())


def _refuse_second_baseline(new: pd.DataFrame, stored: pd.DataFrame, source: Source) -> None:
    """A model of format 1 kept no baseline that lacked a label, so it may rightly be new."""
    kept = new["target"].notna() | new["coupon"].isin(stored["coupon"][stored["reference"]])
    clashing = new[new["baseline"] & kept & new["coupon"].isin(stored["coupon"])]
    if len(clashing):
        coupon, file = clashing[["coupon", "file"]].iloc[0]
        cause = f"the model has coupon {coupon} with another baseline than {file}"
        raise refusal(source.name, f"{cause}. List its baseline too, or rename the coupon")


def _lives(rows: pd.DataFrame, stored: pd.DataFrame) -> pd.Series:
    """Each new coupon's stated life, or else the longer of what it showed then and now."""
    given = rows.groupby("coupon")[["life", "life_stated"]].first()
    earlier = stored.groupby("coupon")["life"].first().reindex(given.index)
    return given["life"].where(given["life_stated"], np.fmax(given["life"], earlier))


def _relabel(rows: pd.DataFrame, lives: pd.Series) -> pd.Series:
    """Set the lives, and each D that was cycles over life. Return which rows those are."""
    life = rows["coupon"].map(lives).fillna(rows["life"])
    derived = np.isclose(rows["target"] * rows["life"], rows["cycles"])
    changed = (life != rows["life"]) & derived
    rows.loc[changed, "target"] = rows["cycles"] / life
    rows["life"] = life
    return changed
