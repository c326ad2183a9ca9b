"""Learns a prognosis, in which held-out coupons set each estimator's share and the intervals.

The coupons are held out in up to six folds, to find the learned model's share with the least error.
Against the physical index, the learned model gets only an 85% lower confidence bound of that share,
so a few coupons must agree closely to move it. The index has the whole share if its error is under
a tenth of the labels' standard deviation, or if there is only one coupon.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from lambent.fatigue.miner import is_censored
from lambent.features.roles import is_signal
from lambent.prognosis.campaign import Campaign
from lambent.prognosis.error_model import ErrorModel
from lambent.prognosis.fleet import direction_of
from lambent.prognosis.history import TEST_FACTS, Steps, with_facts
from lambent.prognosis.index import PHYSICAL
from lambent.prognosis.readers import DamageEstimators, blended
from lambent.prognosis.state import HeldOut, Prognosis

FOLDS = 6
_CONFIDENCE = 0.85
# With one coupon no error can be held out, so this share of the labels' range stands for it.
_LONE_ERROR = 0.1
# An index that errs by less than this share of the labels' deviation is left alone: it holds on
# any schedule of checkpoints, which the learned model need not.
_SMALL_ERROR = 0.1


class Learner:
    """A learner of prognoses from one campaign, with any of its labels hidden.

    Holding out fold 1 and then fold 2 leaves the same coupons as the other way round, so the
    estimators of each set of labels are kept and used again.
    """

    def __init__(self, rows: pd.DataFrame, features: pd.DataFrame, is_damage: bool) -> None:
        """Assign the labelled coupons to folds. `is_damage` says that the target is D."""
        self.rows, self.features = with_facts(rows, **TEST_FACTS), features
        self.is_damage = is_damage
        used = self.rows["target"].notna() | is_censored(self.rows)
        names = pd.factorize(rows["coupon"][used], sort=True)[1]
        self._folds = pd.Series(np.arange(len(names)) % FOLDS, names)
        self._fitted: dict[bytes, DamageEstimators] = {}

    def campaign(self, hidden: np.ndarray | None = None) -> Campaign:
        """Return the campaign without the labels of the `hidden` rows."""
        return Campaign.of(self.rows, self.features, self.is_damage, hidden)

    def learn(self, campaign: Campaign | None = None) -> Prognosis | None:
        """Return a prognosis, or None unless the labels grow or fall with the cycles."""
        campaign = campaign or self.campaign()
        rows = campaign.rows
        if not (sign := direction_of(rows)):
            return None
        steps = Steps.of(rows.assign(target=sign * rows["target"]), self.features)
        labelled = np.isfinite(steps.target)
        if len(np.unique(steps.target[labelled])) < 2:
            return None
        steps = steps.of_coupons(np.isin(steps.coupon, steps.coupon[labelled]))
        estimators_of = partial(self._estimators, is_life=campaign.is_life and sign > 0)
        estimators, fold = estimators_of(steps), self._folds[steps.coupon].to_numpy()
        start = _common_start(rows[rows["coupon"].isin(steps.coupon)], self.features)
        if len(np.unique(fold)) == 1:
            error_model = ErrorModel(
                np.zeros(1), _LONE_ERROR * np.ptp(estimators.fleet.labels)[None], 1
            )
            return Prognosis(sign, estimators, 0.0, np.full(2, np.nan), error_model, start)
        readings = pd.concat(
            estimators_of(steps.of_coupons(fold != out)).read(steps.of_coupons(fold == out))
            for out in np.unique(fold)
        )
        truth = steps.by_checkpoint(pd.DataFrame({"y": steps.target})).mean()["y"].dropna()
        by_index, by_learned = (blended(readings, share)[truth.index] - truth for share in (0, 1))
        # A column that the labels picked is itself learned, so it is owed no lean.
        lean = _CONFIDENCE if estimators.index.column == PHYSICAL else 0.5
        errors = np.sqrt([np.mean(by_index**2), np.mean(by_learned**2)])
        suffices = errors[0] < _SMALL_ERROR * truth.std()
        share = 0.0 if suffices else _earned_share(by_index, by_learned, lean)
        estimates = blended(readings, share)[truth.index]
        # A run-out's label was partly read from its features, so their agreement proves less.
        doubt = rows.groupby(["coupon", rows["cycles"].astype(float)])["label_error"].mean()
        error_model = ErrorModel.of(
            estimates.to_numpy(),
            readings["novelty"][truth.index].to_numpy(),
            np.hypot(estimates - truth, doubt[truth.index]).to_numpy(),
            truth.index.get_level_values("coupon").to_numpy(),
            share,
        )
        return Prognosis(
            sign, estimators, share, errors, error_model, start, HeldOut(estimates.to_numpy())
        )

    def _estimators(self, steps: Steps, is_life: bool) -> DamageEstimators:
        key = b"".join(
            array.tobytes() for array in (steps.coupon, steps.cycles, steps.target)
        ) + bytes(is_life)
        if key not in self._fitted:
            self._fitted[key] = DamageEstimators.of(steps, is_life)
        return self._fitted[key]


def _common_start(rows: pd.DataFrame, features: pd.DataFrame) -> np.ndarray:
    """Return the value at which each signal starts in every coupon, if most signals have one."""
    first = rows.sort_values("cycles", kind="stable").drop_duplicates("coupon").index
    starts, x = features.loc[first].to_numpy(float), features.loc[rows.index].to_numpy(float)
    moves = is_signal(features) & (x != starts[0]).any(axis=0)
    fixed = moves & (starts == starts[0]).all(axis=0)
    return np.where(fixed & (2 * fixed.sum() > moves.sum()), starts[0], np.nan)


def _earned_share(by_index: pd.Series, by_learned: pd.Series, confidence: float) -> float:
    """Return a lower confidence bound on the learned reading's share in the best blend.

    Its standard error comes from the scatter among coupons, so a few must agree closely.
    """
    gap = by_index - by_learned
    gain, size = ((gap * part).groupby("coupon").mean() for part in (by_index, gap))
    if not size.sum() > 0:
        return 0.0
    best, count = gain.sum() / size.sum(), len(gain)
    error = np.sqrt(((gain - best * size) ** 2).sum() * count / (count - 1)) / size.sum()
    return float(np.round(np.clip(best - stdtrit(count - 1, confidence) * error, 0, 1), 2))
