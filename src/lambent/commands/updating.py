"""Adds newly labelled recordings and corrected labels to a saved model, and learns it again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.commands.assessing import Assessment
from lambent.commands.fitting import learn, of_labelled_coupons, require_labels
from lambent.commands.inputs import (
    dataset_for,
    features_for,
    measured_for,
    shown_traces,
    unseen_flags,
)
from lambent.commands.matching import NOT_STORED, is_copy, places
from lambent.credit import credits_of
from lambent.data.source import Source
from lambent.errors import refusal
from lambent.prognosis.saved_model import SavedModel, stored_rows
from lambent.reporting.coupon.fit_sentences import data_cautions


@dataclass(frozen=True)
class Update:
    """The outcome of updating a model: counts of recordings, warnings and new scores.

    `relabelled` counts stored recordings whose label was corrected, or whose coupon's life was.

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
    """Return the model that `fit` would make of the stored and new recordings, and the outcome."""
    measured = measured_for(model.facts, source, config)
    dataset = dataset_for(model.facts, source, measured, model.facts.target, config)
    features = features_for(model.facts, dataset, source)
    stored, new, outcome = _merged(model, dataset.rows, source)
    if not outcome.added and not outcome.relabelled:
        return model, outcome
    rows = dataset.rows[new]
    everything = pd.concat([stored, stored_rows(rows)], ignore_index=True)
    require_labels(source, everything, model.facts.target)
    # A condition or a layup that only the new recordings have becomes a feature too.
    flags = unseen_flags(model, dataset).drop(columns=features.columns, errors="ignore")
    features = features.join(flags)
    x = np.vstack([model.features.reindex(columns=list(features), fill_value=0.0), features[new]])
    simulated = model.facts.simulated or bool(rows["simulated"].any())
    credits = credits_of(model.facts.credits, source.credits)
    facts = replace(model.facts, features=list(features), simulated=simulated, credits=credits)
    fit = learn(facts, everything, x, data_cautions(dataset, facts.target))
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
    """Match `rows` against the model's stored rows.

    Return the stored rows with their labels brought up to date, a mask of the `rows` to add, and
    the counts.
    """
    stored = model.rows.copy()
    relabelled = pd.Series(False, stored.index)
    is_guessed = ~(rows["life_stated"] | rows["end_stated"] | rows["label_stated"]).to_numpy()
    if model.facts.target == "D":
        # Learning works out Miner's sums and the run-outs' lives afresh, from all the coupons.
        for table in (stored, rows):
            table["target"] = table["target"].mask(
                table["derived"], table["cycles"] / table["life"].clip(lower=1e-300)
            )
    before, stresses = stored["target"].copy(), stored["stress"].copy()
    if model.facts.target == "D":
        ends = _ends(rows, stored)
        relabelled = _relabel(stored, ends)
        _relabel(rows, ends)
    place = places(rows, stored, source)
    labelled, matched = rows["target"].notna().to_numpy(), place != NOT_STORED
    known = matched | is_copy(rows, stored, source)
    corrected = _correct(stored, rows[matched & labelled], place[matched & labelled])
    both = pd.concat([stored, rows[["coupon", "cycles", "target", "runout", "derived"]]])
    new = ~known & of_labelled_coupons(both).to_numpy()[len(stored) :]
    if model.facts.target == "D":
        _require_ends(rows[new & is_guessed], stored, source)
    if source.kind != "table":
        _refuse_second_baseline(rows[new], stored, source)
    after = stored["target"]
    relabelled |= stored["stress"].notna() & (stored["stress"] != stresses)
    first_labels = int((before.isna() & after.notna()).sum())
    replaced = f"{corrected} known recordings have another label here, which replaces the old."
    outcome = Update(
        added=int((new & labelled).sum()) + first_labels,
        known=int((known & labelled).sum()) - first_labels,
        unlabelled=int((~labelled).sum()),
        relabelled=int((relabelled | (before.notna() & ~_same(before, after))).sum()),
        recordings=int(after.count() + (new & labelled).sum()),
        warnings=[replaced] if corrected else [],
    )
    return stored, new, outcome


