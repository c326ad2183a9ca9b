"""Writes what the report says below its conclusions. Every score is a mean over the seeds."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.prognostics import CYCLES_ONLY, leading_method
from lambent.evaluation.resampling import NO_DIFFERENCE
from lambent.reporting.formats import listed
from lambent.reporting.run.conclusions import (
    PHRASES,
    Tables,
    best_of,
    named,
    rows_of,
    with_interval,
)

_OPPOSITE = {"better": "worse", "worse": "better", NO_DIFFERENCE: NO_DIFFERENCE}


def remarks(record: Mapping[str, Any], tables: Tables) -> list[str]:
    """Return sentences on the protocol and the feature set of the verdict's best model."""
    config, best = record["config"], best_of(tables["summary"])
    protocol, feature_set = best["protocol"], best["feature_set"]
    set_tables = {
        name: rows_of(table, feature_set=feature_set)
        for name, table in tables.items()
        if "feature_set" in table
    }
    rows = rows_of(set_tables["summary"], protocol=protocol).set_index("model", drop=False)
    main = config["reference"] if config["reference"] in rows.index else best["model"]
    row = rows.loc[main]
    sentences = [f"{named(row, record)} reaches {with_interval(row)}."]
    for word, phrase in PHRASES.items():
        if len(names := rows.index[rows["verdict"] == _OPPOSITE[word]]):
            sentences.append(f"{main} {phrase} {listed(names)}.")
    if best["seeds"] > 1:
        sentences.append(f"Each score is a mean over {best['seeds']} seeds.")
    sentences += _caveats(row, main, set_tables["summary"], protocol, config["coverage"])
    sentences += _wide_intervals(rows_of(tables["summary"], protocol=protocol), config["target"])
    sentences += _held_out_values(rows_of(set_tables["scores_by_value"], model=main))
    sentences += _feature_sets(rows_of(tables["feature_set_summary"], protocol=protocol))
    sentences += _learning_curve(rows_of(set_tables["learning_curve"], model=main))
    sentences += _remaining_life(set_tables["life_scores"], **config["prognostics"])
    if config["effort"] != "full" and not tables["hyperparameters"].empty:
        sentences.append(
            f"The searches were narrowed and short (effort {config['effort']}); tuned models "
            "may do better at full effort."
        )
    return sentences


def _caveats(
    row: Any, model: str, scores: pd.DataFrame, protocol: str, coverage: float
) -> Iterator[str]:
    """Yield a model's R² on shuffled rows and without baselines, and its intervals' coverage."""
    shuffled = rows_of(scores, protocol="random", model=model)["r2"]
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
            f"Without the baseline recordings, which give their label away, {model}'s R² is "
            f"{row['r2_without_baselines']:.2f}."
        )
    if np.isfinite(row["coverage"]):
        wide = f", and were {row['width']:.3g} wide on average" if np.isfinite(row["width"]) else ""
        held = f"held {row['coverage']:.0%} of the true values"
        yield f"{model}'s {coverage:.0%} intervals {held}{wide}."


def _wide_intervals(rows: pd.DataFrame, target: str) -> Iterator[str]:
    sets = rows["feature_set"].nunique()
    shares = [
        f"{float(format(100 * row.too_wide, '.2g')):g}% of {row.model}'s"
        + (f" with the {row.feature_set} features" if sets > 1 else "")
        for row in rows[rows["too_wide"] > 0].itertuples()
    ]
    if shares:
        yield (
            f"Some intervals are wider than the whole range of {target}, and so say nothing: "
            f"{listed(shares)}."
        )


def _held_out_values(table: pd.DataFrame) -> Iterator[str]:
    """Yield the range of R² over the values that each protocol holds out."""
    for protocol, rows in table.dropna(subset="r2").groupby("protocol", sort=False):
        low, high = (rows.sort_values("r2").iloc[end] for end in (0, -1))
        yield (
            f"By the {protocol} that is held out, {low['model']}'s R² runs from {low['r2']:.2f} on "
            f"{low['value']} to {high['r2']:.2f} on {high['value']}."
        )


def _feature_sets(table: pd.DataFrame) -> Iterator[str]:
    """Yield how each feature set compares with the one that it was tested against."""
    for (name, base), rows in table.groupby(["feature_set", "against"], sort=False):
        counts, set_r2, base_r2 = (
            Counter(rows["verdict"]),
            *(rows[f"r2_{feature_set}"].median() for feature_set in (name, base)),
        )
        yield (
            f"Over {len(rows)} model{'s' if len(rows) > 1 else ''}, the median R² is {set_r2:.2f} "
            f"with the {name} features and {base_r2:.2f} with the {base} features: "
            f"clearly better for {counts['better']}, clearly worse for {counts['worse']}, "
            f"and {NO_DIFFERENCE} for {counts[NO_DIFFERENCE]}."
        )


def _learning_curve(curve: pd.DataFrame) -> Iterator[str]:
    if len(curve):
        points = (f"{row.r2:.2f} with {row.training_coupons}" for row in curve.itertuples())
        model = curve["model"].iloc[0]
        yield f"On held-out coupons, {model}'s R² by the coupons it trained on is {listed(points)}."


def _remaining_life(table: pd.DataFrame, alpha: float, lambdas: list[float]) -> Iterator[str]:
    """Yield the α–λ accuracy at the middle λ, against that of the cycle count alone."""
    if len(table):
        at = sorted(lambdas)[len(lambdas) // 2]
        each = table.groupby(["method", "seed"])[f"alpha_lambda_{100 * at:g}"].agg(["sum", "count"])
        hits, method = each.groupby("method").mean().round(1), leading_method(table)
        yield (
            f"At {at:.0%} of life, the remaining cycles were within {alpha:.0%} of the truth for "
            f"{hits['sum'][method]:g} of {hits['count'][method]:g} coupons by {method}, "
            f"against {hits['sum'][CYCLES_ONLY]:g} from the cycle count alone."
        )
