"""Computes the A, B and D stiffness matrices of classical laminate theory, in N/m, N and N·m."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

MODES = ("A0", "SH0", "S0")
_TERMS = {"11": (0, 0), "12": (0, 1), "16": (0, 2), "22": (1, 1), "26": (1, 2), "66": (2, 2)}
STIFFNESS_COLUMNS = [f"{matrix}_{term}" for matrix in "ABD" for term in _TERMS]


@dataclass(frozen=True)
class Ply:
    """The elastic constants and the thickness of one ply, whose axis 1 runs along the fibres.

    Only its waves need the last two.
    """

    e1_gpa: float
    e2_gpa: float
    g12_gpa: float
    nu12: float
    thickness_mm: float
    g23_gpa: float | None = None
    density_kg_m3: float | None = None


def reduced_stiffness(ply: Ply) -> np.ndarray:
    """Return Q in the ply's axes, in Pa: the inverse of the compliance that the paper prints."""
    coupling = -ply.nu12 / ply.e1_gpa
    compliance = [
        [1 / ply.e1_gpa, coupling, 0],
        [coupling, 1 / ply.e2_gpa, 0],
        [0, 0, 1 / ply.g12_gpa],
    ]
    return 1e9 * np.linalg.inv(compliance)


def rotated(q: np.ndarray, angle_deg: float) -> np.ndarray:
    """Return Q in the laminate's axes, for fibres at this angle to them."""
    c, s = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    strain = np.array(
        [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
    )
    return strain.T @ q @ strain


def abd(ply: Ply, angles_deg: Sequence[float]) -> np.ndarray:
    """Return A, B and D as (matrix, 3, 3): Σ Qₖ(zₖⁿ − zₖ₋₁ⁿ)/n for n = 1, 2, 3."""
    z = 1e-3 * ply.thickness_mm * (np.arange(len(angles_deg) + 1) - len(angles_deg) / 2)
    q = np.array([rotated(reduced_stiffness(ply), angle) for angle in angles_deg])
    matrices = np.array([np.tensordot(np.diff(z**n) / n, q, 1) for n in (1, 2, 3)])
    # A scaler would blow the rounding error of a term that cancels up into a feature.
    sizes = q.max() * z[-1] ** np.array([1, 2, 3])
    return np.where(np.abs(matrices) < 1e-12 * sizes[:, None, None], 0.0, matrices)


def stiffness_terms(ply: Ply, angles_deg: Sequence[float]) -> dict[str, float]:
    """Return the paper's 18 stiffness features, A_11 to D_66, by name."""
    values = [float(matrix[at]) for matrix in abd(ply, angles_deg) for at in _TERMS.values()]
    return dict(zip(STIFFNESS_COLUMNS, values, strict=True))
