"""Computes the Palmgren–Miner sum that an S–N curve gives.

By that curve, n cycles at a stress S spend as much life as n·N(S₀)/N(S) at S₀. Those are a coupon's
equivalent cycles, and D = Σ nᵢ/Nᵢ is their share of those that it had run when it failed.

The functions take rows with `coupon`, `cycles` and `stress`, and some need `life` and `runout`.
A column `left_out_stresses` has each coupon's `LeftOutStresses`.
"""

import numpy as np
import pandas as pd

from lambent.fatigue.curve import SNCurve

# D counts as proportional to the cycles if it is nowhere further than this from being so.
_ROUNDING = 0.03


def has_several_stresses(rows: pd.DataFrame) -> bool:
    """Return whether the rows that follow some cycles state more than one stress."""
    return "stress" in rows and _checkpoints(rows)["stress"].nunique() > 1


def is_censored(rows: pd.DataFrame) -> pd.Series:
    """Return which rows are a run-out's, with a D that only its unknown life could give."""
    return rows["runout"] & rows["derived"] & rows["cycles"].notna()


def blocks_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the `cycles` that each coupon ran at each `stress` in turn, up to its `life`.

    The cycles after its last checkpoint are taken to be at that checkpoint's stress.
    """
    steps = _checkpoints(rows)
    life = steps["coupon"].map(rows.groupby("coupon")["life"].first())
    is_last = ~steps["coupon"].duplicated(keep="last")
    end = steps["cycles"].clip(upper=life).mask(is_last, life)
    steps["cycles"] = end - end.groupby(steps["coupon"]).shift(fill_value=0)
    steps = steps[steps["cycles"] > 0]
    block = steps[["coupon", "stress"]].ne(steps[["coupon", "stress"]].shift()).any(axis=1).cumsum()
    return steps.groupby(block).agg({"coupon": "first", "stress": "first", "cycles": "sum"})


def stress_range_so_far(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return the least and the greatest stress at which each row's coupon has run so far."""
    stresses = _checkpoints(rows).set_index(["coupon", "cycles"])["stress"].groupby("coupon")
    places = pd.MultiIndex.from_frame(rows[["coupon", "cycles"]].astype({"cycles": float}))
    return (
        stresses.cummin().reindex(places).set_axis(rows.index),
        stresses.cummax().reindex(places).set_axis(rows.index),
    )


def _checkpoints(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the stress of each coupon's checkpoints after cycle 0, in order of cycles."""
    cells = rows.reindex(columns=["coupon", "left_out_stresses"]).dropna().drop_duplicates()
    left_out = [
        (coupon, *checkpoint)
        for coupon, cell in cells.to_numpy()
        for checkpoint in cell.checkpoints
    ]
    run = rows.loc[rows["cycles"] > 0, ["coupon", "cycles", "stress"]].astype({"cycles": float})
    if left_out:
        run = pd.concat([run, pd.DataFrame(left_out, columns=run.columns)])
    return run.groupby(["coupon", "cycles"], as_index=False)[["stress"]].first()


def in_equivalent_cycles(rows: pd.DataFrame, curve: SNCurve | None) -> pd.DataFrame:
    """Return the rows with each count of cycles as one at the curve's reference stress."""
    if curve is None:
        return rows
    counts = rows.filter(["cycles", "life", "reference_cycles"]).astype(float)
    for coupon, steps in _checkpoints(rows).groupby("coupon"):
        weights, known = curve.weight(steps["stress"].to_numpy()), np.r_[0, steps["cycles"]]
        coupon_counts = counts[rows["coupon"] == coupon]
        within = np.interp(coupon_counts, known, np.r_[0, np.cumsum(np.diff(known) * weights)])
        counts.loc[coupon_counts.index] = (
            within + (coupon_counts - known[-1]).clip(lower=0) * weights[-1]
        )
    return rows.assign(**counts)


def with_miner_sum(rows: pd.DataFrame, curve: SNCurve | None) -> pd.DataFrame:
    """Return the rows with D as Miner's sum, in the labelled rows where it is `derived`."""
    if curve is None:
        return rows
    spent = in_equivalent_cycles(rows, curve)
    chosen = rows["derived"] & rows["target"].notna()
    return rows.assign(target=rows["target"].mask(chosen, spent["cycles"] / spent["life"]))


def is_proportional(rows: pd.DataFrame) -> bool:
    """Return whether each coupon's `target` is proportional to its cycles."""
    known = rows.dropna(subset=["cycles", "target"])
    cycles, damage, coupons = known["cycles"].astype(float), known["target"], known["coupon"]
    product, square = (
        terms.groupby(coupons).transform("sum") for terms in (cycles * damage, cycles**2)
    )
    return bool(((damage - (product / square).fillna(0) * cycles).abs() <= _ROUNDING).all())
