"""A simulated plate with a small array, on which temperature, couplings and damage can be set.

Its recordings are rows of a manifest that holds its signals as arrays.
"""

from collections.abc import Mapping
from itertools import combinations, product
from typing import Any

import numpy as np

_INTERVAL_S, _SAMPLES, _KHZ, _PERIODS = 2.5e-7, 1000, 200.0, 5
_RADIUS_MM, _FAST_MM_US, _SLOW_MM_US = 200.0, 5.4, 2.0
_USUAL_C, _THERMOMETER_C = 24.0, 0.3
_NOISE = 0.01


def _burst(start_us: np.ndarray | float) -> np.ndarray:
    time_us = 1e6 * _INTERVAL_S * np.arange(_SAMPLES)
    periods = np.clip((time_us - np.reshape(start_us, (-1, 1))) * _KHZ / 1e3, 0, _PERIODS)
    return np.sin(np.pi * periods / _PERIODS) ** 2 * np.sin(2 * np.pi * periods)


class Plate:
    """Transducers 1 to `count` on a ring. All pairs are paths, or with `facing` only those that
    join one half to the other. Each coupling wavers by `jitter` from one recording to the next.
    """

    def __init__(self, count: int, seed: int, jitter: float = 0.01, facing: bool = False) -> None:
        self._rng, self._jitter = np.random.default_rng([count, seed]), jitter
        rng, names = self._rng, range(1, count + 1)
        halves = product(names[: count // 2], names[count // 2 :])
        self.paths = list(halves if facing else combinations(names, 2))
        places = _RADIUS_MM * np.exp(
            2j * np.pi * (np.arange(count) + rng.normal(0, 0.1, count)) / count
        )
        self.sensors_mm = {
            name: [own.real, own.imag] for name, own in zip(names, places.tolist(), strict=True)
        }
        self._ends = np.array(self.paths).T - 1
        self._length_mm = np.abs(places[self._ends[0]] - places[self._ends[1]]) + 60
        self._echo_mm = self._length_mm + rng.uniform(100, 300, len(self.paths))
        self._bonds = rng.normal(0, 0.2, count)
        # Each °C slows the waves, and changes each bond in its own way, and not in a line.
        self._slowing_per_c = rng.uniform(2e-4, 1e-3)
        self._drift_per_c = (
            rng.choice([-1, 1]) * rng.uniform(0.002, 0.006) * rng.normal(1, 0.2, count)
        )
        self._bend_per_c = rng.normal(0, 0.015)

    def record(
        self,
        cycles: int,
        temperature_c: float,
        couplings: Mapping[int, float] | None = None,
        damage: Mapping[tuple[int, int], float] | None = None,
        cracking: float = 1.0,
    ) -> list[dict[str, Any]]:
        """A row for each path. The last three are the shares of the amplitude that are left."""
        rng, warmer = self._rng, temperature_c - _USUAL_C
        bonds = self._bonds + self._drift_per_c * warmer * (1 + self._bend_per_c * warmer)
        bonds = np.exp(bonds + rng.normal(0, self._jitter, len(bonds)))
        bonds *= [(couplings or {}).get(name, 1.0) for name in self.sensors_mm]
        size = cracking * bonds[self._ends].prod(axis=0) * np.sqrt(200 / self._length_mm)
        size *= [(damage or {}).get(path, 1.0) for path in self.paths]
        trigger_us, slowed = rng.uniform(19, 21), 1 + self._slowing_per_c * warmer
        rays = [
            (1.0, self._length_mm / _FAST_MM_US),
            (0.4, self._echo_mm / _FAST_MM_US),
            (0.6, self._length_mm / _SLOW_MM_US),
        ]
        waves = size[:, None] * sum(share * _burst(trigger_us + slowed * us) for share, us in rays)
        drive, burst = rng.normal(1, 0.01), _burst(trigger_us)
        received = drive * (waves + 0.3 * burst) + rng.normal(0, _NOISE, waves.shape)
        facts = {
            "coupon": "simulated",
            "cycles": cycles,
            "temperature": round(temperature_c + rng.normal(0, _THERMOMETER_C), 1),
            "interval_s": _INTERVAL_S,
            "excitation": drive * burst[0] + rng.normal(0, _NOISE / 10, _SAMPLES),
        }
        return [
            facts | {"actuator": actuator, "sensor": sensor, "signal": signal}
            for (actuator, sensor), signal in zip(self.paths, received, strict=True)
        ]

    def baselines(self, temperatures_c: Any) -> list[dict[str, Any]]:
        """Repeats at cycle 0, one at each temperature."""
        return [
            row | {"repeat": repeat}
            for repeat, temperature_c in enumerate(temperatures_c)
            for row in self.record(0, temperature_c)
        ]
