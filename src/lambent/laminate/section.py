"""Models a laminate's cross-section by semi-analytical finite elements.

The displacement is (u₁, u₂, i·u₃)·exp(i k·x), with a polynomial through each layer. That makes the
stiffness real and symmetric. Lengths are in mm, times in µs, stiffness in GPa and density in g/cm³,
so that speeds are in km/s.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.polynomial import legendre

from lambent.errors import InputError
from lambent.laminate.stiffness import Ply

_MOST_UNKNOWNS = 1600
# A layer's polynomial gains a degree for each of these radians of the shortest wave across it.
_RADIANS_A_DEGREE = 1.2


def solid_stiffness(ply: Ply) -> np.ndarray:
    """Return a transversely isotropic ply's stiffness in Voigt's order 11, 22, 33, 23, 13, 12."""
    if ply.g23_gpa is None or ply.density_kg_m3 is None:
        raise InputError(
            "config: ply: its constants are not the default ply's, so its waves need your own "
            "g23_gpa and density_kg_m3 too. For an isotropic plate, g23_gpa is g12_gpa"
        )
    nu23, along = ply.e2_gpa / (2 * ply.g23_gpa) - 1, -ply.nu12 / ply.e1_gpa
    across = np.array([[1, -nu23], [-nu23, 1]]) / ply.e2_gpa
    compliance = np.diag([1 / ply.e1_gpa, 0, 0, 1 / ply.g23_gpa, 1 / ply.g12_gpa, 1 / ply.g12_gpa])
    compliance[0, 1:3], compliance[1:3, 0], compliance[1:3, 1:3] = along, along, across
    if not np.isfinite(compliance).all() or np.linalg.eigvalsh(compliance)[0] <= 1e-9 / ply.e1_gpa:
        raise InputError(
            f"config: ply: no material has these constants, which give nu23 = E2/2G23 - 1 = "
            f"{nu23:.3g}. It must be below 1 - 2 nu12² E2/E1. Check nu12, g23_gpa and the units"
        )
    return np.asarray(np.linalg.inv(compliance))


def _strain_rotation(angle_deg: float) -> np.ndarray:
    """Return the matrix that takes strains from the laminate's axes to a ply's."""
    c, s = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.array(
        [
            [c * c, s * s, 0, 0, 0, c * s],
            [s * s, c * c, 0, 0, 0, -c * s],
            [0, 0, 1, 0, 0, 0],
            [0, 0, 0, c, -s, 0],
            [0, 0, 0, s, c, 0],
            [-2 * c * s, 2 * c * s, 0, 0, 0, c * c - s * s],
        ]
    )


@dataclass(frozen=True)
class Section:
    """A laminate's strains for each unknown, scaled so that the mass matrix is the identity.

    `strains` is (3, strain, unknown): the part of the slopes through the thickness, and those of
    the wave vector's two components. A shape's ω² is the sum of its squared strains. Every third
    unknown is out of the plane.
    """

    strains: np.ndarray
    thickness_mm: float

    @classmethod
    def of(cls, ply: Ply, angles_deg: tuple[float, ...], highest_khz: float) -> "Section":
        """Return the section, with a mesh that is fine enough up to this frequency."""
        stiffness, density = solid_stiffness(ply), (ply.density_kg_m3 or np.nan) / 1000
        layers = [
            (angle, ply.thickness_mm * len(list(run)))
            for angle, run in groupby(np.mod(angles_deg, 180))
        ]
        thickness_mm = ply.thickness_mm * len(angles_deg)
        slowest = np.sqrt(stiffness.diagonal().min() / density)
        # The first higher modes must be right too, to say where they begin.
        wavenumber = max(2e-3 * np.pi * highest_khz / slowest, np.pi / thickness_mm)
        degrees = [2 + int(wavenumber * mm / _RADIANS_A_DEGREE + 0.7) for _, mm in layers]
        if 3 * (nodes := sum(degrees) + 1) > _MOST_UNKNOWNS:
            raise InputError(
                f"{highest_khz:g} kHz is too high for this laminate of {thickness_mm:g} mm: its "
                f"mesh would pass the limit of {_MOST_UNKNOWNS} unknowns"
            )
        mass, parts, first = np.zeros((nodes, nodes)), [], 0
        for (angle, mm), degree in zip(layers, degrees, strict=True):
            values, slopes = np.zeros((2, degree + 1, nodes))
            values[:, first : first + degree + 1], slopes[:, first : first + degree + 1] = _element(
                degree, mm
            )
            mass += density * values.T @ values
            root = np.linalg.cholesky(stiffness).T @ _strain_rotation(angle)
            parts.append(
                [
                    (shapes, root @ picks)
                    for shapes, picks in zip((slopes, values, values), _STRAINS, strict=True)
                ]
            )
            first += degree
        scale = np.linalg.inv(np.linalg.cholesky(mass)).T
        strains = [
            np.vstack([np.kron(part[term][0] @ scale, part[term][1]) for part in parts])
            for term in range(3)
        ]
        return cls(np.array(strains), thickness_mm)

    def cutoffs_khz(self) -> np.ndarray:
        """Return the frequencies at which the three lowest of the higher modes begin."""
        squares = np.linalg.eigvalsh(self.strains[0].T @ self.strains[0])[3:6]
        return np.asarray(np.sqrt(squares) * 500 / np.pi)


def _element(degree: int, thickness_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's polynomial and its slope at the Gauss points, times the weights' roots."""
    points, weights = legendre.leggauss(degree + 1)
    nodes = -np.cos(np.pi * np.arange(degree + 1) / degree)
    coefficients = np.linalg.inv(legendre.legvander(nodes, degree))
    roots = np.sqrt(weights * thickness_mm / 2)[:, None]
    slopes = legendre.legval(points, legendre.legder(coefficients)).T * 2 / thickness_mm
    return roots * legendre.legval(points, coefficients).T, roots * slopes


# Each strain from (u₁, u₂, u₃): by their slopes, by k₁, and by k₂.
_STRAINS = np.zeros((3, 6, 3))
_STRAINS[0, [2, 3, 4], [2, 1, 0]] = 1
_STRAINS[1, [0, 5, 4], [0, 1, 2]] = 1, 1, -1
_STRAINS[2, [1, 5, 3], [1, 0, 2]] = 1, 1, -1
