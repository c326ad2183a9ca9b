"""The finished trials of a search, a JSON line each, from which it resumes."""

import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from lambent.errors import refusal
from lambent.files import write_text

FORMAT = 2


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
