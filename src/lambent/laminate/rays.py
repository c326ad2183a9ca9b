"""Gives the speed at which each mode's packets travel along a path.

In a laminate a packet does not follow its wave vector. So the group velocities of all wave vectors
make a front, and a path's speed is where it cuts that front. SH0's front has cusps, within which a
path cuts it three times.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from lambent.laminate.modes import speeds
from lambent.laminate.section import Section
from lambent.laminate.stiffness import Ply

_STEP_DEG, _DRAWN = 5, 720


@dataclass(frozen=True)
class Fronts:
    """Each mode's front in km/s, as (mode, frequency, point), with the real axis along 0°.

    `cutoff_khz` is where the first higher mode begins.
    """

    frequencies_khz: np.ndarray
    points: np.ndarray
    cutoff_khz: float

    @classmethod
    @lru_cache(maxsize=8)  # coupons share their layups
    def of(cls, ply: Ply, angles_deg: tuple[float, ...], khz: tuple[float, ...]) -> "Fronts":
        frequencies_khz = np.array(khz)
        section = Section.of(ply, angles_deg, frequencies_khz.max())
        # A wave and its reverse are alike, so half a turn gives the whole front.
        half = np.array(
            [
                speeds(section, angle, frequencies_khz).group @ [1, 1j]
                for angle in range(0, 180, _STEP_DEG)
            ]
        )
        turns = np.radians(np.arange(-180, 540, _STEP_DEG))
        # Seen from its wave vector, a group velocity changes slowly.
        relative = np.concatenate([-half, half, -half, half]) * np.exp(-1j * turns)[:, None, None]
        fine = np.linspace(0, 2 * np.pi, _DRAWN + 1)
        real, imaginary = (
            PchipInterpolator(turns, part)(fine) for part in (relative.real, relative.imag)
        )
        points = (real + 1j * imaginary) * np.exp(1j * fine)[:, None, None]
        return cls(frequencies_khz, np.moveaxis(points, 0, 2), float(section.cutoffs_khz()[0]))

    @np.errstate(all="ignore")
    def along(self, angle_deg: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the fastest and the slowest speed in a direction, as (mode, frequency)."""
        # The offset keeps a point that lies on the path from falling between two segments.
        turned = self.points * np.exp(-1j * (np.radians(angle_deg) + 1e-7))
        start, end = turned[..., :-1], turned[..., 1:]
        cut = start.real + (end.real - start.real) * start.imag / (start.imag - end.imag)
        cut = np.where((start.imag * end.imag <= 0) & (cut > 0), cut, np.nan)
        return np.fmax.reduce(cut, axis=2), np.fmin.reduce(cut, axis=2)
