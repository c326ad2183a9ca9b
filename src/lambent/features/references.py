"""Chooses the undamaged recording with which the refined features compare a later one."""

import numpy as np

from lambent.features.polarity import Polarity
from lambent.features.refined import Reference
from lambent.schema import Recording

_MOST_A_CONDITION = 32


class References:
    """The undamaged recordings met so far: one for each condition, load and amplifier setting.

    `fallback` serves where a condition has none. It is the baseline, unless that holds no wave.
    """

    def __init__(self, baseline: Recording) -> None:
        self.fallback = Reference(baseline)
        self._baseline_cycles = baseline.entry.cycles
        self._by_condition = {baseline.entry.condition: [self.fallback]}
        self._polarities: dict[Reference, Polarity] = {}

    def polarity_of(self, reference: Reference) -> Polarity:
        if reference not in self._polarities:
            self._polarities[reference] = Polarity(reference)
        return self._polarities[reference]

    def reference_for(self, recording: Recording) -> Reference:
        """An undamaged recording that has no close match becomes a reference, its own included."""
        entry = recording.entry
        if entry is self.fallback.recording.entry:
            return self.fallback
        if not _holds_waves(self.fallback) and _holds_waves(own := Reference(recording)):
            self.fallback, self._by_condition = own, {entry.condition: [own]}
            return own
        alike = self._by_condition.setdefault(entry.condition, [])
        nearest = min(alike, key=lambda one: _mismatch(one.recording, recording), default=None)
        matched = nearest is not None and not any(_mismatch(nearest.recording, recording)[:2])
        undamaged = entry.cycles == self._baseline_cycles or (
            entry.pristine and not entry.cycles < self._baseline_cycles
        )
        wanted = undamaged and not matched and len(alike) < _MOST_A_CONDITION
        if wanted and _holds_waves(own := Reference(recording)):
            alike.append(own)
            return own
        return nearest or self.fallback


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
