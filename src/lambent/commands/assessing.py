"""Measures a model's errors on held-out coupons, and says when to doubt it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import stdtrit
from tqdm import tqdm

from lambent.evaluation.protocols import checkpoints
from lambent.evaluation.resampling import Resampler
from lambent.evaluation.scores import interval_scores, r2
from lambent.fatigue.miner import is_censored, with_miner_sum
from lambent.findings import Finding
from lambent.prognosis.campaign import Campaign
from lambent.prognosis.clock import from_cycles_alone
from lambent.prognosis.damage_model import DamageModel
from lambent.prognosis.learning import FOLDS, Learner
from lambent.prognosis.remaining import at_stress
from lambent.prognosis.saved_model import Facts
from lambent.prognosis.state import Prognosis
from lambent.reporting.coupon.fit_sentences import (
    NO_GAIN,
    campaign_doubts,
    method_and_reason,
    skill_doubts,
)
from lambent.schema import IDENTITY

_CLEARLY = 0.9


@dataclass(frozen=True)
class Assessment:
    """The errors of `damage` on rows that were held out by whole `held_out` groups.

    `mean_rmse` is the error of guessing the mean, and `single_rmse` that of `prediction`. `width`
    is the mean width of the bounded intervals, and `unbounded` the share of the others. `method`
    is index, blend, learned or single, and `reason` says why in words. `warning_kinds` has the
    kind of each of the `warnings`. `runouts` counts further coupons that it learned from but cannot
    be scored on, and `sn_exponent` is that of its S–N curve, if it has one. `cycles_only_rmse` is
    the error from the cycles and the stress alone.
    """

    target: str
    recordings: int
    coupons: int
    simulated: bool
    held_out: str
    r2: float
    rmse: float
    mae: float
    mean_rmse: float
    nominal_coverage: float
    coverage: float
    width: float
    warnings: list[str]
    unbounded: float = 0.0
    single_rmse: float = np.nan
    method: str = "single"
    learned_share: float = np.nan
    reason: str = ""
    warning_kinds: list[str] = field(default_factory=list)
    runouts: int = 0
    sn_exponent: float | None = None
    cycles_only_rmse: float = np.nan


def held_out_groups(rows: pd.DataFrame) -> tuple[str, np.ndarray]:
    """Return the kind of group that is held out, and each row's group.

    The groups are coupons if there are several, else checkpoints, else single rows.
    """
    if (coupons := pd.factorize(rows["coupon"], sort=True)[0]).any():
        return "coupons", coupons
    if (visits := checkpoints(rows)).any():
        return "checkpoints", visits
    return "rows", np.arange(len(rows))


def groups_of(rows: pd.DataFrame) -> np.ndarray:
    """Return the group of each row that a model learns from, and -1 for the others."""
    used, groups = (rows["target"].notna() | is_censored(rows)).to_numpy(), np.full(len(rows), -1)
    groups[used] = held_out_groups(rows[used])[1]
    return groups


def hold_out(learner: Learner, coverage: float) -> pd.DataFrame:
    """Return each labelled row's estimate by a damage model that was learned without its fold.

    A run-out's D is unknown, so it is never held out.
    """
    rows, features = learner.rows, learner.features
    labelled = np.flatnonzero(rows["target"].notna() & ~is_censored(rows))
    kind, groups = held_out_groups(rows.iloc[labelled])
    tables, folds, every_group = [], groups % FOLDS, groups_of(rows)
    for fold in tqdm(np.unique(folds), f"Holding out {kind}", delay=1, leave=False, disable=None):
        test = labelled[folds == fold]
        campaign = learner.campaign(hidden=rows.index.isin(test))
        damage_model = DamageModel.of(learner, campaign, every_group)
        replayed = rows["coupon"].isin(rows["coupon"][test])
        estimates = damage_model.estimate(rows[replayed], features[replayed], coverage)
        if damage_model.curve:
            estimates = at_stress(
                estimates, rows[replayed], damage_model.curve, rows["stress"][replayed], coverage
            )
        truth = with_miner_sum(rows[replayed], campaign.curve)[[*IDENTITY, "target"]]
        mean = campaign.rows["target"].mean()
        truth["cycles_only"] = from_cycles_alone(campaign, rows[replayed])
        tables.append(truth.join(estimates).loc[test].assign(fold=fold, mean=mean))
    return pd.concat(tables).sort_index()


def assess(
    facts: Facts,
    held_out: pd.DataFrame,
    prognosis: Prognosis | None,
    campaign: Campaign,
    notes: list[Finding],
) -> Assessment:
    """Score the held-out estimates, and add to `notes` any reasons to doubt the model."""
    kind, groups = held_out_groups(held_out)
    y = held_out["target"].to_numpy(float)
    misses, by_mean, by_single = (
        held_out[name].to_numpy() - y for name in ("damage", "mean", "prediction")
    )
    by_cycles = held_out["cycles_only"].to_numpy() - y
    state = held_out.assign(lower=held_out["damage_lower"], upper=held_out["damage_upper"])
    intervals = interval_scores(state)
    paired = Resampler(groups, y).difference(misses, by_mean)
    notes = [
        *notes,
        *campaign_doubts(facts.target, campaign),
        *skill_doubts(paired, groups.max() + 1, kind),
        *([] if _beats(misses, by_cycles, groups) else [NO_GAIN]),
    ]
    method, reason = method_and_reason(facts, prognosis, timed=held_out["cycles"].notna().any())
    return Assessment(
        target=facts.target,
        recordings=len(y),
        coupons=held_out["coupon"].nunique(),
        simulated=facts.simulated,
        held_out=kind,
        r2=r2(y, y + misses),
        rmse=_rms(misses),
        mae=float(np.mean(np.abs(misses))),
        mean_rmse=_rms(by_mean),
        nominal_coverage=facts.settings["coverage"],
        coverage=float(intervals["coverage"]),
        width=float(intervals["width"]),
        warnings=[note.detail for note in notes],
        unbounded=float(np.isinf(state["upper"] - state["lower"]).mean()),
        single_rmse=_rms(by_single),
        method=method,
        learned_share=prognosis.learned_share if prognosis else np.nan,
        reason=reason,
        warning_kinds=[note.kind.value for note in notes],
        runouts=campaign.rows["coupon"][is_censored(campaign.rows)].nunique(),
        sn_exponent=campaign.curve.exponent if campaign.curve else None,
        cycles_only_rmse=_rms(by_cycles[np.isfinite(by_cycles)])
        if np.isfinite(by_cycles).any()
        else np.nan,
    )


def _beats(misses: np.ndarray, by_cycles: np.ndarray, groups: np.ndarray) -> bool:
    """Return whether the errors are clearly less than any that the cycles alone give.

    It is a one-sided t-test on the groups' gains, each as a share of its two errors.
    """
    squares = pd.DataFrame({"own": misses**2, "cycles": by_cycles**2}).dropna()
    if squares.empty:
        return True
    errors = np.sqrt(squares.groupby(groups[squares.index]).mean())
    gains = ((errors["cycles"] - errors["own"]) / errors.sum(axis=1)).fillna(0)
    is_clear = gains.mean() > stdtrit(len(gains) - 1, _CLEARLY) * gains.sem()
    return bool(is_clear and squares["own"].mean() < squares["cycles"].mean())


def _rms(misses: np.ndarray) -> float:
    return float(np.sqrt(np.mean(misses**2)))
