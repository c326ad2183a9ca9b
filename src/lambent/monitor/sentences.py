"""A model's quality and a coupon's state, in words for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def counted_recordings(count: int, simulated: bool) -> str:
    return f"{count} simulated recordings" if simulated else f"{count} recordings"


def assessment_sentence(found: Mapping[str, Any]) -> str:
    recordings = counted_recordings(found["recordings"], found["simulated"])
    coupons = "1 coupon" if found["coupons"] == 1 else f"{found['coupons']} coupons"
    return (
        f"Fitted on {recordings} of {coupons}. "
        "With {held_out} held out, its error in {target} is {rmse:.3g} "
        "(RMSE; the mean's is {mean_rmse:.3g}), R² is {r2:.2f}, "
        "and its {nominal_coverage:.0%} intervals held {coverage:.0%} of the true values."
    ).format(**found)


def latest_sentences(rows: pd.DataFrame, target: str, coverage: float) -> list[str]:
    """Of a coupon's last recording."""
    last = rows.sort_values("cycles", kind="stable").iloc[-1]
    when = f"At {last['cycles']:,.0f} cycles" if pd.notna(last["cycles"]) else f"In {last['file']}"
    sentences = [
        f"{when}, {target} is {last['prediction']:.3g} ({coverage:.0%} interval "
        f"{last['lower']:.3g} to {last['upper']:.3g})."
    ]
    if pd.notna(last.get("remaining_cycles")):
        if last["life_bounded"]:
            sentences.append(
                f"About {last['remaining_cycles']:,.0f} cycles remain "
                f"({last['remaining_lower']:,.0f} to {last['remaining_upper']:,.0f})."
            )
        else:
            sentences.append(
                f"The recordings cannot yet bound the remaining life. Other coupons' lives suggest "
                f"{last['remaining_cycles']:,.0f} cycles, and at least "
                f"{last['remaining_lower']:,.0f}."
            )
    if last["out_of_range"]:
        sentences.append(
            "This recording is unlike all that the model has seen; do not rely on the estimate."
        )
    if len(rows) == 1:
        sentences.append(
            "It is the coupon's only recording and so its own baseline, which shows no damage."
        )
    return sentences
