"""Chooses the undamaged recording with which the refined features compare a later one."""

import numpy as np

from lambent.features.measuring import Measuring
from lambent.features.refined import Reference
from lambent.schema import Entry, Recording

_MOST_A_CONDITION = 32
_MOST_A_FAMILY = 16
_LEAST_APART_C = 0.5


class References:
    """The undamaged recordings met so far: one for each condition, load and amplifier setting.

    `fallback` serves where a condition has none. It is the baseline, unless that holds no wave.
    Each heads a family, whose other members differ from it in temperature. `kept` has them all.
    """

    def __init__(self, baseline: Recording, measuring: Measuring | None = None) -> None:
        self.fallback = Reference(baseline, measuring)
        self.kept = [self.fallback]
        self._measuring, self._baseline_cycles = measuring, baseline.entry.cycles
        self._by_condition = {baseline.entry.condition: [self.fallback]}
        self._families: dict[Reference, list[Reference]] = {}

    def is_undamaged(self, entry: Entry) -> bool:
        """Whether it is of the baseline's checkpoint, or is later and marked as a baseline."""
        return entry.cycles == self._baseline_cycles or (
            entry.marked and not entry.cycles < self._baseline_cycles
        )

    def reference_for(self, recording: Recording) -> Reference:
        """An undamaged recording that has no close match becomes a reference, its own included."""
        entry = recording.entry
        if entry is self.fallback.recording.entry:
            return self.fallback
        if not _holds_waves(self.fallback) and (own := self._keep(recording)):
            self.fallback, self._by_condition = own, {entry.condition: [own]}
            return own
        alike = self._by_condition.setdefault(entry.condition, [])
        nearest = min(alike, key=lambda one: _mismatch(one.recording, recording), default=None)
        matched = nearest is not None and not any(_mismatch(nearest.recording, recording)[:2])
        undamaged = entry.cycles == self._baseline_cycles or (
            entry.pristine and not entry.cycles < self._baseline_cycles
        )
        wanted = undamaged and not matched and len(alike) < _MOST_A_CONDITION
        if wanted and (own := self._keep(recording)):
            alike.append(own)
            return own
        return nearest or self.fallback

    def nearest(self, head: Reference, temperature_c: float) -> tuple[Reference, float]:
        """The member of a family that is nearest in temperature, and how far off it is, or 0."""
        family = self._families.setdefault(head, [head])
        apart_c = np.abs([one.recording.temperature_c - temperature_c for one in family])
        place = int(np.nan_to_num(apart_c, nan=np.inf).argmin())
        return family[place], float(np.nan_to_num(apart_c[place]))

    def adopt(self, head: Reference, recording: Recording) -> Reference | None:
        """An undamaged recording joins its family if it brings a new temperature."""
        family = self._families.setdefault(head, [head])
        known = [one.recording.temperature_c for one in family]
        close = np.abs(np.subtract(known, recording.temperature_c)) < _LEAST_APART_C
        if np.isnan(recording.temperature_c) or close.any() or len(family) >= _MOST_A_FAMILY:
            return None
        if own := self._keep(recording):
            family.append(own)
        return own

    def _keep(self, recording: Recording) -> Reference | None:
        if not _holds_waves(own := Reference(recording, self._measuring)):
            return None
        self.kept.append(own)
        return own


def _holds_waves(reference: Reference) -> bool:
    return bool(reference.dead.mean() <= 0.5)


def _mismatch(reference: Recording, recording: Recording) -> tuple[bool, bool, float]:
    """Whether the loads are far apart, whether the amplifiers differ, and the gap in kips.

    The load comes first, since the features correct for gain and drive but not for load.
    """
    load_kips = recording.entry.load_kips or 0.0
    gap = float(np.nan_to_num(abs((reference.entry.load_kips or 0.0) - load_kips)))
    far = gap > max(0.2 * abs(load_kips), 0.1)
    return far, not far and bool(recording.amplified_otherwise(reference).any()), gap
