"""Turns a table of states into the cycles that remain: at another stress, or up to a limit."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lambent.detection.cautions import BLIND, cautioned
from lambent.errors import InputError
from lambent.fatigue.curve import SNCurve
from lambent.fatigue.miner import in_equivalent_cycles
from lambent.findings import FindingKind
from lambent.prognosis.forecast import Forecaster, learn_forecaster
from lambent.prognosis.state import Prognosis
from lambent.schema.states import REMAINING_COLUMNS


def at_stress(
    table: pd.DataFrame, rows: pd.DataFrame, curve: SNCurve, stress: pd.Series, coverage: float
) -> pd.DataFrame:
    """Return the table with its equivalent cycles as cycles at each row's `stress`.

    The bounds widen by the exponent's error, as far as that stress is from the coupon's so far.
    """
    weight = curve.weight(stress)
    so_far = (in_equivalent_cycles(rows, curve)["cycles"] / rows["cycles"]).fillna(1.0)
    past = curve.reference_stress * so_far ** (1 / curve.exponent if curve.exponent else 0)
    doubt = ndtri((1 + coverage) / 2) * curve.exponent_error * np.log(stress / past).abs()
    middle, lower, upper = (table[name] / weight for name in REMAINING_COLUMNS)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        lower, upper = (
            (middle * np.exp(side * np.hypot(np.log(bound / middle), doubt))).fillna(bound)
            for side, bound in ((-1, lower), (1, upper))
        )
    bounded = table["life_bounded"] & np.isfinite(upper)
    return table.assign(
        remaining_cycles=middle, remaining_lower=lower, remaining_upper=upper, life_bounded=bounded
    )


def up_to_share(table: pd.DataFrame, spent: pd.Series, limit: float) -> pd.DataFrame:
    """Return the table with the cycles until D reaches the limit. `spent` are those so far."""
    left = {
        name: (limit * (spent + table[name]) - spent).clip(lower=0) for name in REMAINING_COLUMNS
    }
    return table.assign(**left)


def check_limit(prognosis: Prognosis, limit: float, target: str) -> None:
    """Refuse a limit that lies beyond the training labels, or is reached from the start."""
    fleet, sign = prognosis.readers.fleet, prognosis.sign
    if not sign * limit <= fleet.ceiling:
        raise InputError(
            f"limit: {limit:g} lies beyond every training label, of which the furthest is "
            f"{sign * fleet.ceiling:g}, so nothing shows how {target} goes on from there"
        )
    if not sign * limit > (0 if prognosis.gives_life else fleet.start):
        raise InputError(
            f"limit: {target} {'grows' if sign > 0 else 'falls'} from about "
            f"{sign * fleet.start:g}, so {limit:g} is reached from the start"
        )


def forecaster_of(prognosis: Prognosis, limit: float, coverage: float) -> Forecaster:
    """Learn a forecaster from the held-out states, or refuse if too few coupons grew."""
    fleet, error_model, forecaster = prognosis.readers.fleet, prognosis.spread, None
    if prognosis.held_out:
        states = prognosis.held_out.states
        lower = states - error_model.margin(
            states, np.array(error_model.usual_novelty), (1 - coverage) / 2
        )
        forecaster = learn_forecaster(fleet, states, lower > fleet.start, prognosis.sign * limit)
    if forecaster is None:
        raise InputError(
            f"limit: a forecast needs two training coupons whose recordings showed growth before "
            f"they reached {limit:g}"
        )
    return forecaster


def up_to_limit(
    table: pd.DataFrame,
    rows: pd.DataFrame,
    prognosis: Prognosis,
    forecaster: Forecaster,
    coverage: float,
) -> pd.DataFrame:
    """Return the table with the cycles until the target reaches the forecaster's limit."""
    sign, keys = prognosis.sign, [rows["coupon"], rows["cycles"]]
    ends = sign * table[["damage_lower", "damage_upper"]]
    states = pd.DataFrame(
        {"state": sign * table["damage"], "lowest": ends.min(axis=1), "highest": ends.max(axis=1)}
    )
    read = ~table["caution"].isin(BLIND)
    checkpoints = states[read].groupby(keys).mean()
    checkpoints["left"] = np.nan
    for _, coupon_states in checkpoints.groupby("coupon"):
        cycles = coupon_states.index.get_level_values("cycles").to_numpy(float)
        checkpoints.loc[coupon_states.index, "left"] = forecaster.remaining(
            cycles, coupon_states["state"].to_numpy()
        )
    left = checkpoints["left"].reindex(pd.MultiIndex.from_arrays(keys)).set_axis(rows.index)
    lower, upper = (
        pd.Series(bound, rows.index) for bound in forecaster.bounds(left.to_numpy(), coverage)
    )
    # A state that is past the limit, or may be, outweighs the trend that led up to it.
    left = left.mask(left.notna() & (states["state"] >= forecaster.limit), 0.0)
    lower = lower.mask(left.notna() & (states["highest"] >= forecaster.limit), 0.0)
    waiting = left.notna() & (states["lowest"] <= prognosis.readers.fleet.start) & (left > 0)
    forecast = table.assign(
        remaining_cycles=left.mask(waiting),
        remaining_lower=lower.mask(
            waiting, forecaster.least_remaining(states["highest"].to_numpy(), coverage)
        ),
        remaining_upper=upper.mask(waiting, np.inf),
        life_bounded=left.notna() & ~waiting,
    )
    forecast[REMAINING_COLUMNS] = forecast[REMAINING_COLUMNS].clip(lower=0)
    return cautioned(forecast, {FindingKind.NO_GROWTH: waiting})
