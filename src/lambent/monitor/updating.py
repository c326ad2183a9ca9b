"""Adds newly labelled recordings and corrected labels to a saved model, and learns it again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.errors import refusal
from lambent.monitor.assessing import Assessment, cautions
from lambent.monitor.fitting import learn, of_labelled_coupons, require_labels
from lambent.monitor.inputs import dataset_for, features_for, shown_traces, unseen_flags
from lambent.monitor.model import Model, stored_rows
from lambent.recordings.source import Source

_NOT_STORED = -1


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


def updated(model: Model, source: Source, config: Mapping[str, Any]) -> tuple[Model, Update]:
    """The model as `fit` would make it from its own recordings and these."""
    facts, stored = model.facts, model.rows.copy()
    dataset = dataset_for(facts, source, facts.target, config)
    rows, features = dataset.rows, features_for(facts, dataset, source)
    relived = pd.Series(False, stored.index)
    if facts.target == "D" and "life_stated" in rows:
        lives = _lives(rows, stored)
        relived = _relabel(stored, lives)
        _relabel(rows, lives)
    place = _places(rows, stored, source)
    labelled, matched = rows["target"].notna().to_numpy(), place != _NOT_STORED
    known = matched | _is_copy(rows, stored, source)
    corrected = _correct(stored, rows[matched & labelled], place[matched & labelled])
    both = pd.concat([stored, rows[["coupon", "cycles", "target"]]])
    new = ~known & of_labelled_coupons(both).to_numpy()[len(stored) :]
    if source.kind != "table":
        _refuse_second_baseline(rows[new], stored, source)
    before, after = model.rows["target"], stored["target"]
    first_labels = int((before.isna() & after.notna()).sum())
    outcome = Update(
        added=int((new & labelled).sum()) + first_labels,
        known=int((known & labelled).sum()) - first_labels,
        unlabelled=int((~labelled).sum()),
        relabelled=int((relived | (before.notna() & ~_same(before, after))).sum()),
        recordings=int(after.count() + (new & labelled).sum()),
        warnings=[],
    )
    if not outcome.added and not outcome.relabelled:
        return model, outcome

    # A condition or a layup that only the new recordings have becomes a feature too.
    given = features.join(
        unseen_flags(model, dataset).drop(columns=facts.features, errors="ignore")
    )
    everything = pd.concat([stored, stored_rows(rows[new])], ignore_index=True)
    require_labels(source, everything["target"], facts.target)
    x = np.vstack([model.features.reindex(columns=given.columns, fill_value=0.0), given[new]])
    simulated = facts.simulated or bool(rows["simulated"][new].any())
    notes = cautions(dataset, facts.target)
    fit = learn(replace(facts, features=list(given), simulated=simulated), everything, x, notes)
    traces, durations_s = shown_traces(source, rows[new], facts.shown_channel)
    grown = replace(
        fit.model,
        traces=np.vstack([model.traces, traces]),
        durations_s=np.r_[model.durations_s, durations_s],
    )
    notes = [
        f"{corrected} known recordings have another label here, which now replaces the old."
    ] * bool(corrected)
    return grown, replace(
        outcome, warnings=notes + fit.assessment.warnings, assessment=fit.assessment
    )


def _same(ours: Any, theirs: Any) -> np.ndarray:
    return np.isclose(ours, theirs, rtol=1e-9, atol=0)


def _identities(source: Source) -> list[list[str]]:
    """The columns by which a row is known, wherever its file lies: its bytes or its signals.

    Every coupon's baseline has the same features, and a feature may stand still, so a table's row
    needs its coupon and its cycle count too.
    """
    return [["coupon", "cycles", "sha256"]] if source.kind == "table" else [["sha256"], ["signals"]]


def _keys(rows: pd.DataFrame, columns: list[str]) -> pd.Series:
    """One text a row, the same whether a whole number is stored as such or not."""
    floats = rows[columns].astype({name: float for name in ("cycles", "target") if name in columns})
    return pd.Series(list(map(repr, floats.itertuples(index=False, name=None))), rows.index, object)


def _places(rows: pd.DataFrame, stored: pd.DataFrame, source: Source) -> np.ndarray:
    """Each row's position among the stored ones. Of equal recordings, the most alike pair first."""
    place = pd.Series(_NOT_STORED, rows.index)
    for context in (["coupon", "cycles", "target"], ["coupon", "cycles"], ["coupon"]):
        for identity in _identities(source):
            columns = list(dict.fromkeys([*identity, *context]))
            ours, theirs = (
                _keys(free, columns)
                for free in (rows[place == _NOT_STORED], stored.drop(place, errors="ignore"))
            )
            ours, theirs = (
                keys + keys.groupby(keys).cumcount().astype(str) for keys in (ours, theirs)
            )
            found = ours.map(pd.Series(theirs.index, theirs)).dropna()
            place[found.index] = found.astype(int)
    return place.to_numpy()


def _is_copy(rows: pd.DataFrame, stored: pd.DataFrame, source: Source) -> np.ndarray:
    """The rows that the model has, even if under another coupon's name."""
    each = [_keys(rows, own).isin(_keys(stored, own)) for own in _identities(source)]
    return np.asarray(np.any(each, axis=0))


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
        raise refusal(source.path, f"{cause}. List its baseline too, or rename the coupon")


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
