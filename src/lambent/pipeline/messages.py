"""The last words of a run."""

import shlex
from pathlib import Path

from lambent.files import read_json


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
