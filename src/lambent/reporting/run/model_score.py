"""Says in a few lines how one model scores."""

import pandas as pd

from lambent.evaluation.protocols import protocol_named


def model_score(model: str, scores: pd.DataFrame, target: str, simulated: bool) -> str:
    """Return a model's R² and its interval, with a line for each protocol and feature set."""
    data = " on simulated data" if simulated else ""
    lines = [f"R² of {model} for {target}{data}"]
    for row in scores.to_dict("records"):
        case = f"{protocol_named(row['protocol']).situation}, {row['feature_set']} features"
        line = f"{case}: {row['r2']:.3f}"
        if pd.notna(row["r2_low"]):
            line += f" (95% interval {row['r2_low']:.2f} to {row['r2_high']:.2f})"
        lines.append(line)
    return "\n".join(lines) + "\n"
