"""Computes every table of a run, and writes it."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from lambent.errors import InputError
from lambent.evaluation.prognostics import life_scores, replay
from lambent.evaluation.scores import (
    RUN,
    breakdown_table,
    feature_set_table,
    gap_table,
    r2,
    score_table,
)
from lambent.models.by_coupon import sees
from lambent.prognosis.life import LIFE_COLUMNS
from lambent.reporting.formats import latex
from lambent.reporting.published import PUBLISHED
from lambent.runs.results import KEYS, Fit, write_table
from lambent.schema import Dataset

_TIMES = ["tune_s", "fit_s", "predict_s"]


def prediction_frame(fits: list[Fit], rows: pd.DataFrame, skipped: dict[str, str]) -> pd.DataFrame:
    """Each prediction beside the facts of its row."""
    if not fits:
        reasons = "; ".join(f"{protocol}: {reason}" for protocol, reason in skipped.items())
        raise InputError(f"The data supports no protocol ({reasons}).")
    frames = [
        pd.DataFrame(
            {"row": fit["rows"]}
            | {key: fit[key] for key in [*KEYS, "fold", "prediction", "lower", "upper"]}
            | {key: fit[key] for key in LIFE_COLUMNS if key in fit}
        )
        for fit in fits
    ]
    return pd.concat(frames, ignore_index=True).join(rows, on="row")


def write_tables(folder: Path, tables: dict[str, pd.DataFrame], kind: str) -> None:
    """Each row says whether the data is simulated, so that no excerpt can hide it."""
    for name, table in tables.items():
        marked = table.assign(**{"our_data" if name == "paper_comparison" else "data": kind})
        write_table(folder, name, table, marked, latex(marked))


def all_tables(
    dataset: Dataset,
    predictions: pd.DataFrame,
    fits: list[Fit],
    importances: list[dict[str, Any]],
    target: str,
    coverage: float,
) -> dict[str, pd.DataFrame]:
    scores, timings = score_table(predictions), timing_table(fits)
    scores["sees"] = scores["model"].map(sees)
    lives = dataset.rows.groupby("coupon")["life"].first()
    replayed = replay(predictions if target == "D" else predictions.iloc[:0], lives, coverage)
    return {
        "scores": _led_by(scores, "protocol", "model", "r2", "mse", "mae"),
        "timings": _led_by(timings, "protocol", "model", *_TIMES),
        "scaler_sweep": sweep_table(fits, dataset.rows["target"]),
        "protocol_gap": gap_table(scores),
        "feature_sets": feature_set_table(predictions),
        "errors": breakdown_table(predictions),
        "hyperparameters": hyperparameter_table(fits),
        "feature_ranking": ranking_table(importances),
        "remaining_life": replayed,
        "life_scores": life_scores(replayed),
        "recording_counts": count_table(dataset.rows),
        "corrections": dataset.findings,
        "paper_comparison": comparison_table(scores.merge(timings, on=KEYS)),
    }


def _led_by(table: pd.DataFrame, *first: str) -> pd.DataFrame:
    return table[[*first, *table.columns.drop(list(first))]]


def timing_table(fits: list[Fit]) -> pd.DataFrame:
    """Seconds for one fold, averaged over the folds."""
    table = pd.DataFrame(fits, columns=[*KEYS, *_TIMES]).groupby(KEYS, sort=False).mean()
    return table.assign(total_s=table.sum(axis=1)).reset_index()


def sweep_table(fits: list[Fit], target: pd.Series) -> pd.DataFrame:
    rows = [
        [
            *(fit[key] for key in KEYS),
            "own [-1, 1]" if scaler == "none" else scaler,
            target[row],
            value,
        ]
        for fit in fits
        if fit["sweep"]
        for scaler, values in ({fit["scaler"]: fit["prediction"]} | fit["sweep"]).items()
        for row, value in zip(fit["rows"], values, strict=True)
    ]
    keys = [*KEYS, "scaler"]
    table = [
        [*key, r2(own["y"].to_numpy(), own["p"].to_numpy()), ((own["y"] - own["p"]) ** 2).mean()]
        for key, own in pd.DataFrame(rows, columns=[*keys, "y", "p"]).groupby(keys, sort=False)
    ]
    return pd.DataFrame(table, columns=[*keys, "r2", "mse"])


def hyperparameter_table(fits: list[Fit]) -> pd.DataFrame:
    def rounded(value: Any) -> Any:
        return float(f"{value:.4g}") if isinstance(value, float) else value

    def row(fit: Fit) -> dict[str, Any]:
        return fit | {
            "trials": len(fit["trials"]),
            "model_based": sum(trial["model_based_pick"] for trial in fit["trials"]),
            "failed": sum(trial["loss"] is None for trial in fit["trials"]),
            "parameters": json.dumps({key: rounded(v) for key, v in fit["parameters"].items()}),
        }

    columns = [*KEYS, "fold", "budget", "trials", "model_based", "failed", "parameters"]
    return pd.DataFrame([row(fit) for fit in fits if "trials" in fit], columns=columns)


def ranking_table(importances: list[dict[str, Any]]) -> pd.DataFrame:
    """Importance on training rows, averaged over a protocol's folds. Each fold uses its own."""
    keys = ["feature_set", "protocol"]
    table = (
        pd.concat(map(pd.DataFrame, importances))
        .groupby([*keys, "feature"], sort=False)
        .mean()
        .reset_index()
    )
    table["rank"] = table.groupby(keys)["importance"].rank("first", ascending=False).astype(int)
    return table.sort_values([*keys, "rank"], ignore_index=True)


def count_table(rows: pd.DataFrame) -> pd.DataFrame:
    counts = (
        rows.fillna({"layup": ""})
        .groupby(["layup", "coupon"], sort=False)
        .agg(
            recordings=("file", "size"),
            checkpoints=("cycles", "nunique"),
            last_cycle=("cycles", "max"),
            life=("life", "first"),
        )
    )
    return counts.reset_index()


def comparison_table(ours: pd.DataFrame) -> pd.DataFrame:
    """Our shuffled split on the paper's features, beside what the paper reports for NASA's data."""
    like = ours[(ours["protocol"] == "random") & (ours["feature_set"] == "paper")].drop(columns=RUN)
    mine = like.groupby("model")[list(PUBLISHED.columns)].mean().add_prefix("our_")
    table = PUBLISHED.add_prefix("published_").join(mine)
    return table[
        [f"{whose}_{name}" for name in PUBLISHED.columns for whose in ("our", "published")]
    ].reset_index()
