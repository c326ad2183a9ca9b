"""What a run that has started will make, from which its finished models are known."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from lambent.files import read_json, write_json
from lambent.runs import layout


@dataclass(frozen=True)
class Progress:
    """`record` is as much of `run.json` as is known at the start.

    `runs` has the files of fits of each model, protocol, feature set and seed. Those that are
    `pending` may still be an earlier run's.
    """

    record: dict[str, Any]
    runs: list[list[str]]
    pending: list[str]


def write_progress(folder: Path, progress: Progress) -> None:
    if progress.pending or (folder / layout.PLAN).exists():
        write_json(folder / layout.PLAN, asdict(progress))


def end_progress(folder: Path) -> None:
    """The run's own tables and record say it all now."""
    (folder / layout.PLAN).unlink(missing_ok=True)


def read_progress(folder: Path) -> Progress | None:
    """With only the runs that are done. None unless a run has fits that are not yet reported."""
    if not (started := _written(folder / layout.PLAN)):
        return None
    progress = Progress(**read_json(folder / layout.PLAN))
    pending = set(progress.pending)

    def is_done(file: str) -> bool:
        return _written(folder / file) >= (started if file in pending else 1)

    return Progress(progress.record, [own for own in progress.runs if all(map(is_done, own))], [])


def _written(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return 0
