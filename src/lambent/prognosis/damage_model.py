"""Combines what `fit` learns: an estimator for one recording, and a prognosis for a coupon."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lambent.detection.cautions import Verdict, cautioned
from lambent.fatigue.curve import SNCurve
from lambent.fatigue.miner import in_equivalent_cycles
from lambent.features.gaps import column_medians, gaps_filled
from lambent.features.roles import holds_no_wave
from lambent.findings import FindingKind
from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.prognosis.campaign import Campaign
from lambent.prognosis.fleet import NEAR_FAILURE
from lambent.prognosis.history import FACTS, with_facts
from lambent.prognosis.learning import Learner
from lambent.prognosis.state import TOP, Prognosis
from lambent.schema.states import REMAINING_COLUMNS, STATE_COLUMNS

READING_COLUMNS = ["prediction", "lower", "upper"]


@dataclass(frozen=True)
class DamageModel:
    """The fitted estimator and prognosis, which turn features into predictions and states.

    `medians` fills the estimator's gaps. There is no prognosis unless the target is monotone. With
    an S–N `curve`, the prognosis counts equivalent cycles.
    """

    estimator: AdaptiveMaxEntRegressor
    medians: np.ndarray
    prognosis: Prognosis | None
    is_life: bool
    curve: SNCurve | None = None

    @classmethod
    def of(cls, learner: Learner, campaign: Campaign, groups: np.ndarray) -> "DamageModel":
        """Learn from the campaign's labelled rows. `groups` has every row's group."""
        known = campaign.rows["target"].notna().to_numpy()
        x, y = learner.features.to_numpy(float)[known], campaign.rows["target"][known]
        medians, estimator = column_medians(x), AdaptiveMaxEntRegressor()
        estimator.fit(gaps_filled(x, medians), y.to_numpy(float), groups=groups[known])
        return cls(estimator, medians, learner.learn(campaign), learner.is_damage, campaign.curve)

    @property
    def falls(self) -> bool:
        """Whether more damage is a lower value of the target."""
        return self.prognosis is not None and self.prognosis.sign < 0

    def estimate(self, rows: pd.DataFrame, features: pd.DataFrame, coverage: float) -> pd.DataFrame:
        """Return each recording's reading, and its coupon's state at that checkpoint.

        Of `rows` it reads only `coupon`, `cycles`, `stress` and the history's facts, so never a
        label. With a curve, the remaining cycles are equivalent ones.
        """
        rows = with_facts(rows.filter(["coupon", "cycles", "stress", *FACTS]))
        rows = in_equivalent_cycles(rows, self.curve)
        # The state keeps the widest bounded reading, since only a caution makes it unbounded.
        bounded = min(coverage, self.estimator.calibration_.max_coverage)
        table = self.read(features, bounded)
        unusable = rows["faulty"] | holds_no_wave(features)
        state = self._unsmoothed(table, unusable)
        timed = rows["cycles"].notna()
        if self.prognosis and timed.any():
            followed = self.prognosis.states(rows.join(table)[timed], features[timed], coverage)
            state.loc[timed, list(followed)] = followed
        if self.prognosis:  # with no cycle count, nothing says that the first recording is early
            is_baseline = ~timed & rows["reference"] & ~rows["marked"] & ~unusable
            state = cautioned(state, {FindingKind.OWN_BASELINE: is_baseline}, self.falls)
        if bounded < coverage:
            table = self.read(features, coverage)
        far = table.pop("out_of_range") | unusable | state.pop("out_of_range")
        return table.join(state).assign(out_of_range=far, caution=state["caution"].astype(str))

    def reaching_undamaged(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the states, reaching the undamaged value at each checkpoint that is clear.

        That holds for a physical target. Life may well be spent with no change in the waves.
        """
        if not self.prognosis or not self.prognosis.readers.learned.hides_cycles:
            return table
        start = self.prognosis.sign * self.prognosis.readers.fleet.start
        keys = [table["coupon"], table["cycles"]]
        is_clear = table["verdict"].eq(Verdict.CLEAR).groupby(keys, dropna=False).transform("all")
        return table.assign(
            damage_lower=table["damage_lower"].mask(
                is_clear, table["damage_lower"].clip(upper=start)
            ),
            damage_upper=table["damage_upper"].mask(
                is_clear, table["damage_upper"].clip(lower=start)
            ),
        )

    def read(self, features: pd.DataFrame, coverage: float) -> pd.DataFrame:
        """Return the prediction and its interval from each recording alone."""
        x = gaps_filled(features.to_numpy(float), self.medians)
        lower, upper = self.estimator.predict_interval(x, coverage)
        if self.estimator.memory_.labels.min() >= 0:
            lower = np.maximum(lower, 0)
        columns = (self.estimator.predict(x), lower, upper, self.estimator.out_of_range(x))
        names = [*READING_COLUMNS, "out_of_range"]
        return pd.DataFrame(dict(zip(names, columns, strict=True)), features.index)

    def _unsmoothed(self, table: pd.DataFrame, unusable: pd.Series) -> pd.DataFrame:
        """Return each recording's reading as its state, for use where there is no history."""
        over, under = self._beyond_the_labels(table)
        state = table[READING_COLUMNS].set_axis(STATE_COLUMNS, axis=1)
        if self.is_life:
            state = state.assign(**dict.fromkeys(REMAINING_COLUMNS, np.nan), life_bounded=False)
        grounds = {FindingKind.NO_READING: unusable, FindingKind.BEYOND_TRAINING: over | under}
        return cautioned(state.assign(damage_index=np.nan), grounds, falls=under | self.falls)

    def _beyond_the_labels(self, table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        """Return the far recordings that read at the top of the labels, and those at the bottom.

        A whole life is taken to be a natural end of the labels, and so is zero.
        """
        labels = self.estimator.memory_.labels
        height = (table["prediction"] - labels.min()) / (np.ptp(labels) or 1.0)
        sign = self.prognosis.sign if self.prognosis else 0
        open_top = sign >= 0 and not (self.is_life and labels.max() > NEAR_FAILURE)
        open_bottom = sign <= 0 and labels.min() != 0
        far = table["out_of_range"]
        return far & (height > TOP) & open_top, far & (height < 1 - TOP) & open_bottom
