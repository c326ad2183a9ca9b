"""Joins the coupons' measurements into the paper's feature table and the refined one."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from lambent.errors import InputError
from lambent.features.coupon import MEASURES, Measured, matches
from lambent.features.laminate import STIFFNESS_COLUMNS, Ply, stiffness_terms
from lambent.features.refined import INDICES
from lambent.recordings.columns import find_name
from lambent.recordings.recording import CONDITIONS, NASA_CHANNELS, Finding, natural_key, path_of

IDENTITY = ["coupon", "cycles", "file"]


@dataclass(frozen=True)
class Dataset:
    """Tables with a row a recording, all in one order.

    `rows` holds the facts about each and its `target`; `features` holds each feature set.
    `channels` maps a channel's name to its number.
    """

    rows: pd.DataFrame
    features: dict[str, pd.DataFrame]
    findings: pd.DataFrame
    channels: dict[str, int] = field(default_factory=dict)

    def table(self, feature_set: str, target: str) -> pd.DataFrame:
        """As `features.parquet` has it."""
        table = pd.concat([self.rows[IDENTITY], self.features[feature_set]], axis=1)
        if own := find_name(list(self.features[feature_set]), target):
            table = table.drop(columns=own)
        if target not in IDENTITY:
            table = pd.concat([table, self.rows["target"].rename(target)], axis=1)
        table.attrs = {"simulated": bool(self.rows["simulated"].any())}
        return table


def findings_table(findings: Sequence[Finding]) -> pd.DataFrame:
    names = [column.name for column in fields(Finding)]
    return pd.DataFrame(map(asdict, findings), columns=names, dtype=str).drop_duplicates()


def channel_numbers(names: set[str]) -> dict[str, int]:
    """From 1 in natural order; NASA's channels keep their numbers when some are absent."""
    order = NASA_CHANNELS if names <= set(NASA_CHANNELS) else sorted(names, key=natural_key)
    return {name: number for number, name in enumerate(order, 1) if name in names}


def path_numbers(channels: Mapping[str, int]) -> dict[str, int]:
    return {path: number for number, path in enumerate(dict.fromkeys(map(path_of, channels)), 1)}


def assemble(
    coupons: Sequence[Measured],
    target: str | None,
    config: Mapping[str, Any],
    channels: dict[str, int] | None = None,
) -> Dataset:
    """`config` needs `ply`, `layups` and `lives`. A saved model passes the `channels` it knows."""
    findings = [finding for coupon in coupons for finding in coupon.findings]
    rows = pd.DataFrame([row for coupon in coupons for row in coupon.rows])
    if rows.empty:
        raise InputError("No recording is left: each was unreadable or excluded.")
    channels = channels or channel_numbers({name for coupon in coupons for name in coupon.channels})
    values = np.full((len(rows), len(MEASURES), len(channels)), np.nan)
    place, start = {name: i for i, name in enumerate(channels)}, 0
    for coupon in filter(lambda coupon: coupon.rows, coupons):
        columns = [place[name] for name in coupon.channels]
        values[start : start + len(coupon.rows), :, columns] = coupon.values
        start += len(coupon.rows)
    values[~np.isfinite(values)] = np.nan

    rows["cycles"] = whole_if_possible(rows["cycles"])
    findings += _duplicates(rows)
    if target is not None:
        findings += label(rows, target, config["lives"])
    findings += _unmatched(
        config.get("corrections", ()), [*rows["file"], *(found.file for found in findings)]
    )
    context = _context(rows, config)
    names = [f"{measure}_c{number}" for measure in ("pw", "cc") for number in channels.values()]
    paper = pd.DataFrame(values[:, :2].reshape(len(rows), -1), columns=names)
    features = {
        "paper": pd.concat([paper, context], axis=1),
        "refined": pd.concat([_by_path(values[:, 2:], channels), context], axis=1),
    }
    return Dataset(rows.drop(columns="label"), features, findings_table(findings), channels)


def whole_if_possible(cycles: pd.Series) -> pd.Series:
    cycles = cycles.astype(float)
    return cycles.astype("int64") if ((cycles % 1 == 0) & (cycles < 2**62)).all() else cycles


def config_finding(detail: str) -> Finding:
    return Finding(coupon="", file="config", kind="config", action="flagged", detail=detail)


def _row_finding(row: pd.Series, kind: str, action: str, detail: str) -> Finding:
    return Finding(row["coupon"], row["file"], kind, action, detail)


