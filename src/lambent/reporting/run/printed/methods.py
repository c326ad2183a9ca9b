"""The printed tables of the data, the features and the searches."""

import json
from collections.abc import Iterable
from typing import Any

import pandas as pd

from lambent.reporting.latex import Printed
from lambent.reporting.run.printed.columns import (
    Tables,
    model_label,
    number_column,
    sections_by,
    situation,
    strictest_rows,
    text_rows,
)

_TOP_FEATURES = 10
# Plain words for the settings that the paper searches, and the paper's own letters for the scalers.
_SETTINGS = {
    "num_leaves": "leaves",
    "max_depth": "max. depth",
    "n_neighbors": "neighbours",
    **dict.fromkeys(["lambda_l2", "reg_lambda", "l2"], "L2"),
    **dict.fromkeys(["feature_fraction", "colsample_bytree"], "share of columns"),
    "max_bin": "bins",
}
_SCALERS = {"standard": "S", "yeo_johnson": "P", "quantile_uniform": "QU", "quantile_normal": "QN"}
_SCALERS_NOTE = "S: standard. P: Yeo–Johnson. QU, QN: quantile, uniform or normal."


def _setting(name: str) -> str:
    return _SETTINGS.get(name, name.replace("_", " "))


def design_space(tables: Tables) -> Printed:
    """Tabulate the range in which each model's hyperparameters were searched."""

    def span(row: Any) -> str:
        if row.kind in ("choice", "fixed"):
            values = ", ".join(_SCALERS.get(value, value) for value in row.values.split(", "))
            return values + (" (fixed)" if row.kind == "fixed" else "")
        if row.low >= row.high:
            return f"{row.high:g} (fixed)"
        return f"{row.low:g}–{row.high:g}" + (" (log)" if row.kind == "logarithmic" else "")

    sections = sections_by(
        tables["design_space"],
        "model",
        lambda rows: [map(_setting, rows["parameter"]), map(span, rows.itertuples())],
        model_label,
    )
    return Printed(["Hyperparameter", "Range"], sections, [_SCALERS_NOTE], "ll")


def hyperparameters(tables: Tables) -> Printed:
    """Tabulate the settings that each search chose, at the first protocol, seed and fold."""
    table = tables["hyperparameters"]
    table = table[table["protocol"] == table["protocol"].iloc[0]].drop_duplicates(
        ["feature_set", "model"]
    )

    def chosen(text: str) -> str:
        settings = json.loads(text).items()
        return ", ".join(
            f"{_setting(name)} {_SCALERS.get(str(value), value)}" for name, value in settings
        )

    return Printed(
        ["Model", "Chosen settings"],
        sections_by(
            table,
            "feature_set",
            lambda rows: [map(model_label, rows["model"]), map(chosen, rows["parameters"])],
        ),
        [f"The first seed and fold. {situation(table['protocol'].iloc[0])}.", _SCALERS_NOTE],
        "lp{0.6\\linewidth}",
    )


def trials(tables: Tables) -> Printed:
    """Tabulate each model's number of searches and trials."""
    table = tables["hyperparameters"].assign(searches=1)
    names = ["searches", "trials", "model_based", "failed"]
    counts = table.groupby("model", sort=False)[names].sum()
    rows = text_rows(map(model_label, counts.index), *(counts[name] for name in names))
    return Printed(["Model", "Searches", "Trials", "Model-based", "Failed"], {"": rows})


def features(tables: Tables) -> Printed:
    """Tabulate how many features of each type each feature set has."""

    def columns(rows: pd.DataFrame) -> list[Iterable[Any]]:
        names = rows["first"].where(rows["count"] == 1, rows["first"] + " … " + rows["last"])
        return [rows["kind"], rows["count"], names]

    sections = sections_by(tables["features"], "feature_set", columns)
    return Printed(["Feature type", "Count", "Names"], sections, align="lrp{0.42\\linewidth}")


def feature_ranking(tables: Tables) -> Printed:
    """Tabulate the most important features of each set."""
    table, note = strictest_rows(tables["feature_ranking"])
    return Printed(
        ["Rank", "Feature", "Importance"],
        sections_by(
            table[table["rank"] <= _TOP_FEATURES],
            "feature_set",
            lambda rows: [
                rows["rank"],
                rows["description"],
                number_column(rows, "importance", "", 3),
            ],
        ),
        [note],
        "rlr",
    )


def ply(tables: Tables) -> Printed:
    """Tabulate the properties of one ply."""
    table = tables["ply"]
    headings = [
        name + (f" ({unit})" if unit else "")
        for name, unit in table[["property", "unit"]].to_numpy()
    ]
    return Printed(
        headings, {"": [[f"{value:g}" for value in table["value"]]]}, align="c" * len(table)
    )


def recording_counts(tables: Tables) -> Printed:
    """Tabulate each coupon's recordings and checkpoints, by layup."""
    names = {
        "coupon": "Coupon",
        "recordings": "Recordings",
        "checkpoints": "Checkpoints",
        "last_cycle": "Last cycle",
    }
    sections = sections_by(
        tables["recording_counts"],
        "layup",
        lambda rows: [rows[name] for name in names],
        lambda layup: f"Layup {layup}" if layup else "",
    )
    return Printed(list(names.values()), sections)


def benchmarks(table: pd.DataFrame) -> Printed:
    """Tabulate the jobs, time and peak memory of each rule of the workflow."""
    names = {"rule": "Rule", "jobs": "Jobs", "seconds": "Seconds", "peak_memory_mb": "Peak MB"}
    return Printed(list(names.values()), {"": text_rows(*(table[name] for name in names))})


def corrections(tables: Tables) -> Printed:
    """Tabulate the number of findings of each kind and action."""
    counts = tables["corrections"].groupby(["kind", "action"]).size().reset_index()
    return Printed(
        ["Finding", "Action", "Count"],
        {"": text_rows(*(counts[name] for name in counts))},
        align="llr",
    )
