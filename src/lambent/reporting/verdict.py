"""The results in plain sentences."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.prognostics import CYCLES_ONLY, MONITOR, leading_method
from lambent.evaluation.protocols import PROTOCOLS, strictest
from lambent.evaluation.scores import NO_DIFFERENCE, REFERENCE

Tables = Mapping[str, pd.DataFrame]


def _listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _r2(row: pd.Series) -> str:
    if not np.isfinite(row["r2_low"]):
        return f"R² {row['r2']:.2f}"
    return f"R² {row['r2']:.2f} (95% interval {row['r2_low']:.2f} to {row['r2_high']:.2f})"


def verdict(record: Mapping[str, Any], tables: Tables, skipped: Mapping[str, str]) -> list[str]:
    """About the first feature set and seed, under the protocol nearest to real use."""
    config, scores = record["config"], tables["scores"]
    feature_set, seed = scores[["feature_set", "seed"]].iloc[0]
    own = {
        name: table[(table["feature_set"] == feature_set) & (table["seed"] == seed)]
        for name, table in tables.items()
        if {"feature_set", "seed"} <= set(table)
    }
    protocol = strictest(scores["protocol"])
    rows = own["scores"][own["scores"]["protocol"] == protocol].set_index("model")
    sentences = []
    if record["simulated"]:
        sentences.append("The data is simulated, so these scores say nothing of real parts.")
    sentences += _ranking(
        rows, f"{PROTOCOLS[protocol].situation}, with the {feature_set} features", config["target"]
    )
    if MONITOR in rows.index:
        sentences.append(
            f"{MONITOR}, which is what lambent fit does, reaches {_r2(rows.loc[MONITOR])}. It sees "
            "each coupon's cycles and history, which the other models do not."
        )
    main = REFERENCE if REFERENCE in rows.index else str(rows["mse"].idxmin())
    sentences += _caveats(rows.loc[main], main, own["scores"], protocol, config["coverage"])
    sentences += _feature_sets(tables["feature_sets"], protocol, seed)
    sentences += _life(own["life_scores"])
    sentences += [f"The {name} protocol was skipped: {reason}." for name, reason in skipped.items()]
    if config["effort"] != "full" and not tables["hyperparameters"].empty:
        sentences.append(
            f"The searches were narrowed and short (effort {config['effort']}); tuned models "
            "may do better at full effort."
        )
    return sentences


def _ranking(rows: pd.DataFrame, situation: str, target: str) -> Iterator[str]:
    best = str(rows["mse"].idxmin())
    yield (
        f"{situation}, {best} predicts {target} with the least error: {_r2(rows.loc[best])}, mean "
        f"absolute error {rows['mae'][best]:.3g}."
    )
    if REFERENCE not in rows.index:
        return
    if best != REFERENCE:
        yield f"{REFERENCE}, with nothing tuned, reaches {_r2(rows.loc[REFERENCE])}."
    phrases = {
        "worse": "is clearly better than",
        "better": "is clearly worse than",
        NO_DIFFERENCE: f"shows {NO_DIFFERENCE} from",
    }
    for word, phrase in phrases.items():
        if len(names := rows.index[rows["verdict"] == word]):
            yield f"{REFERENCE} {phrase} {_listed(names)}."


def _caveats(
    row: Any, model: str, scores: pd.DataFrame, protocol: str, coverage: float
) -> Iterator[str]:
    shuffled = scores[(scores["protocol"] == "random") & (scores["model"] == model)]["r2"]
    if protocol != "random" and len(shuffled):
        reason = (
            "; a shuffled split can reward finding a repeat of the test recording"
            if shuffled.iloc[0] > row["r2"]
            else ""
        )
        yield (
            f"On shuffled rows {model} scores R² {shuffled.iloc[0]:.3f}, against {row['r2']:.3f} "
            f"here{reason}."
        )
    if np.isfinite(row["r2_without_baselines"]) and row["mse_without_baselines"] != row["mse"]:
        yield (
            "Without the baseline recordings, which give their label away, its R² is "
            f"{row['r2_without_baselines']:.2f}."
        )
    if np.isfinite(row["coverage"]):
        yield (
            f"Its {coverage:.0%} intervals held {row['coverage']:.0%} of the true values, and "
            f"were {row['width']:.3g} wide on average."
        )


def _feature_sets(table: pd.DataFrame, protocol: str, seed: int) -> Iterator[str]:
    rows = table[(table["protocol"] == protocol) & (table["seed"] == seed)]
    if len(rows):
        counts = Counter(rows["verdict"])
        refined, paper = rows["r2_refined"].median(), rows["r2_paper"].median()
        yield (
            f"Over {len(rows)} models, the median R² is {refined:.2f} with the refined features "
            f"and {paper:.2f} with the paper's: clearly better for {counts['better']}, "
            f"clearly worse for {counts['worse']}, and {NO_DIFFERENCE} for {counts[NO_DIFFERENCE]}."
        )


def _life(table: pd.DataFrame) -> Iterator[str]:
    if len(table):
        halfway = table.groupby("method")["alpha_lambda_50"].agg(["sum", "count"]).astype(int)
        hits, method = halfway["sum"], leading_method(table)
        yield (
            "Halfway through life, the remaining cycles were within 20% of the truth for "
            f"{hits[method]} of {halfway['count'][method]} coupons by {method}, against "
            f"{hits[CYCLES_ONLY]} from the cycle count alone."
        )


def summary(record: Mapping[str, Any], tables: Tables, skipped: Mapping[str, str]) -> str:
    """For the terminal: R² of every model, and the verdict."""
    scores = tables["scores"]
    wide = scores.pivot_table("r2", "model", ["feature_set", "protocol"], sort=False, dropna=False)
    title = f"R² for {record['config']['target']}"
    if record["simulated"]:
        title += " on simulated data"
    table = wide.to_string(float_format="{:.3f}".format, na_rep="")
    return "\n".join([title, table, "", *verdict(record, tables, skipped), ""])
