"""The first and the last words of a run."""

import shlex

from lambent.files import read_json
from lambent.models.catalogue import card
from lambent.pipeline.plan import Plan
from lambent.runs import layout

# For one fold at full effort, of a model that does not state its own.
_OTHER_MINUTES = 0.25


def opening(plan: Plan) -> str:
    target, effort = plan.config["target"], plan.config["effort"]
    data = "simulated data" if plan.source.kind == "demo" else plan.config["data"]
    text = f"Lambent: {target} from {data}, effort {effort}, into {plan.folder.resolve()}"
    if effort == "full":
        folds = len(plan.seeds) * sum(map(plan.folds, plan.protocols_of()))
        minutes = len(plan.seeds) * sum(
            _minutes(model, feature_set) * plan.folds(protocol)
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


def _minutes(model: str, feature_set: str) -> float:
    """A user's feature set is taken to cost what the paper's does."""
    known = card(model).full_minutes
    return known.get(feature_set, known.get("paper", _OTHER_MINUTES))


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