def _require_ends(unsettled: pd.DataFrame, stored: pd.DataFrame, source: Source) -> None:
    """Refuse new rows whose D would rest on a guess that their coupon failed at its last cycle.

    A stored run-out stays one, so it needs no word.
    """
    running = stored["coupon"][stored["runout"].eq(True)]
    if names := list(unsettled["coupon"][~unsettled["coupon"].isin(running)].unique()):
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        raise refusal(
            source.name,
            f"does not say whether coupon {', '.join(names[:3])}{more} has failed, and D rests on "
            "that. Give its life, or a column runout with yes if it is still running and no if it "
            "failed at its last cycle",
        )


def _same(before: Any, after: Any) -> np.ndarray:
    return np.isclose(before, after, rtol=1e-9, atol=0)


def _correct(stored: pd.DataFrame, rows: pd.DataFrame, place: np.ndarray) -> int:
    """Give the stored rows these rows' labels, cycles and stresses. Count the changed labels."""
    old = stored["target"].to_numpy(float)[place]
    stored["cycles"] = stored["cycles"].astype(np.result_type(stored["cycles"], rows["cycles"]))
    for name in ("target", "cycles"):
        stored.loc[place, name] = rows[name].to_numpy()
    stated = rows["stress"].notna().to_numpy()
    stored.loc[place[stated], "stress"] = rows["stress"].to_numpy()[stated]
    stored.loc[place, "derived"] = rows["derived"].to_numpy()
    return int((~np.isnan(old) & ~_same(old, rows["target"])).sum())


def _refuse_second_baseline(new: pd.DataFrame, stored: pd.DataFrame, source: Source) -> None:
    """Refuse a new baseline for a coupon that the model already holds with another.

    A model of format 1 kept no baseline that lacked a label, so such a baseline may rightly be new.
    """
    kept = new["target"].notna() | new["coupon"].isin(stored["coupon"][stored["reference"]])
    clashing = new[new["baseline"] & kept & new["coupon"].isin(stored["coupon"])]
    if len(clashing):
        coupon, file = clashing[["coupon", "file"]].iloc[0]
        cause = f"the model has coupon {coupon} with another baseline than {file}"
        raise refusal(source.name, f"{cause}. List its baseline too, or rename the coupon")


def _ends(rows: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """Return each new coupon's `life` and `runout`.

    The life is the stated one, or else the longer of what it showed then and now. A stored run-out
    stays one until the data says that it failed, by `runout` or by another life.
    """
    given = rows.groupby("coupon")[["life", "life_stated", "runout", "end_stated"]].first()
    earlier = stored.groupby("coupon")[["life", "runout"]].first().reindex(given.index)
    life = given["life"].where(given["life_stated"], np.fmax(given["life"], earlier["life"]))
    is_settled = given["end_stated"] | (given["life_stated"] & (life != earlier["life"]))
    runout = given["runout"] | (earlier["runout"].eq(True) & ~is_settled)
    return pd.DataFrame({"life": life, "runout": runout})


def _relabel(rows: pd.DataFrame, ends: pd.DataFrame) -> pd.Series:
    """Set the coupons' ends, and each D that was cycles over life. Return which rows changed."""
    life = rows["coupon"].map(ends["life"]).fillna(rows["life"])
    runout = rows["coupon"].map(ends["runout"]).combine_first(rows["runout"]).astype(bool)
    derived = np.isclose(rows["target"] * rows["life"], rows["cycles"])
    changed = ((life != rows["life"]) | (runout != rows["runout"])) & derived
    rows.loc[changed, "target"] = rows["cycles"] / life
    rows["life"], rows["runout"], rows["derived"] = (
        life,
        runout,
        rows["derived"] | (derived & runout),
    )
    return changed
