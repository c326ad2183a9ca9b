"""Ranks models across data sets, and tests each pair as Benavoli et al. (2016) advise."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from lambent.evaluation.protocols import strictest
from lambent.evaluation.scores import r2

LEVEL, FEWEST_SETS = 0.05, 3
_UNTESTED: dict[str, Any] = {"p_value_alone": np.nan, "p_value": np.nan, "clear": False}


@dataclass(frozen=True)
class Ranking:
    """The ranks of models across data sets, and the tests of their differences.

    Attributes
    ----------
    table : `model`, `mean_rank` and a column of R² for each run. A model that some run lacks has
        no rank.
    p_value : that of Friedman's test, or NaN where nothing is tested.
    pairs : each two models' difference in mean rank, the signed-rank test's `p_value_alone`, and
        the `p_value` after Holm's correction, by which the pair is `clear`.
    """

    table: pd.DataFrame
    p_value: float
    pairs: pd.DataFrame


def nearest_scores(predictions: pd.DataFrame) -> tuple[pd.Series, str, str]:
    """Return a run's R² by model, and the protocol and the feature set that they are of.

    The set is the run's first, since choosing one by its test scores would flatter.
    """
    protocol, feature_set = strictest(predictions["protocol"]), predictions["feature_set"].iloc[0]
    chosen = predictions.query("protocol == @protocol and feature_set == @feature_set")
    by_seed = pd.Series(
        {
            key: r2(rows["target"].to_numpy(), rows["prediction"].to_numpy())
            for key, rows in chosen.groupby(["model", "seed"])
        }
    )
    return by_seed.groupby(level=0).mean(), protocol, feature_set


def ranking(scores: pd.DataFrame, independent: bool) -> Ranking:
    """Rank the models by `scores`, which has R² by model and run, and test the ranks.

    Runs that are not `independent` are not tested.
    """
    ranks = scores.dropna().round(10).rank(ascending=False)
    means, (models, sets) = ranks.mean(axis=1).sort_values(kind="stable"), ranks.shape
    table = scores.assign(mean_rank=means).sort_values("mean_rank", kind="stable")
    table = table[["mean_rank", *scores]].rename_axis("model").reset_index()
    pairs = pd.DataFrame(
        [(a, b, means[b] - means[a]) for a, b in combinations(means.index, 2)],
        columns=["better", "worse", "rank_difference"],
    )
    if not independent or sets < FEWEST_SETS or not (ranks.nunique() > 1).any():
        return Ranking(table, np.nan, pairs.iloc[:0].assign(**_UNTESTED))
    if models == 2:  # for which Friedman's test is the sign test
        wins = (ranks.iloc[0] < 1.5).sum(), (ranks.iloc[0] != 1.5).sum()
        p_value = stats.binomtest(*map(int, wins)).pvalue
    else:
        p_value = stats.friedmanchisquare(*ranks.to_numpy()).pvalue
    alone = [_signed_rank(scores.loc[a], scores.loc[b]) for a, b in combinations(means.index, 2)]
    corrected = multipletests(alone, method="holm")[1]
    tests = {"p_value_alone": alone, "p_value": corrected, "clear": corrected < LEVEL}
    return Ranking(table, float(p_value), pairs.assign(**tests))


def _signed_rank(first: Any, second: Any) -> float:
    """Return Wilcoxon's p-value for two models' scores, which no third model can change."""
    differences = np.round(first - second, 10)
    return float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0
