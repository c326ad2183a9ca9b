"""Simulates a plate with a small array, on which temperature, couplings and damage can be set.

Its recordings are rows of a manifest that holds its signals as arrays. Each path has a fast mode,
its reflection from an edge, and a slow mode.

Temperature and sittings follow the real plates in docs/measurements.md. Each path's amplitude
drifts by up to 0.4% a degree, and the fast mode slows by 0.02%. The slow mode slows by up to 0.25%
and dims by up to 1% more. Repeats within a sitting differ only by noise.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np

from lambent.laminate.layups import Layup, angles_of
from lambent.laminate.rays import Fronts
from lambent.simulation.physics import PLY

Path = tuple[int, int]

_INTERVAL_S, _SAMPLES, _KHZ, _PERIODS = 2.5e-7, 1000, 200.0, 5
_RADIUS_MM, _FAST_MM_US, _SLOW_MM_US, _LAG_US = 150.0, 5.4, 2.0, 8.0
_USUAL_C, _THERMOMETER_C = 24.0, 0.3
_NOISE = 0.01
_SITTING_SPEED = 0.001


def _burst(start_us: np.ndarray | float) -> np.ndarray:
    time_us = 1e6 * _INTERVAL_S * np.arange(_SAMPLES)
    periods = np.clip((time_us - np.reshape(start_us, (-1, 1))) * _KHZ / 1e3, 0, _PERIODS)
    return np.sin(np.pi * periods / _PERIODS) ** 2 * np.sin(2 * np.pi * periods)


class Plate:
    """Transducers 1 to `count` on a ring of 300 mm, with a fast and a slow mode on every path.

    All pairs are paths, or with `facing` only those that join one half to the other. From one
    sitting to the next all paths move together by the SD `sitting`, and each coupling by `jitter`.

    Given a `layup` of carbon plies, whose 0° runs along y, the modes are its S0 and its A0, with
    their speeds in each direction. Without one, the plate is alike in all directions.
    """

    def __init__(
        self,
        count: int,
        seed: int,
        jitter: float = 0.01,
        sitting: float = 0.025,
        facing: bool = False,
        layup: Layup | None = None,
    ) -> None:
        self._angles_deg = None if layup is None else angles_of(layup, {})
        self._rng, self._jitter, self._sitting_sd = (
            np.random.default_rng([count, seed]),
            jitter,
            sitting,
        )
        rng, names = self._rng, range(1, count + 1)
        halves = product(names[: count // 2], names[count // 2 :])
        self.paths = list(halves if facing else combinations(names, 2))
        places = _RADIUS_MM * np.exp(
            2j * np.pi * (np.arange(count) + rng.normal(0, 0.1, count)) / count
        )
        self.sensors_mm = {
            name: [point.real, point.imag]
            for name, point in zip(names, places.tolist(), strict=True)
        }
        self._ends, paths = np.array(self.paths).T - 1, len(self.paths)
        self._places = places[self._ends]
        self._length_mm = np.abs(self._places[0] - self._places[1])
        self._edge_mm = self._length_mm + rng.uniform(100, 300, paths)
        self._bonds = rng.normal(0, 0.2, count)
        # Each °C changes each path in its own way, and not in a line. The slow mode feels it more.
        self._drift_per_c = rng.uniform(-0.004, 0.004, paths)
        self._bend_per_c = rng.normal(0, 0.005, paths)
        self._slow_drift_per_c = rng.uniform(-0.01, 0)
        self._slowing_per_c = np.outer([2e-4, rng.uniform(5e-4, 2.5e-3)], rng.normal(1, 0.2, paths))
        self._sit()

    def _sit(self) -> None:
        """Begin a new sitting, as when the plate is clamped and wired anew."""
        bonds = self._bonds + self._rng.normal(0, self._jitter, len(self._bonds))
        self._levels = bonds[self._ends].sum(axis=0) + self._rng.normal(0, self._sitting_sd)
        self._speed = self._rng.normal(1, _SITTING_SPEED)

    def _flights_us(self, ways_mm: np.ndarray, softening: float) -> np.ndarray:
        """Return the fast and the slow mode's times along these ways, which are complex numbers."""
        if self._angles_deg is None:
            return np.abs(ways_mm) / np.array([[_FAST_MM_US], [_SLOW_MM_US]])
        matrix = {
            name: (1 - softening) * getattr(PLY, name) for name in ("e2_gpa", "g12_gpa", "g23_gpa")
        }
        fronts = Fronts.of(replace(PLY, **matrix), self._angles_deg, (_KHZ,))
        speeds = [fronts.along(angle - 90)[0][[2, 0], 0] for angle in np.angle(ways_mm, deg=True)]
        return np.asarray(np.abs(ways_mm) / np.transpose(speeds))

    def record(
        self,
        cycles: int,
        temperature_c: float,
        couplings: Mapping[int, float] | None = None,
        damage: Mapping[Path, float] | None = None,
        cracking: float = 1.0,
        delamination: Mapping[Path, float] | None = None,
        delays_us: Mapping[Path, float] | None = None,
        echo: tuple[float, float, float] | None = None,
        same_sitting: bool = False,
        softening: float = 0.0,
        echo_on: Collection[Path] | None = None,
    ) -> list[dict[str, Any]]:
        """Record the plate once, and return a manifest row for each path.

        `couplings`, `damage` and `cracking` are the shares of the amplitude that are left at a
        transducer, on a path and on all paths. `delamination` is that of the slow mode alone.
        `echo` gives the x and y in mm of a scatterer, and its size over the first arrival's.
        `echo_on` has the paths that hear it, by default all. `softening` is the share of their
        stiffness across the fibres and in shear that a layup's plies have lost.
        """
        if not same_sitting:
            self._sit()
        rng, warmer = self._rng, temperature_c - _USUAL_C

        def by_path(values: Mapping[Path, float] | None, usual: float) -> np.ndarray:
            return np.array([(values or {}).get(path, usual) for path in self.paths])

        bonds = np.array([(couplings or {}).get(name, 1.0) for name in self.sensors_mm])
        size = np.exp(self._levels + self._drift_per_c * warmer * (1 + self._bend_per_c * warmer))
        size *= (
            cracking
            * bonds[self._ends].prod(axis=0)
            * by_path(damage, 1)
            * np.sqrt(200 / self._length_mm)
        )
        fast, slow = (1 + self._slowing_per_c * warmer) / self._speed
        direct = self._flights_us(self._places[1] - self._places[0], softening)
        rays = [
            (size, direct[0] * fast),
            (0.4 * size, direct[0] * fast * self._edge_mm / self._length_mm),
            (
                0.6 * size * np.exp(self._slow_drift_per_c * warmer) * by_path(delamination, 1),
                direct[1] * slow,
            ),
        ]
        if echo:
            legs = [
                self._flights_us(ends - complex(*echo[:2]), softening)[0] for ends in self._places
            ]
            heard = by_path(dict.fromkeys(self.paths if echo_on is None else echo_on, echo[2]), 0)
            rays.append((heard * size, (legs[0] + legs[1]) * fast))
        trigger_us = rng.uniform(19, 21)
        starts_us = trigger_us + _LAG_US + by_path(delays_us, 0)
        waves = sum(share[:, None] * _burst(starts_us + us) for share, us in rays)
        drive, burst = rng.normal(1, 0.01), _burst(trigger_us)
        received = drive * (waves + 0.3 * burst) + rng.normal(0, _NOISE, (len(size), _SAMPLES))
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

    def baselines(
        self, temperatures_c: Iterable[float], same_sitting: bool = False
    ) -> list[dict[str, Any]]:
        """Return repeats at cycle 0, one at each temperature."""
        return [
            row | {"repeat": repeat}
            for repeat, temperature_c in enumerate(temperatures_c)
            for row in self.record(0, temperature_c, same_sitting=same_sitting)
        ]
