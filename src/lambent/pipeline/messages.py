"""The first and the last words of a run."""

import shlex
from pathlib import Path

from lambent.files import read_json
from lambent.pipeline.plan import Plan

# A rough guess for 1,495 recordings and both feature sets; docs/measurements.md has its basis.
_FULL_CPU_HOURS_A_FOLD = 1.0


def opening(plan: Plan) -> str:
    target, effort = plan.config["target"], plan.config["effort"]
    data = "simulated data" if plan.kind == "demo" else plan.config["data"]
    text = f"Lambent: {target} from {data}, effort {effort}, into {plan.folder}"
    if effort == "full":
        folds = len(plan.seeds) * sum(map(plan.folds, plan.effort["protocols"]))
        text += (
            f"\nThis searches the paper's ranges on up to {folds} folds. At NASA's size expect "
            f"roughly {folds * _FULL_CPU_HOURS_A_FOLD:.0f} CPU hours. It can be resumed."
        )
    return text


def closing(folder: Path) -> str:
    folder, lines = folder.absolute(), []
    summary, published = folder / "work/summary.txt", folder / "work/published.json"
    if (
        summary.exists()
        and (folder / "tables/scores.csv").exists()
        and summary.stat().st_mtime >= (folder / "tables/scores.csv").stat().st_mtime
    ):
        lines += [
            summary.read_text("utf-8"),
            f"Report: {folder / 'report.html'}",
            f"MLflow: lambent ui {shlex.quote(str(folder))}",
        ]
    if published.exists() and (problem := read_json(published)["problem"]):
        published.unlink()
        lines.append(f"Warning: {problem} Nothing is lost; run again to copy the runs to it.")
    return "\n".join(["", *lines, f"Outputs: {folder}"])
