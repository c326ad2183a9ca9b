"""Brings a watched coupon up to date, from where its stored state leaves off."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lambent.baselines.history import History
from lambent.baselines.references import BaselineSet
from lambent.data.reading import Reading
from lambent.detection.followed import MOST_JUDGEMENTS, Followed
from lambent.detection.mapping import Maps
from lambent.detection.packets import Packets, packets_of
from lambent.detection.verdicts import Judge
from lambent.features.coupon import Coupon
from lambent.findings import FindingKind
from lambent.packing import copied
from lambent.schema import Channel, Entry, LeftOut, Recording
from lambent.signals.conform import on_channels
from lambent.signals.settings import SignalSettings
from lambent.storage.cache import State, Stored


@dataclass(frozen=True)
class Resumer:
    """What all coupons are followed with. Given any `channels`, only those are measured.

    `counted` is called for each recording that is read.
    """

    config: Mapping[str, Any]
    signal_settings: SignalSettings
    channels: Sequence[Channel]
    maps: Maps
    counted: Callable[[], Any]

    def resumed(self, stored: Stored, entries: Sequence[Entry], digests: np.ndarray) -> Stored:
        """Return a coupon with these entries, which are in turn, reading as few as may be."""
        reading = Reading.of(self.config)
        last = reading.last_checkpoint(entries)
        # A rollback must find all that a page could show of the checkpoint before the last.
        settled = reading.last_checkpoint(entries[:last])
        valid = self._valid(stored, entries, digests, last)
        if valid == len(entries) == len(stored.digests):
            return stored
        usable = [state for state in stored.states if state.turn <= valid]
        if not any(state.turn <= last for state in usable) or len(entries) < len(stored.digests):
            usable = [self._new_state()]
        before = [state for state in usable if state.turn <= last][-1]
        state = copied(usable[-1])
        followed = stored.followed.before(state.turn)
        failed = [turn for turn in stored.failed if turn < state.turn]
        for turn in range(state.turn, len(entries)):
            if turn == last or len(state.judge.judgements) >= MOST_JUDGEMENTS:
                followed = self._drained(followed, state.judge).thinned(min(turn, settled))
            if turn == last:
                before = copied(state)
            reading = self._reading(turn >= last)
            recording = self._read(reading, entries[turn])
            failed += [turn] if _has_failed(recording) else []
            state.coupon.add(recording, reading.give_up, state.judge)
        followed, packets = self._drained(followed, state.judge), stored.packets
        if _first_baseline(state) is not _first_baseline(usable[-1]):
            packets = self._packets(state)
        return Stored(
            digests, followed, [before, state], failed, packets if _first_baseline(state) else None
        )

    def _packets(self, state: State) -> Packets | None:
        if not (baseline := _first_set(state)):
            return None
        return packets_of(baseline, self.maps.geometry(baseline.recording.channels, 1), self.config)

    def _new_state(self) -> State:
        watch = self.config["watch"]
        return State(
            Coupon(History(self.signal_settings)), Judge(watch["false_alarm_rate"], watch["floor"])
        )

    def _reading(self, is_last: bool) -> Reading:
        """Return how to read a checkpoint. The files of the last may still be being written."""
        reading = replace(Reading.of(self.config), keeps_intact=True)
        return replace(reading, unreadable="skip") if is_last else reading

    def _read(self, reading: Reading, entry: Entry) -> Recording | LeftOut:
        self.counted()
        read = reading.read(entry)
        if not self.channels or isinstance(read, LeftOut):
            return read
        kept = tuple(channel for channel in read.channels if channel in self.channels)
        return on_channels(read, kept or tuple(self.channels))

    def _valid(
        self, stored: Stored, entries: Sequence[Entry], digests: np.ndarray, last: int
    ) -> int:
        """Return for how many of the first entries the stored results still hold.

        A file may have failed for a passing cause, such as a network fault, so it is tried again.
        """
        count = min(len(digests), len(stored.digests))
        valid = int(np.r_[digests[:count] != stored.digests[:count], True].argmax())
        for turn in stored.failed:
            if turn < valid and not _has_failed(self._reading(turn >= last).read(entries[turn])):
                return turn
        ledger = stored.followed.ledger
        if len(ledger) and self.config["unreadable"] == "stop":
            return int(
                ledger["turn"][ledger["is_unreadable"] & (ledger["turn"] < last)].min(initial=valid)
            )
        return valid

    def _drained(self, followed: Followed, judge: Judge) -> Followed:
        """Return the coupon with the judge's new verdicts, which it then no longer holds."""
        judgements, judge.judgements = judge.judgements, []
        return followed.extended(list(map(self.maps.mapped, judgements)))


def _first_set(state: State) -> BaselineSet | None:
    references = state.coupon.history.references
    return references.baseline_sets[0] if references and references.baseline_sets else None


def _first_baseline(state: State) -> Recording | None:
    return baseline.recording if (baseline := _first_set(state)) else None


def _has_failed(read: Recording | LeftOut) -> bool:
    findings = [read.finding] if isinstance(read, LeftOut) else read.findings
    return any(finding.kind == FindingKind.UNREADABLE for finding in findings)
