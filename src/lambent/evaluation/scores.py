"""Scores with confidence intervals, and paired differences between models.

Scores pool the folds' test rows. The same resamples give each model's difference in MSE from the
reference and from the mean of its training labels, and each feature set's from the paper's.

Scores "without baselines" leave out each recording that is its own reference in either built-in
feature set. `width` is the mean over the intervals that are bounded, and `too_wide` is the share
that are wider than the target's range.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.protocols import PROTOCOLS, values_of
from lambent.evaluation.resampling import UNPAIRED, Resampler

RUN = ["feature_set", "seed", "protocol"]
# The same without the seed, for scores that are means over the seeds.
ALL_SEEDS = ["feature_set", "protocol"]
# The paper says that its estimator beats the first, and matches the other two.
PAPERS_MODEL, KNN, BOOSTING = "maxent", "wknn", ("lightgbm", "xgboost")
BEST = "best"
_STAGES = ["first fifth", "second fifth", "third fifth", "fourth fifth", "last fifth"]


def r2(y: np.ndarray, predicted: np.ndarray) -> float:
    """Return R² = 1 − Σ(y − ŷ)²/Σ(y − ȳ)², or NaN where y does not vary."""
    return float(1 - np.mean((y - predicted) ** 2) / y.var()) if len(y) and np.ptp(y) else np.nan


def misses_of(rows: pd.DataFrame, column: str = "prediction") -> np.ndarray:
    """Return each row's signed error, which is the column less the target."""
    return (rows[column] - rows["target"]).to_numpy()


def interval_scores(rows: pd.DataFrame) -> dict[str, float]:
    """Return the intervals' coverage, and the mean width of those that are bounded."""
    if rows["lower"].isna().all():
        return {"coverage": np.nan, "width": np.nan}
    inside = rows["target"].between(rows["lower"], rows["upper"])
    widths = rows["upper"] - rows["lower"]
    return {"coverage": inside.mean(), "width": widths[np.isfinite(widths)].mean()}


def _contests(
    predictions: pd.DataFrame, by: Sequence[str], of: str
) -> Iterator[tuple[dict[str, Any], dict[Any, pd.DataFrame], Resampler]]:
    """Yield each group's keys, its entrants' predictions in one order, and their resampler.

    The groups are those of the columns `by`, and the entrants are the values of the column `of`.
    """
    for key, rows in predictions.groupby(list(by), sort=False):
        entrants = {
            name: entrant_rows.sort_values(["seed", "row"])
            for name, entrant_rows in rows.groupby(of, sort=False)
        }
        first = next(iter(entrants.values()))
        for name, entrant_rows in entrants.items():
            if not np.array_equal(entrant_rows["row"], first["row"]):
                raise ValueError(f"{name} was not scored on the same rows as the others")
        yield dict(zip(by, key, strict=True)), entrants, Resampler.of(first)


def score_table(
    predictions: pd.DataFrame, reference: str = "", by: Sequence[str] = RUN
) -> pd.DataFrame:
    """Return each model's scores in each group, pooled over folds and tested against `reference`.

    Unless `by` has the seed, each score is a mean over the seeds, with their SD. The predictions
    need the columns `row`, `is_baseline`, `training_mean` and `target_range`.
    """
    table = []
    for keys, models, resampler in _contests(predictions, by, "model"):
        for name, rows in models.items():
            misses, paired = misses_of(rows), UNPAIRED | {"reference": ""}
            if name != reference and reference in models:
                paired = resampler.difference(misses, misses_of(models[reference]))
                paired["reference"] = reference
            seeds = pd.DataFrame(
                [_plain_scores(seed_rows) for _, seed_rows in rows.groupby("seed")]
            )
            summary = keys | {"model": name} | seeds[["r2", "mse", "mae"]].mean().to_dict()
            if "seed" not in by:
                summary |= seeds[["r2", "mse", "mae"]].std().add_suffix("_sd").to_dict()
                summary["seeds"] = len(seeds)
            blind = resampler.difference(misses, misses_of(rows, "training_mean"))
            table.append(
                summary
                | resampler.interval("r2", 1 - resampler.means(misses**2) / resampler.variance)
                | resampler.interval("mse", resampler.means(misses**2))
                | resampler.interval("mae", resampler.means(np.abs(misses)))
                | paired
                | seeds.drop(columns=["r2", "mse", "mae"]).mean().to_dict()
                | {"rows": round(len(rows) / len(seeds)), "against_mean": blind["verdict"]}
            )
    return pd.DataFrame(table)


