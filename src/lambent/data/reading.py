"""Reads a coupon's recordings one at a time, corrected as the config says."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from lambent.data.nasa import read_mat
from lambent.data.traces import read_traces
from lambent.errors import InputError
from lambent.schema import Entry, Finding, Recording


def read_recording(entry: Entry) -> Recording:
    return read_traces(entry) if entry.traces else read_mat(entry)


def matches(file: str, pattern: str) -> bool:
    """By its whole path or its name alone."""
    return any(
        name == pattern or fnmatchcase(name, pattern) for name in (file, PurePosixPath(file).name)
    )


@dataclass(frozen=True)
class Reading:
    """How to treat the files. `unreadable` is `stop`, `skip`, or `list` to go on and report."""

    unreadable: str = "stop"
    corrections: Sequence[Mapping[str, Any]] = ()

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Reading":
        return cls(config["unreadable"], config["corrections"])

    def _correction(self, entry: Entry) -> dict[str, Any]:
        found = [one for one in self.corrections if matches(entry.file, one["file"])]
        return {key: value for correction in found for key, value in correction.items()}

    def baseline_first(self, entries: Iterable[Entry]) -> list[Entry]:
        """A marked baseline, and then the others by cycles."""

        def turn(entry: Entry) -> tuple[bool, float]:
            cycles = self._correction(entry).get("cycles", entry.cycles)
            return not entry.baseline, float(np.nan_to_num(cycles, nan=np.inf))

        return sorted(entries, key=turn)

    def recordings(
        self, entries: Iterable[Entry], note: Callable[[Finding], Any]
    ) -> Iterator[Recording]:
        """`note` is told of each recording that is corrected or left out."""
        for entry in entries:
            correction = self._correction(entry)
            reason = correction.get("reason", "the config says so")
            if correction.get("exclude"):
                note(Finding(entry.coupon, entry.file, "config", "left out", reason))
                continue
            try:
                recording = read_recording(entry)
            except InputError as error:
                note(self.given_up(entry, error))
                continue
            changes = {key: correction[key] for key in ("cycles", "condition") if key in correction}
            if changes:
                said = ", ".join(f"{key} set to {value}" for key, value in changes.items())
                note(Finding(entry.coupon, entry.file, "config", "corrected", f"{said}: {reason}"))
                pristine = recording.entry.pristine and "cycles" not in changes
                recording = replace(
                    recording, entry=replace(recording.entry, pristine=pristine, **changes)
                )
            yield recording

    def given_up(self, entry: Entry, error: InputError) -> Finding:
        """The finding for a recording that cannot be used, unless that is to stop the run."""
        if self.unreadable == "stop":
            advice = "To go on without it, set unreadable: skip in the config."
            raise InputError(f"{error}. {advice}") from error
        action = "left out" if self.unreadable == "skip" else "stops"
        cause = error.detail if error.path in (entry.file, *entry.paths[:1]) else str(error)
        return Finding(entry.coupon, entry.file, "unreadable", action, cause)
