"""Ranks models across data sets, and tests the ranks as Demšar (2006) advises."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from lambent.evaluation.protocols import strictest
from lambent.evaluation.scores import r2

LEVEL, FEWEST_SETS = 0.05, 3


@dataclass(frozen=True)
class Ranking:
    """The ranks of models across data sets, and the tests of their differences.

    Attributes
    ----------
    table : `model`, `mean_rank` and a column of R² for each run. A model that some run lacks has
        no rank.
    p_value : that of Friedman's test, or NaN where nothing is tested.
    pairs : each two models' difference in mean rank, with Holm's `p_value`. It is `clear` only if
        Friedman's test is too.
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
        return Ranking(table, np.nan, pairs.iloc[:0].assign(p_value=np.nan, clear=False))
    if models == 2:  # for which Friedman's test is the sign test
        wins = (ranks.iloc[0] < 1.5).sum(), (ranks.iloc[0] != 1.5).sum()
        p_value = stats.binomtest(*map(int, wins)).pvalue
        corrected = np.array([p_value])
    else:
        p_value = stats.friedmanchisquare(*ranks.to_numpy()).pvalue
        z = pairs["rank_difference"] / np.sqrt(models * (models + 1) / (6 * sets))
        corrected = multipletests(2 * stats.norm.sf(z), method="holm")[1]
    clear = (corrected < LEVEL) & (p_value < LEVEL)
    return Ranking(table, float(p_value), pairs.assign(p_value=corrected, clear=clear))
