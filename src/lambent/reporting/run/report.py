"""Builds a run's `report.html`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import yaml

from lambent.credit import credits_of
from lambent.evaluation.protocols import nearest_first, protocol_named
from lambent.fatigue.miner import is_censored
from lambent.reporting.pages import embedded, render
from lambent.reporting.run.conclusions import Tables, cautions, conclusions
from lambent.reporting.run.remarks import remarks
from lambent.schema import Dataset


def report_page(
    record: Mapping[str, Any],
    dataset: Dataset,
    tables: Tables,
    figures: list[dict[str, Any]],
    skipped: Mapping[str, str],
) -> str:
    """Return the report's HTML. `skipped` says why each skipped protocol did not run."""
    drawn = {
        figure["name"]: figure | {"source": embedded(figure["file"].read_bytes())}
        for figure in figures
        if not figure["skipped"]
    }
    rows, findings = dataset.rows, tables["corrections"]
    stated = (rows["life_stated"] | rows["end_stated"]).groupby(rows["coupon"]).first()
    life = (
        tables["life_scores"]
        .drop(columns=["seed", "coupon"])
        .groupby(["feature_set", "method"], sort=False)
    )
    return render(
        "report.html.jinja",
        record=record,
        simulated=record["simulated"],
        credits=credits_of(record["credits"]),
        conclusions=conclusions(record, tables),
        remarks=cautions(tables, skipped) + remarks(record, tables),
        scores=_score_sections(tables["summary"], record["config"]["reference"]),
        tables=tables,
        feature_sets=tables["feature_set_summary"].dropna(axis=1, how="all"),
        alpha=f"{record['config']['prognostics']['alpha']:.0%}",
        life=life.mean().reset_index(),
        figures=drawn,
        skipped_figures=[figure for figure in figures if figure["skipped"]],
        skipped_protocols=skipped,
        recordings=len(rows),
        coupons=rows["coupon"].nunique(),
        columns={name: features.shape[1] for name, features in dataset.features.items()},
        lives_assumed=int((~stated.astype(bool)).sum()) if record["config"]["target"] == "D" else 0,
        runouts=rows["coupon"][is_censored(rows)].nunique(),
        finding_counts=findings.groupby(["action", "kind"]).size().reset_index(name="recordings"),
        config=yaml.safe_dump(
            record["config"], sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
    )


def _with_bounds(rows: pd.DataFrame, name: str, style: str) -> list[str]:
    def cell(value: float, low: float, high: float) -> str:
        if pd.isna(low):
            return "" if pd.isna(value) else f"{value:{style}}"
        return f"{value:{style}} ({low:{style}} to {high:{style}})"

    return [cell(*row) for row in rows[[name, f"{name}_low", f"{name}_high"]].to_numpy()]


def _score_sections(scores: pd.DataFrame, reference: str) -> list[tuple[str, pd.DataFrame]]:
    """Return a title and a table of scores for each protocol and feature set."""
    sections = []
    for name in nearest_first(scores["protocol"]):
        for feature_set, set_scores in scores[scores["protocol"] == name].groupby(
            "feature_set", sort=False
        ):
            rows = set_scores.sort_values("mse")
            table = {
                "Model": rows["model"].where(
                    rows["sees"] == "features", rows["model"] + " (sees cycles and history)"
                ),
                "R²": _with_bounds(rows, "r2", ".2f"),
                "SD over seeds": rows["r2_sd"],
                "R², no baselines": rows["r2_without_baselines"],
                "MSE": rows["mse"],
                "MAE": rows["mae"],
                f"MSE less {reference}'s": _with_bounds(rows, "mse_difference", ".2g"),
                f"Against {reference}": rows["verdict"],
                "Against the best": rows["against_best"],
            }
            tested, seeds = rows[["rows", "seeds"]].iloc[0]
            title = (
                f"{protocol_named(name).situation}: {feature_set} features, {tested:,} test rows"
            )
            title += f", means over {seeds} seeds" if seeds > 1 else ""
            sections.append(
                (title, pd.DataFrame(table).replace("", None).dropna(axis=1, how="all"))
            )
    return sections
