"""Takes what temperature and the transducers have done out of a coupon's measurements."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lambent.features.gauge import Observation
from lambent.features.paths import Paths
from lambent.features.stretch import MOST_DRIFT_PER_C
from lambent.features.transducers import Couplings, offsets_of, silent
from lambent.features.undamaged import USUAL_FLOOR, USUAL_RATE, Undamaged
from lambent.schema import Note

_SAME_C = 1.0
_NOTABLE_DRIFT, _NOTABLE_STRETCH = 0.02, 0.002
# A drift that was taken from the paths' median may be off on any one path by this share.
_DRIFT_DOUBT = 0.3


@dataclass(frozen=True)
class Change:
    """How one recording differs from the undamaged ones, path by path, in log amplitude.

    `levels` is what is left once `drift` and the `faults` are taken out, and is missing where a
    path says nothing. `guessed` is the part of the drift that the undamaged recordings could not
    teach. A silent transducer's fault is −∞.
    """

    levels: np.ndarray
    undamaged: Undamaged | None = None
    temperature_c: float = np.nan
    drift: np.ndarray | float = 0.0
    guessed: float = 0.0
    faults: dict[str, float] = field(default_factory=dict)
    offsets: np.ndarray | float = 0.0
    environment: bool = False

    def limits(self, rate: float, floor: float) -> np.ndarray:
        """Each path's greatest loss that is no sign of damage. A weak signal is a noisier one."""
        if self.undamaged is None:
            return np.full(len(self.levels), np.nan)
        limits = self.undamaged.limits(self.temperature_c, rate, floor)
        if self.undamaged.knows_scatter:
            limits = limits * np.exp(np.maximum(-self.offsets, 0))
        return np.hypot(limits, _DRIFT_DOUBT * self.guessed)

    def notes(self) -> Iterator[Note]:
        low, high = self.undamaged.range_c if self.undamaged else (np.nan, np.nan)
        if self.temperature_c < low - _SAME_C or self.temperature_c > high + _SAME_C:
            known = f"{low:g}" if low == high else f"{low:g} to {high:g}"
            detail = f"{self.temperature_c:g} °C is outside the undamaged recordings' {known} °C"
            if self.guessed:
                detail += (
                    f"; a change of {np.expm1(self.guessed):+.0%} on all paths is put down to "
                    "that, and may hide as much damage"
                )
            yield "temperature", "flagged", detail
        elif self.undamaged and np.isnan(self.temperature_c) != np.isnan(low):
            who = "the undamaged recordings have" if np.isnan(low) else "it has"
            yield "temperature", "flagged", f"{who} no temperature, so a drift may pass for damage"
        for name, offset in self.faults.items():
            moved = f"have changed together by {np.expm1(offset):+.0%}"
            what = "are silent" if np.isinf(offset) else moved
            detail = f"the paths of transducer {name} {what}, which is not counted as damage"
            yield "transducer", "corrected", f"{detail}; check its bond and its leads"


class Family:
    """Follows the recordings that share a condition, a load and an amplifier setting, in order."""

    def __init__(self, paths: Paths) -> None:
        self._paths, self._couplings = paths, Couplings(paths)
        self._learned: dict[str, tuple[np.ndarray, float]] = {}
        self._undamaged: Undamaged | None = None
        # The common drift at the temperatures that lie beyond the undamaged recordings' reach.
        self._drifts: dict[float, float] = {}
        self._before = np.zeros(len(paths))

    def change(self, observation: Observation) -> Change:
        row, paths = observation.row, self._paths
        heard = paths.mean(observation.stretched.energy) / 2
        at_most = paths.mean(observation.stretched.at_most) / 2
        if not row["comparable"] or not np.isfinite(heard + at_most).any():
            return Change(np.full(len(paths), np.nan))
        if self._undamaged is None:
            self._learn(row["signals"], heard, row["temperature"])
        assert self._undamaged
        temperature_c, known = row["temperature"], self._undamaged
        guessed = 0.0 if row["undamaged"] else self._common_drift(heard, temperature_c)
        limits = np.hypot(
            known.limits(temperature_c, USUAL_RATE, USUAL_FLOOR), _DRIFT_DOUBT * guessed
        )
        if row["undamaged"]:  # its scatter is still being learned, so only a gross fault is named
            limits = np.maximum(limits, USUAL_FLOOR)
        faults = self._couplings.faults(heard - known.expected(temperature_c) - guessed, limits)
        offsets = offsets_of(faults, paths)
        if row["undamaged"]:
            known = self._learn(row["signals"], heard - offsets, temperature_c)
        self._before = np.where(
            np.isnan(heard), self._before, heard - known.expected(temperature_c) - guessed
        )
        lost = np.isnan(heard) & np.isfinite(known.levels[0])
        mute, severed = silent(paths, lost, np.isfinite(heard))
        expected = known.expected(temperature_c) + guessed
        first_c = next((own for own in known.temperatures_c if np.isfinite(own)), np.nan)
        drift = expected - known.expected(first_c)
        moved = abs(np.median(drift)) > _NOTABLE_DRIFT or abs(row["stretch"]) > _NOTABLE_STRETCH
        return Change(
            np.where(severed, at_most, heard) - expected - offsets,
            known,
            temperature_c,
            drift,
            guessed,
            faults | dict.fromkeys(mute, -np.inf),
            offsets,
            environment=bool(moved and abs(temperature_c - first_c) > _SAME_C),
        )

    def _learn(self, signals: str, levels: np.ndarray, temperature_c: float) -> Undamaged:
        """A copy of a recording says nothing new of the scatter."""
        self._learned.setdefault(signals, (levels, temperature_c))
        levels, temperatures_c = map(np.array, zip(*self._learned.values(), strict=True))
        self._undamaged = Undamaged(levels, temperatures_c, len(self._paths.touches))
        self._drifts = {own: 0.0 for own in self._undamaged.reach_c if np.isfinite(own)}
        return self._undamaged

    def _common_drift(self, heard: np.ndarray, temperature_c: float) -> float:
        """At a new extreme of temperature, it is what all paths have changed by since last time.

        A temperature that was met before keeps the drift it had then, so later damage shows.
        """
        if np.isnan(temperature_c) or self._undamaged is None:
            return 0.0
        met = sorted(self._drifts or {temperature_c: 0.0})
        drift = float(np.interp(temperature_c, met, [self._drifts.get(own, 0.0) for own in met]))
        beyond_c = max(met[0] - temperature_c, temperature_c - met[-1])
        if beyond_c > 0 or not self._drifts:
            step = heard - self._undamaged.expected(temperature_c) - drift - self._before
            most = MOST_DRIFT_PER_C * beyond_c
            # Damage or a fault may have dimmed half of the paths in the same step.
            shared = step[np.abs(step - np.nanquantile(step, 0.75, method="nearest")) < USUAL_FLOOR]
            drift += float(np.clip(np.median(shared), -most, most))
            self._drifts[temperature_c] = drift
        return drift


def compensated(observation: Observation, change: Change, paths: Paths) -> np.ndarray:
    """The observation's `values`, as at the first temperature and with sound transducers."""
    taken = 2 * (np.zeros(len(paths)) + change.drift + change.offsets)[paths.of_channel]
    (pw, cc), own = observation.values[:2], observation.stretched
    scatter = 1 - own.likeness / np.cosh((own.coda - taken) / 2)
    return np.vstack(
        [pw / np.exp(taken), cc, own.energy - taken, own.delay, scatter, own.coherence]
    )
