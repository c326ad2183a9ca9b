"""What `watch` found of a coupon, in words for the terminal and the page."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from lambent.prognosis.alarms import Cause, in_time
from lambent.prognosis.cautions import Caution

_MOST_NAMED = 6


def latest(rows: pd.DataFrame) -> pd.DataFrame:
    """One coupon's last checkpoint, which is its last recording if that has no cycle count."""
    last = rows.loc[in_time(rows)[-1:]]
    return rows[rows["cycles"] == last["cycles"].item()] if last["cycles"].notna().all() else last


def in_alarm(table: pd.DataFrame) -> list[str]:
    """The coupons with an alarm at their last checkpoint."""
    coupons = table.groupby("coupon", sort=False)
    return [str(name) for name, rows in coupons if latest(rows)["alarm"].any()]


def unread(table: pd.DataFrame) -> list[str]:
    """The coupons whose last checkpoint gave no reading."""
    return [
        str(name)
        for name, rows in table.groupby("coupon", sort=False)
        if name in table.attrs["left_out_at"]
        or latest(rows)["caution"].eq(Caution.NO_READING).all()
    ]


def verdict(rows: pd.DataFrame, attrs: Mapping[str, Any]) -> list[str]:
    """Of one coupon, whose worst recording speaks for its last checkpoint."""
    if (cycles := attrs["left_out_at"].get(rows["coupon"].iloc[0])) is None:
        return _last_read(rows, attrs)
    newest = f"No reading at {cycles:,.0f} cycles: the recording is left out. Before that:"
    return [newest, *_last_read(rows, attrs)]


def _last_read(rows: pd.DataFrame, settings: Mapping[str, Any]) -> list[str]:
    last = latest(rows).assign(share=rows["index"] / rows["threshold"])
    worst = last.sort_values(["alarm", "share"], na_position="first", kind="stable").iloc[-1]
    if worst["caution"] == Caution.NO_READING:
        stands = " The earlier alarm stands." if worst["alarm"] else ""
        return [f"No reading {_when(worst)}: the recording cannot be used.{stands}"]
    several = f"index_{worst['path']}" in rows
    lost = f"{worst['index']:.1%} of its amplitude, against a threshold of {worst['threshold']:.1%}"
    return [
        f"{'ALARM' if worst['alarm'] else 'No alarm'} {_when(worst)}.",
        f"The worst path, {worst['path']}, has lost {lost}."
        if several
        else f"The wave has lost {lost}.",
        *(_damage(rows, worst) if worst["alarm"] else _calm(rows, worst)),
        *_doubts(worst, settings),
    ]


def _when(row: pd.Series) -> str:
    if pd.isna(cycles := row["cycles"]):
        return f"in {row['file']}"
    return f"at {cycles:,.0f} cycle{'s' * int(cycles != 1)}"


def _damage(rows: pd.DataFrame, worst: pd.Series) -> Iterator[str]:
    if pd.notna(growth := worst["growth_per_1000_cycles"]):
        way = "grows" if growth >= 0 else "falls"
        yield f"The loss {way} by {100 * abs(growth):.2g} points every 1,000 cycles."
    if pd.notna(worst.get("peak_x_mm")):
        yield f"The map peaks at ({worst['peak_x_mm']:.0f}, {worst['peak_y_mm']:.0f}) mm."
    if (first := _first_alarm(rows))["cycles"] < worst["cycles"]:
        yield f"The first alarm was {_when(first)}."


def _calm(rows: pd.DataFrame, worst: pd.Series) -> Iterator[str]:
    if worst["cause"] == Cause.ENVIRONMENT:
        yield "All paths have changed with the temperature, which is not counted as damage."
    if rows["alarm"].any():
        yield f"There was an earlier alarm, first {_when(_first_alarm(rows))}."


def _first_alarm(rows: pd.DataFrame) -> pd.Series:
    return rows.loc[in_time(rows[rows["alarm"]])[0]]


def _doubts(worst: pd.Series, settings: Mapping[str, Any]) -> Iterator[str]:
    if names := worst["transducers"]:
        yield f"The change on all the paths of these transducers is not counted as damage: {names}."
    if paths := worst["unheard"].split("; ") if worst["unheard"] else []:
        more = f" and {len(paths) - _MOST_NAMED} more" * (len(paths) > _MOST_NAMED)
        named = ", ".join(paths[:_MOST_NAMED]) + more
        yield f"There is no reading on {named}, so new damage there would go unseen."
    if worst["caution"] == Caution.GUESSED_DRIFT:
        yield (
            "The loss that is put down to a new temperature is past the threshold, and cracking "
            "would look the same: inspect the coupon, or record it at a known temperature."
        )
    if worst["caution"] == Caution.OTHER_CONDITION:
        yield "No undamaged recording has this condition, so that itself may be the change."
    count = worst["undamaged_recordings"]
    known = f"{count} undamaged recording{'s' * int(count != 1)}"
    if worst["threshold_from"] == "scatter":
        rate = f"{100 * settings['false_alarm_rate']:g}%"
        yield f"The threshold is from the scatter of {known}, for a false-alarm rate of {rate}."
    else:
        yield (
            f"With {known} the scatter is unknown, so the threshold rests on the floor of "
            f"{100 * settings['floor']:g}% and has no known false-alarm rate."
        )
