"""The plan of a run that has started, from which its finished models are known."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from lambent.files import read_json, write_json
from lambent.runs import layout
from lambent.tuning.journal import latest_journals


@dataclass(frozen=True)
class Progress:
    """What a run that has started will make.

    `record` is as much of `run.json` as is known at the start. `runs` has the files of the fits for
    each model, protocol, feature set and seed.
    """

    record: dict[str, Any]
    runs: list[list[str]]


@dataclass(frozen=True)
class Search:
    """One model's search so far: its wildcards, each fold's journal, and its last change."""

    wildcards: dict[str, str]
    journals: dict[int, Path]
    written: int


def start_progress(folder: Path, progress: Progress) -> None:
    """Note that a run has started. One that resumes the same plan keeps its first start."""
    file = folder / layout.PLAN
    if not (file.exists() and read_json(file) == asdict(progress)):
        write_json(file, asdict(progress))


def end_progress(folder: Path) -> None:
    """Note that the run's own tables and report are current."""
    (folder / layout.PLAN).unlink(missing_ok=True)


def read_progress(folder: Path) -> Progress | None:
    """Return the plan with only the runs that are done, or None if the run is finished."""
    if not (started := written_at(folder / layout.PLAN)):
        return None
    plan = read_json(folder / layout.PLAN)
    done = [
        files
        for files in plan["runs"]
        if all(written_at(folder / file) >= started for file in files)
    ]
    return Progress(plan["record"], done)


def searches_under_way(folder: Path) -> list[Search]:
    """Return the searches that this run has begun, of the models that are not done yet."""
    if (progress := read_progress(folder)) is None:
        return []
    started, searches = written_at(folder / layout.PLAN), []
    for files in read_json(folder / layout.PLAN)["runs"]:
        if files in progress.runs:
            continue
        parts = [layout.wildcards_of(layout.FITTED, file) for file in files]
        journals: dict[int, Path] = {}
        for part in parts:
            journals |= latest_journals(folder / layout.JOURNALS.format(**part), started)
        if journals:
            searches.append(Search(parts[0], journals, max(map(written_at, journals.values()))))
    return searches


def written_at(path: Path) -> int:
    """Return the time of a file's last change, or 0 if it does not exist."""
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return 0
