"""The finished trials of a search, a JSON line each, from which it resumes."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from lambent.errors import refusal
from lambent.files import read_json, write_json, write_text

FORMAT = 2
# In a folder of journals, this file counts the jobs that have finished their searches there.
_FINISHED = "finished.json"


@dataclass(frozen=True)
class Trial:
    """One setting tried at one budget. A failed trial has an `error` and no `loss`.

    `started` is in seconds since 1970. Format 1 kept neither that nor `cpu_seconds`.
    """

    number: int
    parameters: dict[str, Any]
    budget: float
    model_based_pick: bool
    seconds: float
    loss: float | None = None
    error: str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    started: float | None = None
    cpu_seconds: float | None = None


def _finished(folder: Path) -> int:
    return int(read_json(folder / _FINISHED)) if (folder / _FINISHED).exists() else 0


def journal_of(folder: Path, fold: int, digest: str) -> Path:
    """Return the journal of a fold's search, which exists only if that search was cut off.

    `digest` stands for all that bears on the search.
    """
    return folder / f"fold{fold}-{digest}-{_finished(folder) + 1}.jsonl"


def finish_searches(folder: Path) -> None:
    """Note that the folder's searches are finished. Their journals stay, but never resume."""
    write_json(folder / _FINISHED, _finished(folder) + 1)


def latest_journals(folder: Path, since_ns: int) -> dict[int, Path]:
    """Return each fold's latest journal, if that was written to since this time."""
    written = {path: path.stat().st_mtime_ns for path in folder.glob("fold*.jsonl")}
    return {
        int(path.name.removeprefix("fold").partition("-")[0]): path
        for path in sorted(written, key=written.__getitem__)
        if written[path] >= since_ns
    }


def read_journal(path: Path) -> list[Trial]:
    """Read a journal's trials, if it exists. A last line that a crash tore is dropped."""
    trials = []
    for line in path.read_bytes().splitlines() if path.exists() else []:
        try:
            record = json.loads(line)
        except ValueError:
            break
        if record.pop("format") > FORMAT:
            raise refusal(path, "was written by a newer Lambent; upgrade, or delete it")
        trials.append(Trial(**record))
    return trials


def _line(trial: Trial) -> str:
    return json.dumps({"format": FORMAT} | asdict(trial)) + "\n"


def rewrite_journal(path: Path, trials: list[Trial]) -> None:
    """Replace the journal's contents with these trials."""
    write_text(path, "".join(map(_line, trials)))


def append_trial(path: Path, trial: Trial) -> None:
    """Append a trial to the journal, and wait until it is on the disk."""
    with path.open("a", encoding="utf-8") as journal:
        journal.write(_line(trial))
        journal.flush()
        os.fsync(journal.fileno())
