"""Each model's change between two runs, tested on the rows that both scored."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.resampling import UNPAIRED, Resampler
from lambent.evaluation.scores import misses_of

# A row is the same in two runs only if its label is too.
_ROW = ["coupon", "cycles", "file", "label", "turn"]
IDENTICAL, TOO_FEW = "identical", "too few rows"
COLUMNS = [
    "protocol", "model", "feature_set", "against", "rows", "r2_a", "r2_b", "mse_a", "mse_b",
    *UNPAIRED, "rows_a", "rows_b",
]  # fmt: skip


def paired_table(a: pd.DataFrame, b: pd.DataFrame) -> pd.DataFrame:
    """Return each model's change from run A to run B, given the two runs' predictions.

    The difference is B's MSE less A's, and the verdict is on B.

    B's `feature_set` is set against A's of that name, or else against A's first.
    """
    return pd.DataFrame(_pairs(a, b), columns=COLUMNS)


def _pairs(a: pd.DataFrame, b: pd.DataFrame) -> Iterator[dict[str, Any]]:
    keys, sets = ["feature_set", "protocol", "model"], list(a["feature_set"].unique())
    earlier = dict(iter(a.groupby(keys)))
    for (feature_set, protocol, model), rows in b.groupby(keys, sort=False):
        against = feature_set if feature_set in sets else sets[0]
        if (others := earlier.get((against, protocol, model))) is not None:
            named = {"protocol": protocol, "model": model, "feature_set": feature_set}
            yield named | {"against": against} | _difference(others, rows, str(protocol))


def _squared_errors(rows: pd.DataFrame, by_seed: bool) -> pd.DataFrame:
    """Return each row's squared error, for each seed or as a mean over the seeds.

    `turn` numbers the rows that are otherwise alike, so that they pair off between runs.
    """
    errors = rows.assign(
        error=misses_of(rows) ** 2,
        cycles=rows["cycles"].astype(float),
        label=rows["target"].map("{:.9g}".format),
    )
    errors["turn"] = errors.groupby(["seed", *_ROW[:-1]], dropna=False).cumcount()
    if not by_seed:
        errors["seed"] = 0
    groups = errors.groupby(["seed", *_ROW], dropna=False)
    return groups[["error", "prediction", "target"]].mean().reset_index()


def _difference(a: pd.DataFrame, b: pd.DataFrame, protocol: str) -> dict[str, Any]:
    """Return the two runs' scores on the rows that they share, and their paired test.

    It goes seed by seed if both ran the same ones, and otherwise by each row's mean squared error.
    """
    by_seed = set(a["seed"]) == set(b["seed"])
    first, second = (_squared_errors(rows, by_seed) for rows in (a, b))
    both = first.merge(second.drop(columns="target"), on=["seed", *_ROW], suffixes=("_a", "_b"))
    counts = {
        name: len(table.drop_duplicates(_ROW))
        for name, table in (("rows", both), ("rows_a", first), ("rows_b", second))
    }
    if both.empty:
        return counts | UNPAIRED
    resampler = Resampler.of(
        both.assign(protocol=protocol, row=both.groupby(_ROW, dropna=False).ngroup())
    )
    seeds, scores = both.groupby("seed"), dict[str, float]()
    variances = seeds["target"].var(ddof=0).replace(0, np.nan)
    for run in "ab":
        errors = seeds[f"error_{run}"].mean()
        scores |= {f"mse_{run}": errors.mean(), f"r2_{run}": (1 - errors / variances).mean()}
    misses = (np.sqrt(both[name].to_numpy()) for name in ("error_b", "error_a"))
    is_identical = np.allclose(both["prediction_a"], both["prediction_b"], rtol=1e-12, atol=0)
    paired = resampler.difference(*misses)
    if is_identical or pd.isna(paired["mse_difference_low"]):
        paired["verdict"] = IDENTICAL if is_identical else TOO_FEW
    return counts | scores | paired
