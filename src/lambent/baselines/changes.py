"""Finds how each recording differs from its coupon's undamaged state.

A path's level is the log of its first arrival's amplitude over the reference's. Temperature and
faulty transducers are taken out of it. Outside the baselines' temperatures, the features also leave
out what all paths have changed by, if that is too little for an alarm.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lambent.baselines.drift import SAME_C
from lambent.baselines.measures import Measures, padded
from lambent.baselines.receiver import receiver_gain
from lambent.baselines.row import Row
from lambent.baselines.transducers import Couplings, offsets_of, silent
from lambent.baselines.undamaged import USUAL_FLOOR, USUAL_RATE, Measure, Undamaged
from lambent.constants import LEVEL_PER_C, USUAL_RESIDUAL
from lambent.findings import Action, Finding, FindingKind
from lambent.schema import Channel
from lambent.signals.paths import Paths, paths_of

_NOTABLE_DRIFT = 0.02


@dataclass(frozen=True)
class Change:
    """One recording's change from the undamaged state. The arrays have an entry for each path.

    Attributes
    ----------
    level, whole, slowing : the departures from that state, missing where a path gave no reading.
    shape : the residual.
    faults : what each faulty transducer adds to its paths' levels, or −∞ for a silent one.
    drift, offsets : what was taken out of the levels for temperature, and for those faults.
    guessed : the part of `level` that all paths share and a new temperature could explain. The
        features leave it out, and the verdict does not.
    gain : the log of the receiver's gain, where crosstalk and noise show that it has changed.
    """

    measures: Measures
    undamaged: Undamaged
    temperature_c: float
    level: np.ndarray
    whole: np.ndarray
    slowing: np.ndarray
    shape: np.ndarray
    faults: dict[str, float]
    drift: np.ndarray
    offsets: np.ndarray
    guessed: np.ndarray
    gain: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        """The size of each kind of change on each path, as (measure, path)."""
        sizes = [-self.level, self.level, np.abs(self.slowing), self.shape]
        return np.where(np.isfinite(self.level), np.fmax(sizes, 0), np.nan)

    def limits(self, rate: float, floor: float) -> np.ndarray:
        """Return the sizes that are no sign of damage. A weakened transducer's are noisier."""
        now = self.measures._replace(
            noise=self.measures.noise * np.exp(np.maximum(-self.offsets, 0))
        )
        return self.undamaged.limits(self.level, now, self.temperature_c, rate, floor)

    @property
    def correction(self) -> np.ndarray:
        """What the features take out of each path's level."""
        return np.asarray(self.drift + self.guessed + self.offsets)

    @property
    def outside_c(self) -> float:
        """How far the temperature lies outside the baselines' span, or 0 if that is unknown."""
        return self.undamaged.levels.outside_c(self.temperature_c)

    @property
    def has_drifted(self) -> bool:
        """Whether temperature has notably changed the waves since the first baseline."""
        return bool(np.abs(self.drift + self.guessed).max() > _NOTABLE_DRIFT)

    @property
    def is_rescaled(self) -> bool:
        """Whether on most paths the wave has notably moved with the crosstalk and the noise."""
        moved = np.sign(self.gain) * self.level > USUAL_FLOOR
        return bool(2 * moved.sum() > np.isfinite(self.level).sum())

    def findings(self, is_whole: bool) -> Iterator[Finding]:
        """Yield a finding for a new temperature, each faulty transducer and a changed gain.

        A recording that lacks channels names no transducer.
        """
        low, high = self.undamaged.levels.range_c
        if self.outside_c > SAME_C:
            known = f"{low:g}" if low == high else f"{low:g} to {high:g}"
            detail = f"{self.temperature_c:g} °C is outside the undamaged recordings' {known} °C"
            yield Finding(FindingKind.TEMPERATURE, detail)
        elif np.isnan(self.temperature_c) != np.isnan(low):
            who = "the undamaged recordings have" if np.isnan(low) else "it has"
            detail = f"{who} no temperature, so a drift may pass for damage"
            yield Finding(FindingKind.TEMPERATURE, detail)
        for name, offset in self.faults.items() if is_whole else ():
            moved = f"have changed together by {np.expm1(offset):+.0%}"
            what = "are silent" if np.isinf(offset) else moved
            detail = f"the paths of transducer {name} {what}, which is not counted as damage"
            yield Finding(
                FindingKind.TRANSDUCER, f"{detail}; check its bond and its leads", Action.CORRECTED
            )
        if self.is_rescaled:
            factor = np.exp(np.median(self.gain[self.gain != 0]))
            detail = f"the wave has scaled with its noise, by about {factor:.2g}"
            yield Finding(
                FindingKind.RESCALED, f"{detail}; state the receiver's gain in a column gain"
            )


