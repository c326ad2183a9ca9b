"""Measures a model's errors on held-out coupons, and says when to doubt it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from tqdm import tqdm

from lambent.evaluation.protocols import checkpoints
from lambent.evaluation.resampling import NO_DIFFERENCE, Resampler
from lambent.evaluation.scores import interval_scores, r2
from lambent.findings import Finding, FindingKind, config_warnings
from lambent.monitor.model import Facts
from lambent.monitor.sentences import method_and_reason
from lambent.prognosis.learning import FOLDS, Learner
from lambent.prognosis.monitor import Monitor
from lambent.prognosis.state import Prognosis
from lambent.schema import IDENTITY, Dataset


@dataclass(frozen=True)
class Assessment:
    """The errors of `damage` on rows that were held out by whole `held_out` groups.

    `mean_rmse` is the error of guessing the mean, and `single_rmse` that of `prediction`. `width`
    is the mean width of the bounded intervals, and `unbounded` the share of the others. `method`
    is index, blend, learned or single, and `reason` says why in words. `warning_kinds` has the
    kind of each of the `warnings`.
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


def held_out_groups(rows: pd.DataFrame) -> tuple[str, np.ndarray]:
    """Coupons if there are several, else checkpoints, else rows; and each row's group."""
    if (coupons := pd.factorize(rows["coupon"], sort=True)[0]).any():
        return "coupons", coupons
    if (visits := checkpoints(rows)).any():
        return "checkpoints", visits
    return "rows", np.arange(len(rows))


def hold_out(learner: Learner, coverage: float) -> pd.DataFrame:
    """Each labelled row's estimate by a whole monitor that was learned without its fold."""
    rows, features = learner.rows, learner.features
    labelled = np.flatnonzero(rows["target"].notna())
    kind, groups = held_out_groups(rows.iloc[labelled])
    x, y = features.to_numpy(float)[labelled], rows["target"].to_numpy(float)[labelled]
    tables, folds = [], groups % FOLDS
    for fold in tqdm(np.unique(folds), f"Holding out {kind}", delay=1, leave=False, disable=None):
        train, test = folds != fold, labelled[folds == fold]
        prognosis = learner.learn(hidden=rows.index.isin(test))
        monitor = Monitor.of(x[train], y[train], groups[train], prognosis, learner.is_life)
        whole = rows["coupon"].isin(rows["coupon"][test])
        found = monitor.estimate(rows[whole], features[whole], coverage).loc[test]
        tables.append(found.assign(fold=fold, mean=y[train].mean()))
    return rows[[*IDENTITY, "target"]].join(pd.concat(tables), how="inner").sort_index()


def assess(
    facts: Facts, held_out: pd.DataFrame, prognosis: Prognosis | None, notes: list[Finding]
) -> Assessment:
    kind, groups = held_out_groups(held_out)
    y = held_out["target"].to_numpy(float)
    misses, by_mean, by_single = (
        held_out[name].to_numpy() - y for name in ("damage", "mean", "prediction")
    )
    state = held_out.assign(lower=held_out["damage_lower"], upper=held_out["damage_upper"])
    intervals = interval_scores(state)
    paired, notes = Resampler(groups, y).difference(misses, by_mean), list(notes)
    if float(paired["mse_difference"]) >= 0:
        text = "The model does no better than the mean of the labels. Do not rely on it."
        notes.append(Finding(FindingKind.NO_SKILL, text))
    elif paired["verdict"] == NO_DIFFERENCE:
        text = "The model is no better than the mean beyond what chance allows"
        notes.append(Finding(FindingKind.NO_SKILL, f"{text} with {groups.max() + 1} {kind}."))
    if kind != "coupons":
        text = "The data has one coupon, so these errors do not hold for a new one."
        notes.append(Finding(FindingKind.ONE_COUPON, text))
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
    )


def _rms(misses: np.ndarray) -> float:
    return float(np.sqrt(np.mean(misses**2)))


def cautions(dataset: Dataset, target: str) -> list[Finding]:
    notes = [f"config: {warning}." for warning in config_warnings(dataset.findings)]
    if len(dataset.findings) > len(notes):
        kinds = ", ".join(
            f"{kind} {count}" for kind, count in dataset.findings["kind"].value_counts().items()
        )
        notes.append(f"Some recordings have findings ({kinds}); lambent check lists them.")
    if target == "D" and "life_stated" in dataset.rows and not dataset.rows["life_stated"].all():
        notes.append("Where no life is given, a coupon's last cycle is taken as its failure.")
    return [Finding(FindingKind.DATA, text) for text in notes]