def _unmatched(corrections: Sequence[Mapping[str, Any]], files: list[str]) -> list[Finding]:
    return [
        config_finding(f"the correction for {correction['file']!r} matches no file")
        for correction in corrections
        if not any(matches(file, correction["file"]) for file in files)
    ]


def _duplicates(rows: pd.DataFrame) -> list[Finding]:
    first = rows.groupby("signals")["file"].transform("first")
    return [
        _row_finding(row, "duplicate", "flagged", f"has the same signals as {first[i]}")
        for i, row in rows[rows["signals"].duplicated()].iterrows()
    ]


def label(rows: pd.DataFrame, target: str, lives: Mapping[Any, float]) -> list[Finding]:
    """Add `life` and `target`. D = n/N, the Palmgren-Miner index at one stress level."""
    configured = rows["coupon"].map({str(name): life for name, life in lives.items()})
    stated = configured.fillna(rows["life"])
    reached = rows.filter(["cycles", "left_out_at"]).max(axis=1)
    last = reached.groupby(rows["coupon"]).transform("max")
    rows["life"] = stated.fillna(last).astype(float)
    rows["life_stated"] = stated.notna()
    if target == "cycles":
        rows["target"] = rows["cycles"].astype(float)
    elif rows["label"].notna().any() or target != "D":
        rows["target"] = rows["label"].astype(float)
    else:
        rows["target"] = rows["cycles"] / rows["life"].clip(lower=1e-300)
    findings = [
        _row_finding(row, "label", "left out", f"has no {target}, so no model sees it")
        for _, row in rows[rows["target"].isna()].iterrows()
    ]
    findings += [
        config_finding(f"lives names {name!r}, which is no coupon here")
        for name in lives
        if str(name) not in set(rows["coupon"])
    ]
    return findings + [
        _row_finding(row, "label", "flagged", "lies beyond its coupon's life")
        for _, row in rows[(rows["cycles"] > rows["life"]) & (target == "D")].iterrows()
    ]


def _by_path(values: np.ndarray, channels: Mapping[str, int]) -> pd.DataFrame:
    """Each index by path, averaged over frequencies, and over all paths where there are several."""
    paths = path_numbers(channels)
    member = np.array([paths[path_of(name)] for name in channels])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        by_path = np.stack(
            [np.nanmean(values[:, :, member == p], axis=2) for p in paths.values()], 2
        )
        # A dead sensor says nothing of damage, so its paths take the recording's typical value.
        by_path = np.where(np.isnan(by_path), np.nanmedian(by_path, axis=2, keepdims=True), by_path)
    columns = {
        f"{index}_p{p}": by_path[:, i, p - 1]
        for i, index in enumerate(INDICES)
        for p in paths.values()
    }
    if len(paths) > 1:
        # These hold wherever the damage lies, which differs from coupon to coupon.
        for i, index in enumerate(INDICES):
            columns[f"{index}_mean"] = by_path[:, i].mean(axis=1)
            columns[f"{index}_spread"] = by_path[:, i].std(axis=1)
    return pd.DataFrame(columns)


def _context(rows: pd.DataFrame, config: Mapping[str, Any]) -> pd.DataFrame:
    """Stiffness, condition, layup and load, as far as the recordings state them."""
    columns: dict[str, Any] = {}
    layup, condition = rows["layup"], rows["condition"]
    stackings = {str(name): angles for name, angles in config["layups"].items()}
    layups = set(layup.dropna()) - {""}
    if known := layups & set(stackings):
        terms = {name: stiffness_terms(Ply(**config["ply"]), stackings[name]) for name in known}
        for column in STIFFNESS_COLUMNS:
            columns[column] = layup.map({name: terms[name][column] for name in known})
        layups |= set(stackings)
    if condition.notna().any():
        for number, name in enumerate(CONDITIONS):
            columns[f"condition_{number}"] = condition == name
        for name in sorted(set(condition.dropna()) - {"", *CONDITIONS}):
            suffix = f"_{name}" if name.isdigit() else name  # apart from the paper's 0 to 3
            columns[f"condition_{suffix}"] = condition == name
    for name in sorted(layups, key=natural_key):
        columns[f"layup_{name}"] = layup == name
    if rows.pop("states_load").any():
        columns["load"] = rows["load"].astype(float).mask(condition.isin(CONDITIONS[:3]), 0.0)
    return pd.DataFrame(columns, index=rows.index).astype(float)
