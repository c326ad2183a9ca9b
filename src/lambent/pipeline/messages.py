"""The first and the last words of a run."""

import shlex
from pathlib import Path

from lambent.files import read_json
from lambent.pipeline.plan import Plan
from lambent.runs import layout

# Minutes for one fold of 1,495 recordings, from docs/measurements.md. The other models take little.
_FULL_MINUTES = {
    "paper": {"lightgbm": 7, "xgboost": 4, "nn_15": 7, "nn_n": 5},
    "refined": {"lightgbm": 3, "xgboost": 2, "nn_15": 6, "nn_n": 3},
}
_OTHER_MINUTES = 0.25


def opening(plan: Plan) -> str:
    target, effort = plan.config["target"], plan.config["effort"]
    data = "simulated data" if plan.source.kind == "demo" else plan.config["data"]
    text = f"Lambent: {target} from {data}, effort {effort}, into {plan.folder}"
    if effort == "full":
        folds = len(plan.seeds) * sum(map(plan.folds, plan.effort["protocols"]))
        minutes = len(plan.seeds) * sum(
            _FULL_MINUTES[feature_set].get(model, _OTHER_MINUTES) * plan.folds(protocol)
            for feature_set in plan.feature_sets
            for model in plan.config["models"]
            for protocol in plan.protocols_of(model)
        )
        cost = f"{minutes / 60:.0f} CPU hours" if minutes >= 120 else f"{minutes:.0f} CPU minutes"
        text += (
            f"\nThis searches the paper's ranges on up to {folds} fold{'s' * (folds > 1)}. "
            f"At NASA's size expect roughly {cost}. It can be stopped and resumed."
        )
    return text


def closing(folder: Path) -> str:
    folder, lines = folder.absolute(), []
    summary, published = folder / layout.SUMMARY, folder / layout.PUBLISHED
    scores = folder / layout.TABLE.format(name="scores", kind="csv")
    if summary.exists() and scores.exists() and summary.stat().st_mtime >= scores.stat().st_mtime:
        lines += [
            summary.read_text("utf-8"),
            f"Report: {folder / layout.REPORT}",
            f"MLflow: lambent ui {shlex.quote(str(folder))}",
        ]
    if published.exists() and (problem := read_json(published)["problem"]):
        published.unlink()
        lines.append(f"Warning: {problem} Nothing is lost; run again to copy the runs to it.")
    return "\n".join(["", *lines, f"Outputs: {folder}"])
