"""Keeps a coupon's undamaged recordings, and chooses those that a later one is compared with.

The reference is an undamaged recording of the same condition and the nearest load, where there is
one, and else the baseline. Among similar loads, one with the same gain and amplitude comes first.

If the baseline holds no wave at all, the first recording that does takes its place, so damage
before that one is not seen. A channel that is dead or absent in the baseline takes the first later
baseline that has it.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import fft

from lambent.schema import Channel, Entry, Recording
from lambent.signals.conform import is_longer, on_channels, patched
from lambent.signals.polarity import Polarity
from lambent.signals.quality import clipped, noise_floor
from lambent.signals.refined import Aligned, Reference
from lambent.signals.settings import SignalSettings, starts_us
from lambent.signals.template import Template
from lambent.signals.variations import Variations
from lambent.signals.windows import CODA_BURSTS, edges_of

_MOST_A_CONDITION, _MOST_SPANNED = 32, 128


@dataclass(frozen=True)
class Baseline:
    """An undamaged recording's aligned wave, and which parts of it were `recorded`.

    `energy` is against its baseline set's reference, and is missing on a channel that holds no
    wave. `place` is its place among the coupon's observations.
    """

    place: int
    temperature_c: float
    wave: np.ndarray
    recorded: np.ndarray
    energy: np.ndarray

    def on(self, reference: Reference) -> "Baseline":
        """Return this baseline on the channels and the samples of a patched reference."""
        more = (0, len(reference.wave) - len(self.wave))
        wave = fft.ifft(fft.fft(np.nan_to_num(self.wave)), reference.length)
        times = np.arange(reference.length) * self.wave.shape[1] // reference.length
        return replace(
            self,
            wave=np.pad(wave, [more, (0, 0)]),
            recorded=np.pad(self.recorded[:, times], [more, (0, 0)]),
            energy=np.pad(self.energy, more, constant_values=np.nan),
        )


@dataclass
class BaselineSet:
    """The undamaged recordings that share a condition, a load and an amplifier setting.

    The first, `recording`, sets the windows for all. `number` tells it from the coupon's others.
    `slowings` has each path's latest slowing, from which the next fit sets out. After an event,
    `inherited` has the ways in which the coupon's first baselines varied.
    """

    number: int
    recording: Recording
    signal_settings: SignalSettings
    baselines: list[Baseline] = field(default_factory=list)
    polarity: Polarity = field(default_factory=Polarity)
    slowings: np.ndarray | None = None
    inherited: Variations | None = None

    @cached_property
    def reference(self) -> Reference:
        return Reference(self.recording, self.signal_settings)

    @cached_property
    def aligned(self) -> Aligned:
        return self.reference.align(self.recording)

    @cached_property
    def noise_floor(self) -> np.ndarray:
        return noise_floor(self.recording.received)

    @cached_property
    def template(self) -> Template:
        return Template(self.reference, self.signal_settings)

    @property
    def edges_us(self) -> np.ndarray:
        """The times of each channel's gate and of its window's two edges, as (channel, 3)."""
        windows = self.template.windows
        edges = np.transpose([windows.after.argmax(axis=1), *edges_of(windows.arrival)])
        return np.asarray(starts_us(self.recording)[:, None] + edges * self.reference.step_us)

    @property
    def flights_us(self) -> np.ndarray:
        """The time from each channel's burst to its first arrival, from onset to onset."""
        return np.asarray((self.template.onsets - self.template.starts) * self.reference.step_us)

    @cached_property
    def clipped(self) -> list[np.ndarray]:
        """The channels that are clipped in the first arrival, and those that are anywhere."""
        windows, received = self.template.windows, self.recording.received
        return [
            clipped(received, part, self.aligned.shift) for part in (windows.arrival, windows.after)
        ]

    @cached_property
    def variations(self) -> Variations:
        """What spans the baselines' waves, of which at most the latest `_MOST_SPANNED` count."""
        waves = [
            np.where(np.isfinite(baseline.energy)[:, None], baseline.wave * baseline.recorded, 0)
            for baseline in self.baselines[1:][-_MOST_SPANNED:]
        ]
        own = Variations.of(self.template, np.array([self.reference.wave, *waves]))
        return own.joined(self.inherited) if self.inherited else own

    def add(self, baseline: Baseline) -> None:
        """Count one more recording among the undamaged ones."""
        self.baselines.append(baseline)
        vars(self).pop("variations", None)

    def inherit(self, earlier: "BaselineSet") -> None:
        """Let the waves also vary as those of an earlier set of the same channels did."""
        self.inherited = earlier.variations.moved(earlier.template, self.template)
        vars(self).pop("variations", None)

    def with_recording(self, recording: Recording) -> "BaselineSet":
        """Return the baseline set with a first recording that has gained channels or waves."""
        baseline_set = BaselineSet(self.number, recording, self.signal_settings)
        baseline_set.baselines = [
            baseline.on(baseline_set.reference) for baseline in self.baselines
        ]
        return baseline_set

    def mended_by(self, recording: Recording) -> "BaselineSet":
        """Return the baseline set with the waves that it lacks and this undamaged recording has."""
        excited_alike = (recording.excitation is None) == (self.recording.excitation is None)
        if not self.reference.dead.any() or not excited_alike:
            return self
        revived = self.reference.dead & ~Reference(recording, self.signal_settings).dead
        return (
            self.with_recording(patched(self.recording, recording, revived))
            if revived.any()
            else self
        )


