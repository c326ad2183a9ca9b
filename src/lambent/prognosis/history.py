"""Arranges coupons' recordings as series in time, and sums up what precedes each step.

A series is one coupon under one condition, since a load or a clamp changes the waves too. A step
is the mean of a series' recordings at one cycle count.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lambent.fatigue.left_out import NONE_LEFT_OUT
from lambent.features.roles import holds_no_wave, is_signal, is_slowing, log_energy

# What a history needs to know of each recording, and what is assumed where that is not given:
# whether the user calls it a baseline, whether its features were measured against itself, and
# whether it has a fault that no feature corrects for.
FACTS: dict[str, Any] = {
    "condition": "",
    "marked": False,
    "reference": False,
    "faulty": False,
    "reference_cycles": np.nan,
    "left_out_stresses": NONE_LEFT_OUT,
}
# What a model needs to know of each training recording's test, and what is assumed otherwise.
# `derived` says that its D rests on the other training coupons, and so is worked out afresh.
TEST_FACTS: dict[str, Any] = {"life": np.nan, "runout": False, "stress": np.nan, "derived": False}
_TREND_FROM = 0.7
_MOST_STEPS = 1500


@dataclass(frozen=True)
class Steps:
    """The steps of some coupons, as arrays that are ordered by series and then by cycles.

    `x` has the features, of which `signal` marks those that measure the part, and `slowing`
    those that measure the slowing. `energy` is the
    physical index's source, and is missing throughout if the features have none. `undamaged` marks
    the baseline's checkpoint and the recordings marked as baselines. `reference_cycles` is missing
    unless the baseline held no wave, so that a later recording had to stand in for it.
    """

    coupon: np.ndarray
    series: np.ndarray
    cycles: np.ndarray
    target: np.ndarray
    undamaged: np.ndarray
    reference_cycles: np.ndarray
    energy: np.ndarray
    stress: np.ndarray
    x: np.ndarray
    signal: np.ndarray
    slowing: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame, features: pd.DataFrame) -> "Steps":
        """Return the steps of the usable recordings.

        `rows` needs `coupon` and `cycles`, and may have `target`, `stress` and the `FACTS`.
        """
        rows = with_facts(rows, target=np.nan, stress=np.nan)
        kept = is_usable(rows, features)
        energy = log_energy(features)
        rows = rows.assign(energy=np.nan if energy is None else energy)[kept]
        keys = [rows["coupon"], rows["condition"], rows["cycles"].astype(float)]
        facts = (
            rows[["target", "marked", "reference", "reference_cycles", "energy", "stress"]]
            .groupby(keys)
            .mean()
        )
        x = features[kept].groupby(keys).mean()
        at = facts.index.to_frame(index=False)
        series = at.groupby(["coupon", "condition"]).ngroup().to_numpy()
        first = at["cycles"] == at.groupby("coupon")["cycles"].transform("min")
        baseline = (
            (first & (facts["reference"].to_numpy() > 0)).groupby(at["coupon"]).transform("any")
        )
        return cls(
            coupon=at["coupon"].to_numpy(str),
            series=series,
            cycles=at["cycles"].to_numpy(float),
            target=facts["target"].to_numpy(float),
            undamaged=(first & baseline).to_numpy() | (facts["marked"].to_numpy() > 0),
            reference_cycles=facts["reference_cycles"].to_numpy(float),
            energy=facts["energy"].groupby(series).ffill().to_numpy(float),
            stress=facts["stress"].to_numpy(float),
            x=x.groupby(series).ffill().to_numpy(float),
            signal=is_signal(features),
            slowing=is_slowing(features),
        )

    def __len__(self) -> int:
        return len(self.cycles)

    def of_coupons(self, chosen: np.ndarray) -> "Steps":
        """Return the `chosen` steps, which must be all the steps of some coupons."""
        names = [field.name for field in fields(self) if field.name not in ("signal", "slowing")]
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def to_learn_from(self) -> np.ndarray:
        """Return the places of the labelled steps, or of 1,500 of them."""
        labelled = np.flatnonzero(np.isfinite(self.target))
        return np.sort(np.random.default_rng(0).permutation(labelled)[:_MOST_STEPS])

    @cached_property
    def start(self) -> np.ndarray:
        """The position of the first step of each step's series."""
        return np.searchsorted(self.series, self.series)

    def by_checkpoint(self, values: pd.DataFrame) -> Any:
        """Group a table that has a row for each step by `coupon` and `cycles`."""
        return values.assign(coupon=self.coupon, cycles=self.cycles).groupby(["coupon", "cycles"])

    def level(self, values: np.ndarray) -> np.ndarray:
        """Return the median of the last three steps, or the mean while there are fewer."""
        here = np.arange(len(self))
        last = [values[np.maximum(here - back, self.start)] for back in range(3)]
        young = (here - self.start < 2)[:, None]
        return np.where(young, (last[0] + last[1]) / 2, np.median(last, axis=0))

    def change(self, level: np.ndarray) -> np.ndarray:
        """Return the change of the level since the first three steps.

        One odd recording does not move the level of those three.
        """
        return level - level[np.minimum(np.arange(len(self)), self.start + 2)]

    def trend(self, level: np.ndarray) -> np.ndarray:
        """Return the change of the level over the last 30% of the cycles so far."""
        earlier = self.start.copy()
        for in_series in np.split(np.arange(len(self)), np.unique(self.start)[1:]):
            earlier[in_series] += np.searchsorted(
                self.cycles[in_series], _TREND_FROM * self.cycles[in_series]
            )
        return level - level[earlier]

    def earlier(self, values: np.ndarray, share: float) -> np.ndarray:
        """Return each column as it was at this share of the cycles so far, or else at first."""
        places = np.arange(len(self), dtype=float)
        for start in np.unique(self.start):
            own = np.flatnonzero(self.start == start)
            cycles = self.cycles[own]
            places[own] = np.interp(np.log1p(share * cycles), np.log1p(cycles), own)
        below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
        return np.asarray(
            values[below] + (places - below)[:, None] * (values[above] - values[below])
        )

    def loss_of_energy(self) -> np.ndarray:
        """Return the greatest loss of log energy so far, from the mean of the undamaged steps.

        A series that has none counts from its reference, whose log energy is 0.
        """
        undamaged, later = self._undamaged_and_later(self.energy[:, None])
        return self._greatest(undamaged.fillna(0) - later)[:, 0]

    def fall(self, values: np.ndarray) -> np.ndarray:
        """Return the greatest fall of each column so far, from its highest value before that.

        The undamaged steps count as one, their mean.
        """
        undamaged, later = self._undamaged_and_later(values)
        highest = np.fmax(later.fillna(-np.inf).groupby(self.series).cummax(), undamaged)
        return self._greatest(highest - later)

    def _undamaged_and_later(self, values: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the mean of the undamaged steps so far, and the values of the other steps."""
        frame = pd.DataFrame(values)
        undamaged = frame.where(np.broadcast_to(self.undamaged[:, None], frame.shape))
        totals, counts = (
            part.groupby(self.series).cumsum() for part in (undamaged.fillna(0), undamaged.notna())
        )
        return totals / counts, frame.where(undamaged.isna())

    def _greatest(self, falls: pd.DataFrame) -> np.ndarray:
        return falls.fillna(0).clip(lower=0).groupby(self.series).cummax().to_numpy(float)


def with_facts(rows: pd.DataFrame, **others: Any) -> pd.DataFrame:
    """Return the rows with every one of the `FACTS`, and of `others`, filled in."""
    facts = FACTS | others
    given = [name for name in facts if name in rows]
    filled = {name: _filled(rows[name], facts[name]) for name in given}
    return rows.assign(**facts | filled)


def _filled(column: pd.Series, value: Any) -> pd.Series:
    """Return the column with the value in its gaps, and in that value's type."""
    kind = type(value) if np.isscalar(value) else object
    return column.where(column.notna(), value).astype(kind)


def is_usable(rows: pd.DataFrame, features: pd.DataFrame) -> np.ndarray:
    """Return which recordings have a cycle count, a wave and no fault."""
    return (rows["cycles"].notna() & ~rows["faulty"]).to_numpy() & ~holds_no_wave(features)
