"""Finds which packets of a planned test would overlap, and the frequency at which fewest do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lambent.constants import RINGING_PERIODS
from lambent.laminate.rays import Fronts
from lambent.laminate.stiffness import MODES, Ply

_CROSSTALK = "crosstalk"


@dataclass(frozen=True)
class Advice:
    """The best frequency, with the share of the paths on which S0 is then alone.

    `margin_us` is its least gap to the crosstalk or to another mode, and `spread` the most by which
    dispersion lengthens it, as a share of the burst.
    """

    frequency_khz: float
    clear_share: float
    margin_us: float
    spread: float


def arrivals(
    ply: Ply,
    angles_deg: tuple[float, ...],
    paths: pd.DataFrame,
    frequencies_khz: np.ndarray,
    periods: float,
) -> pd.DataFrame:
    """Return a row for each of these paths, frequencies and modes, in µs from the burst's start.

    `paths` has `path`, `length_mm` and `angle_deg`. `arrival_us` is that of the burst's own
    frequency. A packet lasts from `starts_us` to `ends_us`, since its band spreads it.
    """
    # A Hann burst has half of its power within this share of its frequency.
    band = np.outer([1, 1 - 0.72 / periods, 1 + 0.72 / periods], frequencies_khz)
    fronts = Fronts.of(ply, angles_deg, tuple(band.ravel()))
    burst_us, tables = 1000 * periods / frequencies_khz, []
    gate_us = burst_us + 1000 * RINGING_PERIODS / frequencies_khz
    for path in paths.itertuples(index=False):
        soonest, latest = path.length_mm / np.reshape(
            fronts.along(path.angle_deg), (2, len(MODES), *band.shape)
        )
        starts, ends = soonest.min(axis=1), latest.max(axis=1) + burst_us
        # Each mode's gap to each other one, and to the crosstalk.
        gaps = np.maximum(starts[:, None] - ends, starts - ends[:, None])
        gaps[np.diag_indices(len(MODES))] = np.inf
        gaps = np.concatenate([(starts - gate_us)[:, None], gaps], axis=1)
        overlaps = [
            ["; ".join(np.compress(own < 0, [_CROSSTALK, *MODES])) for own in of_mode.T]
            for of_mode in gaps
        ]
        columns = {
            "group_km_s": path.length_mm / soonest[:, 0],
            "arrival_us": soonest[:, 0],
            "starts_us": starts,
            "ends_us": ends,
            "margin_us": gaps.min(axis=1),
            "overlaps": np.array(overlaps),
        }
        keys = pd.MultiIndex.from_product([frequencies_khz, MODES], names=["frequency_khz", "mode"])
        table = pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, keys)
        tables.append(table.reset_index().assign(**path._asdict())[[*paths, *keys.names, *columns]])
    table = pd.concat(tables, ignore_index=True)
    return table.assign(
        higher_modes=table["frequency_khz"] * (1 + 0.72 / periods) > fronts.cutoff_khz
    )


def advice(table: pd.DataFrame, periods: float) -> Advice:
    """Return the frequency at which S0, the first arrival, is alone on most paths.

    It lies below the higher modes if any does. Of equals it has the widest gap, counted in bursts
    up to one, and then the least spread.
    """
    first = table[table["mode"] == "S0"]
    first = first if first["higher_modes"].all() else first[~first["higher_modes"]]
    burst_us = 1000 * periods / first["frequency_khz"]
    scores = (
        first.assign(
            is_clear=first["margin_us"] >= 0,
            gap=(first["margin_us"] / burst_us).clip(upper=1),
            spread=(first["ends_us"] - first["starts_us"]) / burst_us - 1,
        )
        .groupby("frequency_khz")
        .agg(
            clear_share=("is_clear", "mean"),
            gap=("gap", "min"),
            margin_us=("margin_us", "min"),
            spread=("spread", "max"),
        )
    )
    best = scores.sort_values(
        ["clear_share", "gap", "spread"], ascending=[False, False, True]
    ).iloc[0]
    return Advice(float(best.name), best["clear_share"], best["margin_us"], best["spread"])
