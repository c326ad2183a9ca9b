"""Gives each row its life and its target, and finds what is wrong with them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lambent.errors import refusal
from lambent.fatigue.fitting import fit_sn_curve
from lambent.fatigue.miner import has_several_stresses, is_censored, is_proportional, with_miner_sum
from lambent.findings import Action, Finding, FindingKind, config_finding

_MOST_NAMED = 20
_SAME_DAMAGE = 0.006


def whole_if_possible(cycles: pd.Series) -> pd.Series:
    """Return the cycles as integers if all of them are whole, and otherwise as floats."""
    cycles = cycles.astype(float)
    return cycles.astype("int64") if ((cycles % 1 == 0) & (cycles < 2**62)).all() else cycles


def row_finding(
    row: pd.Series, kind: FindingKind, detail: str, action: Action = Action.FLAGGED
) -> Finding:
    """Return a finding about this row's coupon and file."""
    return Finding(kind, detail, action, row["coupon"], row["file"])


def settle_tests(rows: pd.DataFrame, where: str) -> None:
    """Make `runout` say of each row whether its coupon ran out, and check and fill `stress`.

    `end_stated` says whether the data tells either way how that coupon's test ended.
    """
    ends = rows["runout"].groupby(rows["coupon"]).transform("max")
    rows["runout"], rows["end_stated"] = ends == 1, ends.notna()
    run = rows[rows["cycles"] > 0]
    for _, row in run[(run["stress"] <= 0) | np.isinf(run["stress"])].iterrows():
        raise refusal(where, f"stress must be above 0, and is {row['stress']:g} for {_place(row)}")
    # No cycles lead up to a baseline, so its stress may be 0 or empty.
    rows["stress"] = rows["stress"].where(rows["stress"] > 0)
    if run["stress"].isna().all():
        return
    checkpoint, coupon = (run.groupby(keys)["stress"] for keys in (["coupon", "cycles"], "coupon"))
    for _, row in run[checkpoint.transform("nunique") > 1].iterrows():
        raise refusal(where, f"gives two stresses for {_place(row)}")
    constant = coupon.transform("first").where(coupon.transform("nunique") == 1)
    rows.loc[run.index, "stress"] = filled = checkpoint.transform("first").fillna(constant)
    for _, row in run[filled.isna()].iterrows():
        raise refusal(where, f"gives no stress for {_place(row)}, though it does elsewhere")


def _place(row: pd.Series) -> str:
    return f"coupon {row['coupon']} at {row['cycles']:,.0f} cycles"


def unsettled_lives(rows: pd.DataFrame, lives: Mapping[Any, float]) -> str:
    """Return what is wrong if only some coupons have a `life`, and nothing says why."""
    has_life = rows["life"].groupby(rows["coupon"]).transform("count") > 0
    is_open = ~has_life & ~rows["end_stated"] & ~rows["coupon"].isin(list(map(str, lives)))
    if not (has_life.any() and is_open.any()):
        return ""
    names = list(rows["coupon"][is_open].unique())
    listed = ", ".join(names[:_MOST_NAMED]) + (
        f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    )
    return (
        f"life is empty for {listed}, but not for the other coupons. Give their lives, or say in "
        "a column runout whether each ran out (yes) or failed at its last cycle (no)"
    )


def with_lives(rows: pd.DataFrame, lives: Mapping[Any, float]) -> pd.DataFrame:
    """Return the rows with each coupon's `life`, which for a run-out is only a lower bound."""
    configured = rows["coupon"].map({str(name): life for name, life in lives.items()})
    stated = configured.fillna(rows["life"]).fillna(
        rows["life"].groupby(rows["coupon"]).transform("first")
    )
    reached = rows.filter(["cycles", "left_out_at"]).max(axis=1)
    last = reached.groupby(rows["coupon"]).transform("max")
    life = stated.fillna(last).astype(float)
    return rows.assign(
        life=life.mask(rows["runout"], np.fmax(life, last)), life_stated=stated.notna()
    )


def _damage(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with D as their `target`: the user's labels, or else the share of life.

    It is `derived` where it rests on other coupons, so that each fold must work it out again: for
    a run-out, whose share of life is unknown whatever its own D says, and at several stresses.
    """
    shares = rows["cycles"] / rows["life"].clip(lower=1e-300)
    is_mixed = has_several_stresses(rows)
    derived = rows.assign(target=shares.mask(rows["runout"]), derived=rows["runout"] | is_mixed)
    if is_mixed and derived["target"].notna().any():
        derived = with_miner_sum(derived, fit_sn_curve(rows))
    if rows["label"].isna().all():
        return derived
    labelled = rows.assign(target=rows["label"].astype(float))
    agrees = not ((labelled["target"] - derived["target"]).abs() > _SAME_DAMAGE).any()
    unknown = rows["runout"] & (agrees or is_proportional(labelled))
    is_derived = unknown | (agrees and is_mixed)
    return labelled.assign(target=labelled["target"].mask(unknown), derived=is_derived)


def label(rows: pd.DataFrame, target: str, lives: Mapping[Any, float], where: str) -> list[Finding]:
    """Add `life`, `target` and `derived` to the rows, and return the findings.

    `life_stated` and `label_stated` say whether the data gave those itself.
    """
    if target == "D" and rows["label"].isna().all() and (cause := unsettled_lives(rows, lives)):
        raise refusal(where, cause)
    labelled = with_lives(rows, lives)
    if target == "D":
        labelled = _damage(labelled)
    else:
        values = labelled["cycles" if target == "cycles" else "label"].astype(float)
        labelled = labelled.assign(target=values, derived=False)
    for name in ("life", "life_stated", "target", "derived"):
        rows[name] = labelled[name]
    rows["label_stated"] = rows["label"].notna()
    findings = [
        row_finding(
            row, FindingKind.LABEL, f"has no {target}, so no model sees it", Action.LEFT_OUT
        )
        for _, row in rows[rows["target"].isna() & ~is_censored(rows)].iterrows()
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
    """Return a finding for each coupon whose name differs from another's only in case or spaces.

    Such names are kept apart, but are likely one coupon's.
    """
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
