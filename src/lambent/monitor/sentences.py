"""A model's quality and a coupon's state, in words for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def assessment_sentence(found: Mapping[str, Any]) -> str:
    return (
        f"Fitted on {found['recordings']} {'simulated ' * found['simulated']}recordings of "
        f"{found['coupons']} "
        f"coupon{'s' * (found['coupons'] != 1)}. With {found['held_out']} held out, its error "
        f"in {found['target']} is "
        f"{found['rmse']:.3g} (RMSE; the mean's is {found['mean_rmse']:.3g}), R² is "
        f"{found['r2']:.2f}, and its "
        f"{found['nominal_coverage']:.0%} intervals held {found['coverage']:.0%} of the true "
        "values."
    )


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
