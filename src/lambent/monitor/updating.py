"""Adds newly labelled recordings to a saved model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lambent.errors import refusal
from lambent.monitor.assessing import cautions
from lambent.monitor.inputs import dataset_for, features_for, shown_traces
from lambent.monitor.model import ROW_COLUMNS, Model, gaps_filled
from lambent.recordings.source import Source


@dataclass(frozen=True)
class Update:
    """`relabelled` counts stored recordings whose D changed because their coupon's life did."""

    added: int
    known: int
    unlabelled: int
    relabelled: int
    recordings: int
    warnings: list[str]


def updated(model: Model, source: Source, config: Mapping[str, Any]) -> tuple[Model, Update]:
    """Add the labelled recordings that the model lacks, without learning its distance again."""
    facts, stored = model.facts, model.rows.copy()
    dataset = dataset_for(facts, source, facts.target, config)
    rows, (x, _) = dataset.rows, features_for(model, dataset, source)
    known = _is_stored(rows, stored, source)
    new = ~known & rows["target"].notna().to_numpy()
    if source.kind != "table":
        _refuse_second_baseline(rows[new], stored, source)
    relabelled = 0
    if facts.target == "D" and "life_stated" in rows:
        lives = _lives(rows, stored)
        relabelled = _relabel(stored, lives)
        _relabel(rows, lives)
    traces, durations_s = shown_traces(source, rows[new], facts.shown_channel)
    grown = replace(
        model,
        facts=replace(facts, simulated=facts.simulated or bool(rows["simulated"][new].any())),
        rows=pd.concat([stored, rows.loc[new, ROW_COLUMNS]], ignore_index=True),
        x=np.vstack([model.x, gaps_filled(x[new], model.medians)]),
        traces=np.vstack([model.traces, traces]),
        durations_s=np.r_[model.durations_s, durations_s],
    )
    notes = cautions(dataset, facts.target) if new.any() else []
    twice = rows[known].merge(stored, on=["coupon", "file"]).dropna(subset="target_x")
    if differing := int((~np.isclose(twice["target_x"], twice["target_y"])).sum()):
        notes.append(f"{differing} known recordings have another label here; fit again to use it.")
    return grown, Update(
        added=int(new.sum()),
        known=int(known.sum()),
        unlabelled=int((~known & ~new).sum()),
        relabelled=relabelled,
        recordings=len(grown.rows),
        warnings=notes,
    )


def _is_stored(rows: pd.DataFrame, stored: pd.DataFrame, source: Source) -> np.ndarray:
    """By the file's bytes or by its signals."""

    def match(*keys: str) -> np.ndarray:
        ours, theirs = (pd.MultiIndex.from_frame(table[list(keys)]) for table in (rows, stored))
        return ours.isin(theirs)

    # Every coupon's baseline has the same features, so a table's rows need their coupon too.
    keys = ("coupon",) if source.kind == "table" else ()
    return match("sha256", *keys) | match("signals", *keys)


def _refuse_second_baseline(new: pd.DataFrame, stored: pd.DataFrame, source: Source) -> None:
    clashing = new[new["baseline"] & new["coupon"].isin(stored["coupon"])]
    if len(clashing):
        coupon, file = clashing[["coupon", "file"]].iloc[0]
        cause = f"the model has coupon {coupon} with another baseline than {file}"
        raise refusal(source.path, f"{cause}. List its baseline too, or rename the coupon")


def _lives(rows: pd.DataFrame, stored: pd.DataFrame) -> pd.Series:
    """Each new coupon's stated life, or else the longer of what it showed then and now."""
    given = rows.groupby("coupon")[["life", "life_stated"]].first()
    earlier = stored.groupby("coupon")["life"].first().reindex(given.index)
    return given["life"].where(given["life_stated"], np.fmax(given["life"], earlier))


def _relabel(rows: pd.DataFrame, lives: pd.Series) -> int:
    """Set the lives, and each D that was cycles over life. Return how many labels changed."""
    life = rows["coupon"].map(lives).fillna(rows["life"])
    derived = np.isclose(rows["target"] * rows["life"], rows["cycles"])
    changed = (life != rows["life"]) & derived
    rows.loc[changed, "target"] = rows["cycles"] / life
    rows["life"] = life
    return int(changed.sum())
