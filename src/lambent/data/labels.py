"""Gives each row its life and its target, and finds what is wrong with them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lambent.findings import Action, Finding, FindingKind, config_finding


def whole_if_possible(cycles: pd.Series) -> pd.Series:
    cycles = cycles.astype(float)
    return cycles.astype("int64") if ((cycles % 1 == 0) & (cycles < 2**62)).all() else cycles


def row_finding(
    row: pd.Series, kind: FindingKind, detail: str, action: Action = Action.FLAGGED
) -> Finding:
    return Finding(kind, detail, action, row["coupon"], row["file"])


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
        row_finding(
            row, FindingKind.LABEL, f"has no {target}, so no model sees it", Action.LEFT_OUT
        )
        for _, row in rows[rows["target"].isna()].iterrows()
    ]
    findings += [
        config_finding(f"lives names {name!r}, which is no coupon here")
        for name in lives
        if str(name) not in set(rows["coupon"])
    ]
    return findings + [
        row_finding(row, FindingKind.LABEL, "lies beyond its coupon's life")
        for _, row in rows[(rows["cycles"] > rows["life"]) & (target == "D")].iterrows()
    ]


def lookalike_coupons(rows: pd.DataFrame) -> list[Finding]:
    """Names that differ only in case or spaces are kept apart, but are likely one coupon's."""
    firsts = rows.drop_duplicates("coupon")
    plain = firsts["coupon"].map(lambda name: "".join(name.casefold().split()))
    earlier = firsts["coupon"].groupby(plain).transform("first")
    return [
        row_finding(
            row,
            FindingKind.COUPON,
            f"{row['coupon']!r} and {earlier[i]!r} differ only in case or spaces, and are taken "
            "as two coupons",
        )
        for i, row in firsts[plain.duplicated()].iterrows()
    ]