@dataclass
class References:
    """A coupon's baseline and its baseline sets.

    `baseline` gives the coupon's channels and sampling. The first of the `baseline_sets` serves
    where a condition has none. `founded` counts all the sets so far.
    """

    baseline: Recording
    signal_settings: SignalSettings
    baseline_sets: list[BaselineSet] = field(default_factory=list)
    founded: int = 0

    def numbered(self, number: int) -> BaselineSet:
        return next(one for one in self.baseline_sets if one.number == number)

    def is_undamaged(self, entry: Entry) -> bool:
        """Return whether an entry is of the baseline's checkpoint, or is later and marked."""
        return entry.is_undamaged(self.baseline.entry)

    def bursts_beside(self, recording: Recording) -> float:
        """Return how many bursts of the wave the baseline holds, if this recording is longer."""
        if not self.baseline_sets or not is_longer(recording, self.baseline):
            return np.inf
        reference = self.baseline_sets[0].reference
        return float(np.median(reference.windows.bursts_left)) if reference.holds_waves else 0.0

    def grown_by(self, recording: Recording) -> "References":
        """Return the references with what an undamaged recording has and the baseline lacks.

        That is its other channels, or its whole length if the baseline was cut short.
        """
        channels = tuple(dict.fromkeys([*self.baseline.channels, *recording.channels]))
        if self.bursts_beside(recording) < CODA_BURSTS:
            return replace(self, baseline=on_channels(recording, channels), baseline_sets=[])
        known: set[Channel] = set(self.baseline.channels)
        if len(channels) == len(known) or known.isdisjoint(recording.channels):
            return self
        baseline_sets = [
            baseline_set.with_recording(on_channels(baseline_set.recording, channels))
            for baseline_set in self.baseline_sets
        ]
        return replace(
            self, baseline=on_channels(self.baseline, channels), baseline_sets=baseline_sets
        )

    def baseline_set_for(self, recording: Recording) -> BaselineSet:
        """Return the baseline set that a recording is compared with.

        An undamaged recording that has no close match starts a new set.
        """
        entry, first = recording.entry, self.baseline.entry.cycles
        new = BaselineSet(self.founded, recording, self.signal_settings)
        if not self.baseline_sets or (
            not self.baseline_sets[0].reference.holds_waves and new.reference.holds_waves
        ):
            self.baseline_sets, self.founded = [new], self.founded + 1
            return new
        alike = [
            candidate
            for candidate in self.baseline_sets
            if candidate.recording.entry.condition == entry.condition
        ]
        nearest = min(
            alike, key=lambda candidate: _mismatch(candidate.recording, recording), default=None
        )
        matched = nearest is not None and not any(_mismatch(nearest.recording, recording)[:2])
        pristine = entry.cycles == first or (bool(entry.mark) and not entry.cycles < first)
        if (
            pristine
            and not matched
            and len(alike) < _MOST_A_CONDITION
            and new.reference.holds_waves
        ):
            self.baseline_sets, self.founded = [*self.baseline_sets, new], self.founded + 1
            return new
        baseline_set = nearest or self.baseline_sets[0]
        if self.is_undamaged(entry):
            baseline_set = baseline_set.mended_by(recording)
            self.baseline_sets = [
                baseline_set if existing.number == baseline_set.number else existing
                for existing in self.baseline_sets
            ]
        return baseline_set


def is_another_load(reference_kips: float | None, load_kips: float | None) -> bool:
    """Return whether two loads are so far apart that they change the wave by themselves."""
    gap = abs((reference_kips or 0.0) - (load_kips or 0.0))
    return gap > max(0.2 * abs(load_kips or 0.0), 0.1)


def _mismatch(reference: Recording, recording: Recording) -> tuple[bool, bool, float]:
    """Return whether the loads are far apart, whether the amplifiers differ, and the gap in kips.

    The load comes first, since the features correct for gain and drive but not for load.
    """
    load_kips = recording.entry.load_kips or 0.0
    gap = float(np.nan_to_num(abs((reference.entry.load_kips or 0.0) - load_kips)))
    far = is_another_load(reference.entry.load_kips, load_kips)
    return far, not far and bool(recording.amplified_otherwise(reference).any()), gap
