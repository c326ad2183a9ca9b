"""Learns a prognosis, in which held-out coupons set each estimator's share and the intervals.

The coupons are held out in up to six folds, to find the learned model's share with the least error.
Against the physical index, the learned model gets only an 85% lower confidence bound of that share,
so a few coupons must agree closely to move it. The index has the whole share if its error is under
a tenth of the labels' standard deviation, or if there is only one coupon.

For a share of life, the rates must earn their share in the same way. They and the learned model as
a whole are then also judged by the late life, in which a small error of D is a great one.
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
from lambent.prognosis.life import life_from_cycles
from lambent.prognosis.readers import DamageEstimators, blended
from lambent.prognosis.state import HeldOut, Prognosis

FOLDS = 6
_CONFIDENCE = 0.85
# With one coupon no error can be held out, so this share of the labels' range stands for it.
_LONE_ERROR = 0.1
# An index that errs by less than this share of the labels' deviation is left alone: it holds on
# any schedule of checkpoints, which the learned model need not.
_SMALL_ERROR = 0.1
_LEAST_DAMAGE = 0.05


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
        of_rates = None
        if estimators.rates:
            of_rates = _clearly_best(
                {share: blended(readings, 1, share) for share in np.linspace(0, 1, 5)}, truth
            )
        by_index, by_learned = (
            blended(readings, share, of_rates)[truth.index] - truth for share in (0, 1)
        )
        # A column that the labels picked is itself learned, so it is owed no lean.
        lean = _CONFIDENCE if estimators.index.column == PHYSICAL else 0.5
        errors = np.sqrt([np.mean(by_index**2), np.mean(by_learned**2)])
        suffices = errors[0] < _SMALL_ERROR * truth.std()
        share = 0.0 if suffices else _earned_share(by_index, by_learned, lean)
        if of_rates is not None and not suffices:
            share = _clearly_best(
                {
                    more: blended(readings, more, of_rates)
                    for more in np.linspace(share, 1, 3).round(2)
                },
                truth,
            )
        estimates = blended(readings, share, of_rates)[truth.index]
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
            sign,
            estimators,
            share,
            errors,
            error_model,
            start,
            HeldOut(estimates.to_numpy()),
            of_rates,
            _over_the_clock(estimates, truth, estimators) if estimators.rates else None,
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


def _life_errors(estimates: pd.Series, truth: pd.Series) -> pd.Series:
    """Return each coupon's error of D, plus that of its life in the second half."""
    estimates = estimates[truth.index]
    of_life = (truth / estimates.clip(lower=_LEAST_DAMAGE) - 1).abs().where(truth >= 0.5)
    of_damage = np.sqrt(((estimates - truth) ** 2).groupby("coupon").mean())
    return of_damage + of_life.groupby("coupon").mean().fillna(0)


def _clearly_best(blends: dict[float, pd.Series], truth: pd.Series) -> float:
    """Return the share whose gain over the first is surest, by the scatter among the coupons."""
    errors = pd.DataFrame({share: _life_errors(blend, truth) for share, blend in blends.items()})
    gains = errors.rsub(errors.iloc[:, 0], axis=0)
    return float((gains.mean() - stdtrit(len(gains) - 1, _CONFIDENCE) * gains.sem()).idxmax())


def _over_the_clock(estimates: pd.Series, truth: pd.Series, estimators: DamageEstimators) -> float:
    """Return the held-out error of D over that from the cycle count alone, which is at most 1."""
    cycles = truth.index.get_level_values("cycles").to_numpy(float)
    by_clock = cycles / life_from_cycles(cycles, estimators.fleet.lives, 0.5)
    return float(
        min(
            np.sqrt(np.mean((estimates - truth) ** 2) / (np.mean((by_clock - truth) ** 2) + 1e-12)),
            1,
        )
    )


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
