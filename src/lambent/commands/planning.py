"""The command `plan`: when each mode would arrive on each path, and which frequency to drive."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.commands.dispersing import dispersion, frequencies_of, stacking
from lambent.commands.outputs import require_outputs
from lambent.config import ConfigLike, config_file, load_config
from lambent.detection.geometry import UnplacedError, geometry_of
from lambent.errors import InputError
from lambent.files import write_text
from lambent.frames import write_csv
from lambent.laminate.planning import advice, arrivals
from lambent.laminate.rays import Fronts
from lambent.laminate.section import Section
from lambent.laminate.stiffness import Ply
from lambent.reporting.coupon.plan_page import Planned, plan_page, plan_sentences
from lambent.schema import Channel
from lambent.signals.paths import path_name
from lambent.signals.windows import USUAL_BURST_PERIODS

_USUAL_MM, _MOST_FREQUENCIES, _MOST_TRANSDUCERS = 200.0, 100, 64
_NO_PATHS = f"The config places no transducers, so this is for {_USUAL_MM:g} mm along the 0° plies."


def plan(
    config: ConfigLike = None,
    out: str | Path | None = None,
    report: str | Path | None = None,
    layup: str | None = None,
    frequencies_khz: Sequence[float] | None = None,
    periods: float = USUAL_BURST_PERIODS,
) -> pd.DataFrame:
    """Return each mode's arrival for each of the config's layups, paths and some frequencies.

    With no layups of its own, the config plans NASA's coupons. The table's `attrs` hold each
    layup's `recommended_khz`, and the `reasons`.
    """
    settings = load_config(config)
    require_outputs(config_file(config), None, out, report)
    if not 1 <= periods <= 100:
        raise InputError(f"periods must be from 1 to 100, and is {periods:g}")
    is_nasas = not settings["layups"] and (layup is None or layup in settings["nasa_layups"])
    names = [layup] if layup is not None else list(settings["layups"] or settings["nasa_layups"])
    paths, ply, plans = _paths(settings, is_nasas), Ply(**settings["ply"]), []
    for name in names:
        angles_deg = stacking(name, settings)
        cutoff_khz = Section.of(ply, angles_deg, 0).cutoffs_khz()[0]
        tried = (
            _round_frequencies(cutoff_khz)
            if frequencies_khz is None
            else np.unique(frequencies_of(frequencies_khz))
        )
        if len(tried) > _MOST_FREQUENCIES:
            raise InputError(f"A plan takes at most {_MOST_FREQUENCIES} frequencies")
        table = arrivals(ply, angles_deg, paths, tried, periods)
        best = advice(table, periods)
        top_khz = max(tried.max(), 1.1 * cutoff_khz)
        curves = dispersion(
            angles_deg, np.linspace(top_khz / 100, top_khz, 80), [0, 45, 90], config
        )
        fronts = Fronts.of(ply, angles_deg, (best.frequency_khz,))
        plans.append(
            Planned(name, len(angles_deg) * ply.thickness_mm, periods, table, best, curves, fronts)
        )
    table = pd.concat({one.name: one.arrivals for one in plans}, names=["layup"]).reset_index(0)
    table = table.reset_index(drop=True).round(3)
    table.attrs = {
        "recommended_khz": {one.name: one.advice.frequency_khz for one in plans},
        "reasons": {one.name: " ".join(plan_sentences(one)) for one in plans},
        "warnings": [] if paths["path"].all() else [_NO_PATHS],
    }
    if out:
        write_csv(out, table)
    if report:
        write_text(report, plan_page(plans, table.attrs["warnings"]))
    return table


def _paths(config: Mapping[str, Any], is_nasas: bool) -> pd.DataFrame:
    """Return the name, the length and the direction of the path between each two transducers."""
    sensors = list(config["geometry"].get("sensors_mm", ()))
    if len(sensors) > _MOST_TRANSDUCERS:
        raise InputError(f"config: geometry.sensors_mm: a plan takes at most {_MOST_TRANSDUCERS}")
    pairs: Any = combinations(sensors, 2) if sensors else product(range(1, 7), range(7, 13))
    nasas = config["nasa_geometry"] if is_nasas else None
    try:
        geometry = geometry_of([Channel(*pair) for pair in pairs], config["geometry"], nasas, 1)
    except UnplacedError:
        return pd.DataFrame({"path": [""], "length_mm": _USUAL_MM, "angle_deg": 0.0})
    rows = [
        (path_name(path), geometry.length_mm(path), (geometry.angle_deg(path) + 90) % 180 - 90)
        for path in geometry.paths
    ]
    return pd.DataFrame(rows, columns=["path", "length_mm", "angle_deg"])


def _round_frequencies(cutoff_khz: float) -> np.ndarray:
    """Return about ten round frequencies, up to where the higher modes begin."""
    steps = np.outer(10 ** np.floor(np.log10(cutoff_khz / 10)), [1, 2, 2.5, 5, 10]).ravel()
    step = steps[np.abs(np.log(10 * steps / cutoff_khz)).argmin()]
    return step * np.arange(1, np.ceil(cutoff_khz / step) + 1)