def standings(predictions: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Return each model's paired test against the least MSE of its protocol, in any feature set.

    `against_best` is best, worse or no clear difference.
    """
    entered = predictions.assign(entrant=predictions.groupby(["feature_set", "model"]).ngroup())
    table = []
    for _, entrants, resampler in _contests(
        entered, [key for key in by if key != "feature_set"], "entrant"
    ):
        best = min(entrants.values(), key=lambda rows: resampler.average(misses_of(rows) ** 2))
        for rows in entrants.values():
            paired = resampler.difference(misses_of(rows), misses_of(best))["verdict"]
            table.append([*rows[[*by, "model"]].iloc[0], BEST if rows is best else paired])
    return pd.DataFrame(table, columns=[*by, "model", "against_best"])


def value_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return the scores on each value of each column that is held out, as means over the seeds."""
    keys = [*ALL_SEEDS, "value"]
    tables = [
        score_table(rows.assign(value=values_of(rows, str(protocol))), by=keys)
        for protocol, rows in predictions.groupby("protocol", sort=False)
        if protocol not in PROTOCOLS
    ]
    columns = ["protocol", "value", "model", "feature_set", "r2", "r2_low", "r2_high", "mse", "mae"]
    whole = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return whole.reindex(columns=[*columns, "coverage", "rows"])


def _plain_scores(rows: pd.DataFrame) -> dict[str, float]:
    """Return one seed's scores, without confidence intervals.

    `is_baseline` is missing where the data does not say which rows are baselines.
    """
    y, misses = rows["target"].to_numpy(), misses_of(rows)
    fair = rows["is_baseline"].eq(False).to_numpy(bool)
    widths = (rows["upper"] - rows["lower"]).dropna()
    return {
        "r2": r2(y, y + misses),
        "mse": np.mean(misses**2),
        "mae": np.abs(misses).mean(),
        "r2_without_baselines": r2(y[fair], (y + misses)[fair]),
        "mse_without_baselines": np.mean(misses[fair] ** 2) if fair.any() else np.nan,
        **interval_scores(rows),
        "too_wide": (widths > rows["target_range"].iloc[0]).mean(),
    }


def feature_set_table(predictions: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Return each feature set's paired test against the paper's, or else against the first."""

    def mean_r2(rows: pd.DataFrame) -> float:
        return float(
            np.mean([_plain_scores(seed_rows)["r2"] for _, seed_rows in rows.groupby("seed")])
        )

    names, table = list(predictions["feature_set"].unique()), []
    base = "paper" if "paper" in names else names[0]
    informed = predictions[(predictions["model"] != "mean") & (len(names) > 1)]
    for keys, sets, resampler in _contests(informed, by, "feature_set"):
        table += [
            keys
            | {"feature_set": name, "against": base}
            | {f"r2_{side}": mean_r2(sets[side]) for side in (base, name)}
            | resampler.difference(misses_of(rows), misses_of(sets[base]))
            for name, rows in sets.items()
            if name != base
        ]
    scored = dict.fromkeys(["paper", "refined", *(names if len(names) > 1 else ())])
    columns = [*by, *(f"r2_{name}" for name in scored), *UNPAIRED, "feature_set", "against"]
    return pd.DataFrame(table, columns=columns)


def claim_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return the paired tests of the paper's estimator against kNN and boosting, over all seeds."""
    named = predictions[predictions["model"].isin([PAPERS_MODEL, KNN, *BOOSTING])]
    table = [
        keys
        | {"rival": name}
        | resampler.difference(misses_of(models[PAPERS_MODEL]), misses_of(rows))
        for keys, models, resampler in _contests(named, ALL_SEEDS, "model")
        for name, rows in models.items()
        if PAPERS_MODEL in models and name != PAPERS_MODEL
    ]
    return pd.DataFrame(table, columns=[*ALL_SEEDS, "rival", *UNPAIRED])


def gap_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each model's R² under each protocol, and what it loses against `random`."""
    wide = scores.pivot(index=["feature_set", "seed", "model"], columns="protocol", values="r2")
    wide = wide.reindex(
        pd.MultiIndex.from_frame(scores[["feature_set", "seed", "model"]].drop_duplicates())
    )
    protocols = list(scores["protocol"].unique())
    table = wide[protocols].add_prefix("r2_")
    for protocol in protocols:
        if protocol != "random" and "random" in protocols:
            table[f"gap_{protocol}"] = wide["random"] - wide[protocol]
    return table.rename_axis(columns=None).reset_index()


def breakdown_table(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return the errors by coupon, by condition and by stage of life, where the data has them."""
    spent = (predictions["cycles"] / predictions["life"]).clip(0, 1)
    by = {
        "coupon": predictions["coupon"],
        "condition": predictions["condition"],
        "stage of life": pd.cut(spent, np.linspace(0, 1, 6), labels=_STAGES, include_lowest=True),
    }
    table = [
        dict(zip([*RUN, "model", "group"], key, strict=True))
        | {
            "by": name,
            "rows": len(rows),
            "mae": np.abs(misses_of(rows)).mean(),
            "bias": misses_of(rows).mean(),
        }
        | interval_scores(rows)
        for name, groups in by.items()
        if groups.nunique() > 1
        for key, rows in predictions.groupby([*RUN, "model", groups.rename("group")], observed=True)
    ]
    return pd.DataFrame(
        table, columns=[*RUN, "model", "by", "group", "rows", "mae", "bias", "coverage", "width"]
    )
