"""The messages with which a run opens and closes."""

import shlex
from pathlib import Path

from lambent.driver.guards import stored_facts
from lambent.driver.plan import Plan
from lambent.models.catalogue import full_minutes
from lambent.pipeline.job import FAILED
from lambent.runs import layout


def opening(plan: Plan) -> str:
    """Return the run's opening message, with its warnings and, at full effort, its cost."""
    target, effort = plan.config["target"], plan.config["effort"]
    data = "simulated data" if plan.source.kind == "demo" else plan.config["data"]
    text = f"Lambent: {target} from {data}, effort {effort}, into {plan.folder.resolve()}"
    text += "".join(f"\n{credit}" for credit in plan.source.credits)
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
            f"\nThis searches the paper's ranges on up to {folds} fold{'s' if folds > 1 else ''}. "
            f"At NASA's size expect roughly {cost}. It can be stopped and resumed."
        )
    return "\n".join([text, *(f"Warning: {warning}" for warning in plan.warnings)])


def closing(
    plan: Plan, has_reported: bool, is_current: bool, scored: list[str], skipped: dict[Path, str]
) -> str:
    """Return the closing message of a run that succeeded.

    It gives only scores that this call wrote, which shows that they are current: the report's, or
    else those of the `scored` models. `skipped` says why figures and tables are absent.
    """
    folder, lines = plan.folder.absolute(), []
    if has_reported:
        lines += [
            (folder / layout.SUMMARY).read_text("utf-8"),
            f"Report: {folder / layout.REPORT}",
            f"MLflow: lambent ui {shlex.quote(str(folder))}",
        ]
    else:
        for model in scored:
            lines.append((folder / layout.MODEL_SCORE.format(model=model)).read_text("utf-8"))
        tables = [file for file in skipped if file.suffix[1:] in layout.TABLE_KINDS]
        reasons = {file.stem: reason for file, reason in skipped.items() if file not in tables}
        lines += [f"The figure {name} is not drawn: {why}." for name, why in reasons.items()]
        if names := ", ".join(dict.fromkeys(file.stem for file in tables)):
            lines.append(f"These tables have no rows, and so no files: {names}.")
        if not is_current and (folder / layout.REPORT).exists():
            lines.append(
                "The report is now out of date. Run again with no target to bring it up to date."
            )
    lines += [f"Warning: {warning}" for warning in plan.warnings]
    problem = stored_facts(folder / layout.PUBLISHED, "problem").get("problem")
    if problem and plan.jobs["publish_runs"]:
        lines.append(f"Warning: {problem} Nothing is lost; run again to copy the runs to it.")
    return "\n".join(["", *lines, f"Outputs: {folder}"])


def failures(plan: Plan) -> str:
    """Return the closing message of a failed run: the causes that its jobs left, and advice."""
    cause_files = sorted((plan.folder / layout.LOGS).rglob(f"*.log{FAILED}"))
    causes = dict.fromkeys(
        filter(None, (path.read_text("utf-8", "replace") for path in cause_files))
    )
    advice = "Finished work is kept: run the same command again to go on."
    return "\n".join(["", *(f"Error: {cause}" for cause in causes), advice])
