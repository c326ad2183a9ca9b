"""The first and the last words of a run."""

import shlex
from collections.abc import Mapping
from typing import Any

from lambent.files import read_json
from lambent.pipeline.costs import full_minutes
from lambent.pipeline.plan import Plan
from lambent.runs import layout


def opening(plan: Plan, last: Mapping[str, Any] | None = None) -> str:
    """`last` is the record of the run that the folder holds, if any."""
    target, effort = plan.config["target"], plan.config["effort"]
    data = "simulated data" if plan.source.kind == "demo" else plan.config["data"]
    text = f"Lambent: {target} from {data}, effort {effort}, into {plan.folder.resolve()}"
    if last and (old := last["config"])["target"] != target:
        text += (
            f"\nThis replaces the results for {old['target']} in that folder. To keep them, stop "
            "it now and set another out."
        )
    if effort == "full":
        folds = len(plan.seeds) * sum(map(plan.folds, plan.protocols_of()))
        minutes = len(plan.seeds) * sum(
            full_minutes(model, feature_set) * plan.folds(protocol)
            for feature_set in plan.feature_sets
            for model in plan.config["models"]
            for protocol in plan.protocols_of(model)
        )
        cost = f"{minutes / 60:.0f} CPU hours" if minutes >= 120 else f"{minutes:.0f} CPU minutes"
        text += (
            f"\nThis searches the paper's ranges on up to {folds} fold{'s' * (folds > 1)}. "
            f"At NASA's size expect roughly {cost}. It can be stopped and resumed."
        )
    return "\n".join([text, *(f"Warning: {warning}" for warning in plan.warnings)])


def closing(plan: Plan) -> str:
    folder, lines = plan.folder.absolute(), []
    summary, published = folder / layout.SUMMARY, folder / layout.PUBLISHED
    scores = folder / layout.TABLE.format(name="scores", kind="csv")
    if summary.exists() and scores.exists() and summary.stat().st_mtime >= scores.stat().st_mtime:
        lines += [
            summary.read_text("utf-8"),
            f"Report: {folder / layout.REPORT}",
            f"MLflow: lambent ui {shlex.quote(str(folder))}",
        ]
    lines += [f"Warning: {warning}" for warning in plan.warnings]
    if published.exists() and (problem := read_json(published)["problem"]):
        published.unlink()
        lines.append(f"Warning: {problem} Nothing is lost; run again to copy the runs to it.")
    return "\n".join(["", *lines, f"Outputs: {folder}"])
