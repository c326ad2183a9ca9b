"""Measures one recording against its coupon's baseline and references."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from lambent.features.conform import conformed
from lambent.features.measuring import Measuring
from lambent.features.paper import Moments, correlation_coefficient, power_ratio
from lambent.features.paths import Paths
from lambent.features.polarity import Polarity
from lambent.features.quality import at_other_frequency, faults, spoilers, used_by
from lambent.features.references import References
from lambent.features.refined import INDICES, Comparison, Reference
from lambent.features.stretch import MOST_STRETCH_PER_C
from lambent.features.views import View, view_of
from lambent.schema import Finding, Kind, Recording

MEASURES = (Kind.POWER, Kind.CORRELATION, *INDICES)
_UNCHANGED = np.array([0.0, 0.0, 0.0, 1.0])[:, None]


class Stretched(NamedTuple):
    """By channel. The log ratios `energy`, `coda` and `at_most` count from the family's head.

    `at_most` is the energy even of a wave that is lost in the noise. The scatter is
    1 − `likeness`/cosh(`coda`/2), so `likeness` is its part that does not depend on the scale.
    """

    energy: np.ndarray
    delay: np.ndarray
    likeness: np.ndarray
    coherence: np.ndarray
    coda: np.ndarray
    at_most: np.ndarray

    @classmethod
    def of(cls, comparison: Comparison, level: np.ndarray | float) -> "Stretched":
        """`level` is the log of the reference's energy over the head's."""
        energy, delay, scatter, coherence = comparison.indices
        coda = comparison.coda.astype(float)
        likeness = (1 - scatter) * np.cosh(coda / 2)
        at_most = comparison.energy + level
        return cls(energy + level, delay, likeness, coherence, coda + level, at_most)


@dataclass(frozen=True)
class Observation:
    """One recording's facts, and its `values` as (measure, channel) against its family's head.

    `stretched` is against the reference that is nearest in temperature.
    """

    row: dict[str, Any]
    values: np.ndarray
    stretched: Stretched
    view: View | None


class Gauge:
    """Takes a coupon's recordings in order, and keeps what it needs for the later ones.

    A row's `family`, `compared_with` and `kept_as` are places in `references.kept`.
    """

    def __init__(self, baseline: Recording, measuring: Measuring) -> None:
        self.baseline, self.references = baseline, References(baseline, measuring)
        self.polarities: dict[int, Polarity] = {}
        self._measuring, self._moments = measuring, Moments.of(baseline.received)
        self._levels: dict[Reference, np.ndarray] = {}
        self.shown = Paths(baseline.channels).strongest(self.references.fallback.energy)

    def observe(self, recording: Recording) -> tuple[Observation, list[Finding]]:
        entry, references = recording.entry, self.references
        recording, notes = conformed(recording, self.baseline)
        head = references.reference_for(recording)
        is_head, family = head.recording.entry is entry, references.kept.index(head)
        plain = _unchanged(head.compare(recording)) if is_head else head.compare(recording)
        nearest, apart_c = references.nearest(head, entry.temperature_c)
        closest = plain
        if nearest is not head or apart_c:
            closest = nearest.compare(recording, MOST_STRETCH_PER_C * apart_c)
        stretched = Stretched.of(closest, self._levels.get(nearest, 0.0))

        if family not in self.polarities:
            self.polarities[family] = Polarity(head)
        inverted = self.polarities[family].reversed_channels(plain)
        # Against a reference that holds no wave, neither test means anything.
        spoiled = [] if head.dead.all() else list(spoilers(recording, plain, inverted))
        used = used_by(self._measuring.reach, head)
        notes += [*faults(recording, self.baseline, plain, used), *spoiled]

        undamaged = is_head or references.is_undamaged(entry)
        own = head if is_head else None
        if undamaged and not is_head and not spoiled and (own := references.adopt(head, recording)):
            self._levels[own] = stretched.energy
        moments, stand_in = Moments.of(recording.received), references.fallback.recording.entry
        row = _facts(recording, moments, entry is self.baseline.entry, is_head) | {
            "faulty": bool(spoiled),
            "frequency_khz": head.frequency_khz,
            "reference_cycles": stand_in.cycles
            if stand_in.cycles > self.baseline.entry.cycles
            else np.nan,
            "undamaged": undamaged,
            "comparable": not (
                entry.cycles < self.baseline.entry.cycles
                or at_other_frequency(recording, plain).any()
            ),
            "family": family,
            "compared_with": references.kept.index(own or nearest),
            "kept_as": references.kept.index(own) if own else -1,
            "stretch": closest.stretch,
        }
        view = None
        if self._measuring.views:
            seen = (own, own.compare(recording)) if own else (nearest, closest)
            view = view_of(recording, *seen, self.shown)
        pw = power_ratio(moments, self._moments)
        cc = correlation_coefficient(moments, self._moments)
        findings = [
            *recording.findings,
            *(Finding(entry.coupon, entry.file, *own) for own in notes),
        ]
        return Observation(row, np.vstack([pw, cc, plain.indices]), stretched, view), findings


def _unchanged(comparison: Comparison) -> Comparison:
    """A reference's comparison with itself, without the rounding."""
    missing = np.isnan(comparison.indices) & ~comparison.dead.all()
    nothing = np.zeros(len(comparison.dead))
    energy = nothing + 0 * comparison.energy
    indices = np.where(missing, np.nan, _UNCHANGED)
    return replace(comparison, indices=indices, energy=energy, coda=nothing)


def _facts(
    recording: Recording, traces: Moments, baseline: bool, reference: bool
) -> dict[str, Any]:
    entry = recording.entry
    signals = traces.power.tobytes() + traces.centred[0].tobytes()
    return {
        "coupon": entry.coupon,
        "cycles": entry.cycles,
        "file": entry.file,
        "condition": entry.condition,
        "load": np.nan if entry.load_kips is None else entry.load_kips,
        "states_load": entry.load_kips is not None,
        "layup": entry.layup,
        "temperature": entry.temperature_c,
        "life": entry.life,
        "label": next(iter(entry.labels.values()), np.nan),
        "baseline": baseline,
        "marked": entry.marked,
        "reference": baseline or reference,
        "excited": recording.excitation is not None,
        "nasa": entry.nasa,
        "simulated": recording.simulated,
        "sha256": recording.sha256,
        "signals": hashlib.sha256(signals).hexdigest()[:32],
    }
