"""Computes a laminate's dispersion curves, for `lambent.dispersion`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lambent.config import ConfigLike, load_config
from lambent.errors import InputError
from lambent.laminate.layups import Layup, angles_of
from lambent.laminate.modes import speeds
from lambent.laminate.section import Section
from lambent.laminate.stiffness import MODES, Ply

_MOST_POINTS = 200_000


def dispersion(
    layup: Layup, frequency_khz: Any, angle_deg: Any = 0, config: ConfigLike = None
) -> pd.DataFrame:
    """Return the phase and group velocity of A0, SH0 and S0, at each angle and frequency.

    `layup` is ply angles, a name in the config, or notation such as [0/90]2s. The ply is the
    config's. `angle_deg` is that of the wave vector from the 0° plies, and `group_angle_deg` that
    in which the packet travels. The table's `attrs` hold `cutoff_khz`, where higher modes begin.

    >>> dispersion("[0/90]2s", 100).round(2)[["mode", "phase_km_s"]].to_numpy().tolist()
    [['A0', 1.03], ['SH0', 1.99], ['S0', 6.83]]
    """
    settings = load_config(config)
    frequencies_khz, angles_deg = frequencies_of(frequency_khz), _numbers(angle_deg, "angle_deg")
    if len(frequencies_khz) * len(angles_deg) > _MOST_POINTS:
        raise InputError(f"At most {_MOST_POINTS:,} pairs of a frequency and an angle are computed")
    section = Section.of(Ply(**settings["ply"]), stacking(layup, settings), frequencies_khz.max())
    found = [speeds(section, angle, frequencies_khz) for angle in angles_deg]
    phase = np.array([one.phase.T for one in found]).ravel()
    group = np.array([(one.group @ [1, 1j]).T for one in found]).ravel()
    names = ["angle_deg", "frequency_khz", "mode"]
    table = pd.MultiIndex.from_product([angles_deg, frequencies_khz, MODES], names=names).to_frame(
        index=False
    )
    skew_deg = np.angle(group * np.exp(-1j * np.radians(table["angle_deg"].to_numpy())), deg=True)
    table = table.assign(
        phase_km_s=phase,
        group_km_s=np.abs(group),
        group_angle_deg=table["angle_deg"] + skew_deg.round(6),
    )
    table.attrs["cutoff_khz"] = float(section.cutoffs_khz()[0])
    return table


def stacking(layup: Layup, config: Mapping[str, Any]) -> tuple[float, ...]:
    """Return a layup's angles. Asked for by name, NASA's serve unless the config has its own."""
    return angles_of(layup, config["nasa_layups"] | config["layups"])


def frequencies_of(given: Any) -> np.ndarray:
    if not ((frequencies_khz := _numbers(given, "frequency_khz")) > 0).all():
        raise InputError(f"frequency_khz must be above 0, and is {frequencies_khz.min():g}")
    return frequencies_khz


def _numbers(given: Any, name: str) -> np.ndarray:
    try:
        values = np.asarray(given, float).ravel()
    except (TypeError, ValueError):
        values = np.zeros(0)
    if not len(values) or not np.isfinite(values).all():
        raise InputError(f"{name} must be a number or a list of numbers, and is {given!r}")
    return values