@dataclass
class Follower:
    """A tracker that turns one baseline set's observations, in order, into changes.

    It learns the undamaged state from the baselines among them.
    """

    couplings: Couplings
    learned: dict[str, tuple[Measures, float]] = field(default_factory=dict)

    @cached_property
    def undamaged(self) -> Undamaged:
        baselines, temperatures_c = zip(*self.learned.values(), strict=True)
        stacked = Measures._make(np.array(baselines).swapaxes(0, 1))
        transducers = len(paths_of(self.couplings.channels).touches)
        return Undamaged(stacked, np.array(temperatures_c), transducers)

    def on(self, channels: tuple[Channel, ...]) -> "Follower":
        """Return the follower with the further channels that a later baseline has brought."""
        count = len(paths_of(channels))
        learned = {
            signals: (Measures._make(padded(np.array(measures), count)), temperature_c)
            for signals, (measures, temperature_c) in self.learned.items()
        }
        return Follower(Couplings.of(channels), learned)

    def change(self, row: Row, measures: Measures) -> Change | None:
        """Return the next recording's change, or None if no path gives a reading."""
        paths = paths_of(self.couplings.channels)
        now = _by_path(measures, paths)
        if not np.isfinite(now.level).any():
            return None
        temperature_c, is_undamaged = row.temperature, row.is_undamaged
        undamaged = self.undamaged if self.learned else self._learn(row.signals, now, temperature_c)
        level = undamaged.levels.departure(now.level, temperature_c)
        limits = undamaged.limits(level, now, temperature_c, USUAL_RATE, USUAL_FLOOR)
        limits = np.where(level < 0, limits[Measure.LOSS], limits[Measure.GAIN])
        room = LEVEL_PER_C * undamaged.levels.outside_c(temperature_c)
        if is_undamaged:  # its scatter is still being learned, so only a gross fault is named
            limits = np.maximum(limits, USUAL_FLOOR)
        common = _common_drift(level, limits, room)
        faults = self.couplings.faults(level - common, np.hypot(limits, room / 2))
        offsets, gain = offsets_of(faults, paths), receiver_gain(level, now, undamaged.baselines)
        if is_undamaged and not row.fault and not (np.sign(gain) * level > USUAL_FLOOR).any():
            undamaged = self._learn(
                row.signals,
                now._replace(level=now.level - offsets, whole=now.whole - offsets),
                temperature_c,
            )
        lost = np.isnan(now.level) & (undamaged.levels.counts > 0)
        silent_names, severed = silent(paths, lost, np.isfinite(now.level))
        heard = np.where(severed, now.at_most, now.level) - offsets
        level = undamaged.levels.departure(heard, temperature_c)
        first_c = next(
            (baseline_c for baseline_c in undamaged.temperatures_c if np.isfinite(baseline_c)),
            np.nan,
        )
        drifted = np.nan_to_num(heard - level - undamaged.levels.expected(first_c))
        drift = np.where(undamaged.levels.drifts, drifted, 0.0)
        # Only a path that has lost amplitude anyway may be found to have lost more.
        most = np.where(level < -limits, np.inf, np.maximum(level, 0))
        guessed = np.nan_to_num(np.clip(common, np.minimum(level, 0), most))
        return Change(
            now,
            undamaged,
            temperature_c,
            level=np.where(undamaged.levels.counts > 0, level, np.nan),
            whole=undamaged.wholes.departure(now.whole - offsets, temperature_c),
            slowing=undamaged.slowings.departure(now.slowing, temperature_c),
            shape=undamaged.shape_of(now),
            faults=faults | dict.fromkeys(silent_names, -np.inf),
            drift=drift,
            offsets=offsets,
            guessed=np.zeros_like(guessed) if is_undamaged else guessed,
            gain=np.where(not is_undamaged or np.sign(gain) * level > USUAL_FLOOR, gain, 0.0),
        )

    def count_as_baseline(self, row: Row, measures: Measures) -> None:
        """Learn from a recording that was at first taken for a later one."""
        now = _by_path(measures, paths_of(self.couplings.channels))
        self._learn(row.signals, now, row.temperature)

    def _learn(self, signals: str, measures: Measures, temperature_c: float) -> Undamaged:
        """Add a baseline and return the new undamaged state.

        A copy of an earlier baseline is ignored, since it says nothing new of the scatter.
        """
        self.learned.setdefault(signals, (measures, temperature_c))
        vars(self).pop("undamaged", None)
        return self.undamaged


def _by_path(measures: Measures, paths: Paths) -> Measures:
    return Measures._make(map(paths.mean, measures))._replace(
        residual=_pooled(measures.residual, paths),
        of_envelope=_pooled(measures.of_envelope, paths),
    )


def _pooled(residuals: np.ndarray, paths: Paths) -> np.ndarray:
    """Return each path's residual. The highest frequency drifts most, so the mean is geometric."""
    return np.asarray(np.exp(paths.mean(np.log(residuals + USUAL_RESIDUAL))) - USUAL_RESIDUAL)


def _common_drift(level: np.ndarray, limits: np.ndarray, room: float) -> float:
    """Return the change that the paths share, if a new temperature could explain it, or else 0.

    It rests on this recording alone, so it cannot build up over a test.
    """
    if room <= LEVEL_PER_C * SAME_C or not np.isfinite(level).any():
        return 0.0
    # Damage or a fault may have dimmed half of the paths.
    shared = level[np.abs(level - np.nanquantile(level, 0.75, method="nearest")) < USUAL_FLOOR]
    common = float(np.median(shared))
    is_explicable = abs(common) < np.hypot(np.median(limits), room)
    return float(np.clip(common, -room, room)) if is_explicable else 0.0
