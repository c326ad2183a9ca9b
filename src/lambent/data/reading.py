"""Reads a coupon's recordings one at a time, corrected as the config says."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lambent.data.nasa import read_mat
from lambent.data.traces import read_intact, read_traces
from lambent.errors import InputError
from lambent.findings import Action, Finding, FindingKind
from lambent.names import matches
from lambent.schema import Entry, LeftOut, Mark, Recording


def read_recording(entry: Entry) -> Recording:
    """Read an entry's recording, from a manifest's traces or from a file in NASA's layout."""
    return read_traces(entry) if entry.traces else read_mat(entry)


@dataclass(frozen=True)
class Reading:
    """The config's settings for reading recordings.

    `unreadable` is `stop`, `skip`, or `list` to go on and report. With `keeps_intact`, a recording
    that would be left out keeps those of its files that can be read.
    """

    unreadable: str = "stop"
    corrections: Sequence[Mapping[str, Any]] = ()
    keeps_intact: bool = False

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Reading":
        return cls(config["unreadable"], config["corrections"])

    def _correction(self, entry: Entry) -> dict[str, Any]:
        """Return the corrections that match the entry's file, merged so that later ones win."""
        matching = [
            candidate for candidate in self.corrections if matches(entry.file, candidate["file"])
        ]
        return {key: value for correction in matching for key, value in correction.items()}

    def _cycles(self, entry: Entry) -> float:
        stated = self._correction(entry).get("cycles", entry.cycles)
        return math.inf if math.isnan(stated) else float(stated)

    def last_checkpoint(self, ordered: Sequence[Entry]) -> int:
        """Return the place at which the last checkpoint begins. An undated recording is one."""
        start = max(len(ordered) - 1, 0)
        while start and self._cycles(ordered[start - 1]) == self._cycles(ordered[-1]) < math.inf:
            start -= 1
        return start

    def baseline_first(self, entries: Iterable[Entry]) -> list[Entry]:
        """Return the earliest marked baseline, and then the other entries by cycles."""

        ordered = sorted(entries, key=self._cycles)
        baseline = next((entry for entry in ordered if entry.mark == Mark.BASELINE), None)
        return sorted(ordered, key=lambda entry: entry is not baseline)

    def in_turn(self, entries: Iterable[Entry]) -> Iterator[Recording | LeftOut]:
        """Read one coupon's recordings one at a time, the baseline first."""
        return map(self.read, self.baseline_first(entries))

    def read(self, entry: Entry) -> Recording | LeftOut:
        """Return the recording with the config's corrections, or why it is left out."""
        correction = self._correction(entry)
        reason = correction.get("reason", "the config says so")
        changes: dict[str, Any] = {
            key: correction[key] for key in ("cycles", "condition") if key in correction
        }
        if correction.get("exclude"):
            excluded = Finding(FindingKind.CONFIG, reason, Action.LEFT_OUT)
            return LeftOut(replace(entry, **changes), excluded.about(entry.coupon, entry.file))
        try:
            recording = read_recording(entry)
        except InputError as error:
            left_out = self.give_up(replace(entry, **changes), error)
            if not self.keeps_intact or not (intact := read_intact(entry)):
                return left_out
            recording = intact
        if not changes:
            return recording
        summary = ", ".join(f"{key} set to {value}" for key, value in changes.items())
        corrected = Finding(FindingKind.CONFIG, f"{summary}: {reason}", Action.CORRECTED)
        if "cycles" in changes and recording.entry.mark == Mark.PRISTINE:
            changes["mark"] = Mark.NONE
        return replace(
            recording,
            entry=replace(recording.entry, **changes),
            findings=(corrected.about(entry.coupon, entry.file), *recording.findings),
        )

    def give_up(self, entry: Entry, error: InputError) -> LeftOut:
        """Leave out a recording that cannot be used, or raise if that is to stop the run."""
        if self.unreadable == "stop":
            advice = "To go on without it, set unreadable: skip in the config."
            raise InputError(f"{error}. {advice}") from error
        action = Action.LEFT_OUT if self.unreadable == "skip" else Action.STOPS
        cause = error.detail if error.path in (entry.file, *entry.paths[:1]) else str(error)
        return LeftOut(
            entry, Finding(FindingKind.UNREADABLE, cause, action, entry.coupon, entry.file)
        )
