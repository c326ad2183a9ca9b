"""Finds the phase and group velocity of a laminate's three fundamental modes.

Each mode is named at a long wavelength, and followed to shorter ones by its shape, since its curve
may cross others. Inverse iteration then finds its wavenumber at each frequency that is asked for.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.linalg import eigh
from scipy.optimize import linear_sum_assignment
from threadpoolctl import ThreadpoolController

from lambent.laminate.section import Section

# Wavenumbers times the thickness: where the modes are named, and the least and greatest step.
_FIRST, _LEAST_STEP, _GREATEST_STEP = 0.02, 0.004, 0.5
# A step is halved unless each shape keeps this much of itself.
_ALIKE = 0.97
_CANDIDATES, _ITERATIONS, _SETTLED = 12, 12, 2e-4
# Below this many kHz·mm, rounding would outweigh what is left of the dispersion.
_LOWEST_KHZ_MM = 0.05
_BATCH_CELLS = 4_000_000
# The modes are followed at least up to this ω·mm, so that each has a curve to start from.
_NEAR = 0.5


@dataclass(frozen=True)
class Speeds:
    """Speeds in km/s as (mode, frequency). `group` has two components, along 0° and 90°."""

    phase: np.ndarray
    group: np.ndarray


class _Direction:
    """A section's strains and stiffness for wave vectors of one direction."""

    def __init__(self, section: Section, angle_deg: float) -> None:
        self.section = section
        self.unit = np.array([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))])
        self.through, self.along = (
            section.strains[0],
            np.tensordot(self.unit, section.strains[1:], 1),
        )
        mixed = self.through.T @ self.along
        self._terms = np.array(
            [
                self.through.T @ self.through,
                mixed + mixed.T,
                self.along.T @ self.along,
                np.eye(len(mixed)),
            ]
        )

    def stiffness(self, k: Any, shift: Any = 0.0) -> np.ndarray:
        """Return the stiffness at each wavenumber, less its shift times the mass."""
        return np.tensordot(np.array([np.ones_like(k), k, k**2, -shift]).T, self._terms, 1)

    def motion(self, wavenumbers: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return ω and the group velocity of each unit shape, by Rayleigh's quotient."""
        strains = shapes @ self.through.T + wavenumbers[:, None] * (shapes @ self.along.T)
        omega = np.linalg.norm(strains, axis=1)
        return omega, np.vecdot(strains @ self.section.strains[1:], shapes).T / omega[:, None]

    def lowest(self, wavenumber: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        stiffness = self.stiffness(wavenumber)
        squares, shapes = eigh(
            stiffness, subset_by_index=(0, min(count, len(stiffness)) - 1), check_finite=False
        )
        return np.sqrt(np.abs(squares)), shapes.T


def _followed(direction: _Direction, highest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return rising wavenumbers, and at each the modes' ω and shapes, until all pass `highest`."""
    thickness = direction.section.thickness_mm
    wavenumber = step = _FIRST / thickness
    omega, shapes = direction.lowest(wavenumber, 3)  # in the order of MODES
    path = [(wavenumber, omega, shapes)]
    while omega.min() < highest:
        # A mode that is past every frequency no longer matters.
        wanted = omega < highest
        found, candidates = direction.lowest(wavenumber + step, _CANDIDATES)
        likeness = (shapes[wanted] @ candidates.T) ** 2
        rows, chosen = linear_sum_assignment(likeness, maximize=True)
        is_degenerate = (
            np.sort(np.abs(found - found[chosen, None]), axis=1)[:, 1] < 1e-4 * found[chosen]
        )
        if (likeness[rows, chosen] < _ALIKE)[
            ~is_degenerate
        ].any() and step > _LEAST_STEP / thickness:
            step /= 2
            continue
        omega, shapes = np.full(3, np.inf), shapes.copy()
        omega[wanted], shapes[wanted] = found[chosen], candidates[chosen]
        wavenumber += step
        path.append((wavenumber, omega, shapes))
        step = min(2 * step, wavenumber, max(_GREATEST_STEP / thickness, wavenumber / 10))
    wavenumbers, omegas, every = map(np.array, zip(*path, strict=True))
    return wavenumbers, omegas, every


@ThreadpoolController().wrap(limits=1)  # the matrices are too small to share
def speeds(section: Section, angle_deg: float, frequencies_khz: np.ndarray) -> Speeds:
    """Return the speeds of A0, SH0 and S0, whose wave vector is at this angle to the 0° plies."""
    direction = _Direction(section, angle_deg)
    solved_khz = np.maximum(frequencies_khz, _LOWEST_KHZ_MM / section.thickness_mm)
    omega = 2e-3 * np.pi * solved_khz
    wavenumbers, omegas, shapes = _followed(
        direction, max(omega.max(), _NEAR / section.thickness_mm)
    )
    guesses, starts = [], []
    for mode, power in enumerate((2, 1, 1)):  # at a long wavelength, ω grows as k to this power
        known = np.isfinite(omegas[:, mode])
        own, first = np.unique(
            np.log(np.maximum.accumulate(omegas[known, mode])), return_index=True
        )
        logs, within = np.log(wavenumbers[first]), np.maximum(np.log(omega), own[0])
        at = PchipInterpolator(own, logs)(within) + (np.log(omega) - within) / power
        guesses.append(np.exp(at))
        starts.append(shapes[first[np.abs(at[:, None] - logs).argmin(axis=1)], mode])
    wanted = np.tile(omega, 3), np.concatenate(guesses), np.concatenate(starts)
    batches = np.array_split(
        np.arange(3 * len(omega)), 3 * len(omega) * shapes.shape[2] ** 2 // _BATCH_CELLS + 1
    )
    parts = [
        _solved(direction, *(values[batch] for values in wanted)) for batch in batches if len(batch)
    ]
    wavenumber, group = (np.concatenate(part) for part in zip(*parts, strict=True))
    scale = np.ones((3, len(omega)))
    scale[0] = np.sqrt(frequencies_khz / solved_khz)
    return Speeds(
        scale * omega / wavenumber.reshape(3, -1), scale[..., None] * group.reshape(3, -1, 2)
    )


def _solved(
    direction: _Direction, omega: np.ndarray, wavenumber: np.ndarray, shapes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the wavenumber and the group velocity at which each shape has its ω."""
    group, open_ = np.zeros((len(omega), 2)), np.arange(len(omega))
    for _ in range(_ITERATIONS):
        shifted = direction.stiffness(wavenumber[open_], omega[open_] ** 2 * (1 + 1e-9))
        found = np.linalg.solve(shifted, shapes[open_, :, None])[..., 0]
        shapes[open_] = found / np.linalg.norm(found, axis=1, keepdims=True)
        reached, group[open_] = direction.motion(wavenumber[open_], shapes[open_])
        step = (omega[open_] - reached) / (group[open_] @ direction.unit) / wavenumber[open_]
        wavenumber[open_] *= 1 + np.clip(step, -0.2, 0.2)
        if not len(open_ := open_[np.abs(step) > _SETTLED]):
            break
    return wavenumber, group
