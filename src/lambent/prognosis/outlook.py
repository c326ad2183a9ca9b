"""Answers what `predict` is asked about the cycles to come: up to a limit, and at a stress."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lambent.detection.cautions import cautioned
from lambent.errors import InputError, refusal
from lambent.fatigue.miner import in_equivalent_cycles, stress_range_so_far
from lambent.findings import Finding, FindingKind
from lambent.prognosis import remaining
from lambent.prognosis.chance import chance_within, with_survival
from lambent.prognosis.forecast import Forecaster
from lambent.prognosis.life import chance_from_cycles
from lambent.prognosis.saved_model import SavedModel
from lambent.prognosis.state import LIFE_MISSES_ON_TOP
from lambent.schema.states import REMAINING_COLUMNS

# A stress this near to the training range is within it.
_TOLERANCE = 0.005


@dataclass(frozen=True)
class Outlook:
    """The limit and the stress for which a model is to give the remaining cycles.

    There is a `forecaster` for a limit on any target but a share of life. `within` asks for the
    chance of the end in that many cycles.
    """

    model: SavedModel
    limit: float | None
    stress: float | None
    forecaster: Forecaster | None
    within: float | None = None

    @classmethod
    def of(
        cls,
        model: SavedModel,
        limit: float | None,
        stress: float | None,
        within: float | None = None,
    ) -> "Outlook":
        """Return the outlook, or refuse a limit or a stress that the model cannot answer for."""
        prognosis, target, forecaster = model.damage_model.prognosis, model.facts.target, None
        if stress is not None and not 0 < stress < math.inf:
            raise InputError(f"stress must be above 0, and is {stress:g}")
        if stress is not None and not model.damage_model.curve and _is_outside(model, stress, True):
            raise InputError(
                f"stress: the model cannot tell the life at {stress:g}. That needs a model of D "
                "whose training coupons ran at several stresses, given in a column stress"
            )
        if limit is not None:
            if prognosis is None:
                cause = (
                    f"{target} does not steadily grow or fall with the cycles in the model's data"
                )
                raise InputError(f"limit: there is no forecast, since {cause}")
            remaining.check_limit(prognosis, limit, target)
            if not prognosis.gives_life:
                # An older model did not keep its held-out states, and they take long to learn.
                known = prognosis if prognosis.held_out else model.learned_again() or prognosis
                forecaster = remaining.forecaster_of(known, limit, model.facts.settings["coverage"])
        if within is not None and not 0 <= within < math.inf:
            raise InputError(f"within must be a count of cycles, and is {within:g}")
        if within is not None and limit is None and not (prognosis and prognosis.gives_life):
            raise InputError(f"within: a model of {target} gives no life, so it needs a limit too")
        return cls(model, limit, stress, forecaster, within)

    def with_stresses(self, rows: pd.DataFrame, where: str) -> pd.DataFrame:
        """Return the rows with the stresses that the model needs.

        If the rows lack them, the outlook's `stress` stands for the whole test.
        """
        if not self.model.damage_model.curve or rows["stress"][rows["cycles"] > 0].notna().all():
            return rows
        if self.stress is None:
            cause = "has no column stress, and the model's coupons ran at several"
            raise refusal(
                where, f"{cause}. Add it, or give the one stress of the whole test as stress"
            )
        return rows.assign(stress=self.stress)

    def applied(self, table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the table of states with the remaining cycles that were asked for."""
        damage_model, coverage = self.model.damage_model, self.model.facts.settings["coverage"]
        if self.forecaster and damage_model.prognosis:
            table = remaining.up_to_limit(
                table, rows, damage_model.prognosis, self.forecaster, coverage
            )
        elif self.limit is not None:
            spent = in_equivalent_cycles(rows, damage_model.curve)["cycles"]
            table = remaining.up_to_share(table, spent, self.limit)
        if damage_model.curve:
            table = remaining.at_stress(
                table, rows, damage_model.curve, self._stress_ahead(rows), coverage
            )
        outside = self._untried(rows).notna()
        table = cautioned(table, {FindingKind.OTHER_STRESS: outside})
        if not damage_model.curve and "life_bounded" in table:
            # Nothing tells what the cycles at one stress are worth at another.
            least, greatest = stress_range_so_far(rows)
            unknown = outside & (least < greatest)
            table.loc[unknown, REMAINING_COLUMNS], table.loc[unknown, "life_bounded"] = (
                np.nan,
                False,
            )
        return table.round(dict.fromkeys(REMAINING_COLUMNS, 0))

    def with_chances(self, table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the table with the chance of the end in the cycles that were asked for, if any."""
        damage_model = self.model.damage_model
        if self.within is None or not damage_model.prognosis:
            return table
        misses = 1 - self.model.facts.settings["coverage"]
        early = misses * (0.5 if self.forecaster else LIFE_MISSES_ON_TOP)
        chances = chance_within(
            table, self.within, early, misses - early, has_survived=self.limit is None
        )
        if not self.forecaster:
            curve, lives = damage_model.curve, damage_model.prognosis.readers.fleet.lives
            spent = in_equivalent_cycles(rows, curve)["cycles"].to_numpy(float)
            ahead = self.within * np.asarray(curve.weight(self._stress_ahead(rows)) if curve else 1)
            by_cycles = chance_from_cycles(spent, (spent + ahead) / (self.limit or 1), lives)
            chances = with_survival(table, chances, by_cycles)
        return table.assign(failure_probability=chances)

    def path(self, last: pd.Series) -> np.ndarray:
        """Return the way from a state to the limit, as rows of (share of the cycles, target)."""
        if self.limit is None:
            return np.empty((0, 2))
        levels = np.linspace(last["damage"], self.limit, 50)
        prognosis, shares = self.model.damage_model.prognosis, np.linspace(0, 1, len(levels))
        if self.forecaster and prognosis:
            ages = self.forecaster.age(prognosis.sign * levels)
            shares = (ages - ages[0]) / (ages[-1] - ages[0] or 1.0)
        return np.c_[shares, levels]

    def findings(self, rows: pd.DataFrame) -> list[Finding]:
        """Return a finding for each coupon with a stress outside the training range."""
        known, untried = self.model.rows["stress"], self._untried(rows)
        firsts = rows.assign(untried=untried).dropna(subset="untried").sort_values("cycles")
        return [
            Finding(
                FindingKind.OTHER_STRESS,
                f"the stress {row['untried']:g} lies outside the training coupons' range of "
                f"{known.min():g} to {known.max():g}",
            ).about(row["coupon"], row["file"])
            for _, row in firsts.drop_duplicates("coupon").iterrows()
        ]

    def _stress_ahead(self, rows: pd.DataFrame) -> pd.Series:
        """Return the stress of the cycles to come, for each row."""
        return rows["stress"] if self.stress is None else pd.Series(float(self.stress), rows.index)

    def _untried(self, rows: pd.DataFrame) -> pd.Series:
        """Return for each row a stress outside the training range, so far or to come, if any."""
        untried = pd.Series(np.nan, rows.index)
        for stress in (*stress_range_so_far(rows), self._stress_ahead(rows)):
            untried = untried.mask(_is_outside(self.model, stress, False), stress)
        return untried


def _is_outside(
    model: SavedModel, stress: "float | pd.Series", if_unknown: bool
) -> "bool | pd.Series":
    """Return whether a stress lies outside the training coupons' range.

    `if_unknown` is the answer for a model whose coupons state no stress.
    """
    known = model.rows["stress"].dropna()
    if known.empty and if_unknown:
        return True
    return (stress < known.min() * (1 - _TOLERANCE)) | (stress > known.max() * (1 + _TOLERANCE))
