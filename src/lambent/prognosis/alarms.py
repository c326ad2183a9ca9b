"""Whether a coupon has changed, where, how fast, and whether that is damage."""

from collections import defaultdict
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from lambent.features.compensation import Change
from lambent.features.coupon import Measured
from lambent.features.paths import Paths
from lambent.prognosis.cautions import Caution

_GROWTH_CHECKPOINTS = 3
_VERDICT = {"index": np.nan, "threshold": np.nan, "alarm": False, "path": "", "cause": ""}
# NASA's baselines were recorded with the coupon lying free.
_AS_THE_BASELINE = ("baseline", "traction free")


class Cause(StrEnum):
    """The values of the column `cause`. That of a transducer is followed by its name."""

    NONE = ""
    DAMAGE = "damage"
    TRANSDUCER = "transducer"
    ENVIRONMENT = "environment"


@dataclass(frozen=True)
class Alarms:
    """`table` has a row for each of a coupon's recordings; the arrays are (recording, path).

    An index is the share of its undamaged amplitude that a path's first arrival has lost.
    """

    table: pd.DataFrame
    indices: np.ndarray
    thresholds: np.ndarray


def alarms_of(coupon: Measured, false_alarm_rate: float, floor: float) -> Alarms:
    names = Paths(coupon.channels).names
    losses = -np.array([change.levels for change in coupon.changes])
    limits = np.array([change.limits(false_alarm_rate, floor) for change in coupon.changes])
    indices = _share(losses)
    heads = {row["kept_as"]: row for row in coupon.rows}
    histories: dict[Any, dict[float, list[int]]] = defaultdict(dict)
    verdicts, last = {}, _VERDICT
    # Each family's last loss and limit on the paths that were in alarm when they were last heard.
    standing: dict[int, np.ndarray] = defaultdict(lambda: np.full((2, len(names)), np.nan))
    for at in in_time(pd.DataFrame(coupon.rows)):
        row, change = coupon.rows[at], coupon.changes[at]
        if np.isnan(losses[at]).all():
            # An alarm must not end because the wave has gone altogether.
            verdicts[at] = last | {"caution": Caution.NO_READING.value}
            continue
        loss, limit = np.where(
            np.isnan(losses[at]), standing[row["family"]], [losses[at], limits[at]]
        )
        past = (loss > limit) & (not row["undamaged"])
        standing[row["family"]] = np.where(past, [loss, limit], np.nan)
        worst, alarm = int(np.nanargmax(loss / limit)), bool(past.any())
        last = {
            "index": _share(loss[worst]),
            "threshold": _share(limit[worst]),
            "alarm": alarm,
            "path": names[worst],
            "cause": Cause.DAMAGE.value if alarm else _harmless_cause(change),
        }
        history = histories[row["family"], _condition(row)]
        if not np.isnan(row["cycles"]):
            history.setdefault(row["cycles"], []).append(at)
        caution = Caution.NONE
        if _condition(row) != _condition(heads[row["family"]]):
            caution = Caution.OTHER_CONDITION
        elif not alarm and (loss - change.guessed > limit).any():
            caution = Caution.GUESSED_DRIFT
        verdicts[at] = last | {
            "growth_per_1000_cycles": _growth(history, indices[:, worst]),
            "caution": caution.value,
        }
    table = pd.DataFrame.from_dict(verdicts, "index").sort_index()
    table = table.reindex(columns=[*_VERDICT, "growth_per_1000_cycles", "caution"])
    table["transducers"] = ["; ".join(change.faults) for change in coupon.changes]
    table["unheard"] = ["; ".join(np.compress(own, names)) for own in np.isnan(losses)]
    known = [change.undamaged for change in coupon.changes]
    table["threshold_from"] = [
        "" if not own else "scatter" if own.knows_scatter else "floor" for own in known
    ]
    table["undamaged_recordings"] = [len(own.levels) if own else 0 for own in known]
    return Alarms(table, indices, _share(limits))


def _share(loss: np.ndarray) -> np.ndarray:
    return -np.expm1(-np.maximum(loss, 0))


def in_time(rows: pd.DataFrame) -> pd.Index:
    """By cycles, and as listed where those are equal or missing."""
    return rows.sort_values("cycles", kind="stable").index


def _condition(row: dict[str, Any]) -> str:
    return "" if row["condition"] in _AS_THE_BASELINE else row["condition"] or ""


def _harmless_cause(change: Change) -> str:
    if change.faults:
        return f"{Cause.TRANSDUCER} {max(change.faults, key=lambda own: abs(change.faults[own]))}"
    return (Cause.ENVIRONMENT if change.environment else Cause.NONE).value


def _growth(history: dict[float, list[int]], index: np.ndarray) -> float:
    """The slope of a line through the index at the last checkpoints, for 1,000 cycles."""
    recent = list(history)[-_GROWTH_CHECKPOINTS:]
    points = np.array([(cycles, index[at]) for cycles in recent for at in history[cycles]]).reshape(
        -1, 2
    )
    cycles, values = points[np.isfinite(points).all(axis=1)].T
    if len(set(cycles)) < 2:
        return np.nan
    since = cycles - np.mean(cycles)
    return float(1000 * since @ values / (since @ since))
