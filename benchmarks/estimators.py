"""The estimators' benchmark: python benchmarks/estimators.py. About three hours on one core.

It needs CatBoost too: pip install catboost.
"""

import argparse
from pathlib import Path

import ablation
import accuracy
import matplotlib as mpl
import online
import pandas as pd
import release
import speed
from tables import BUNDLED

from lambent.files import write_json
from lambent.reporting.style import STYLE, colour, label, panels
from lambent.runs.environment import machine, versions

_PARTS = ["accuracy", "ablation", "online", "steps", "release", "predict", "growth", "costs"]
_RIVALS = {
    "guide_alone": ("Its guide alone", "#000000", "+"),
    "catboost_default": ("CatBoost, default", "#AA4499", "v"),
    "lightgbm_tuned": ("LightGBM, tuned", colour("lightgbm"), "o"),
    "lightgbm_default": ("LightGBM, default", colour("lightgbm"), "x"),
    "xgboost_tuned": ("XGBoost, tuned", colour("xgboost"), "s"),
    "wknn_tuned": ("Weighted kNN, tuned", colour("wknn"), "o"),
    "random_forest": ("Random forest", "#000000", "^"),
    "gaussian_process": ("Gaussian process", "#332288", "D"),
}


def plot_accuracy(means: pd.DataFrame, path: Path) -> None:
    tables = [name for name in means["table"].unique() if name not in BUNDLED]
    figure, axes = panels(len(tables), 3, (3.2, 2.6))
    for ax, table in zip(axes, tables, strict=True):
        for _, row in means[means["table"] == table].iterrows():
            name, shade, marker = _RIVALS.get(
                row["model"], (label(row["model"]), colour(row["model"]), "*")
            )
            ax.scatter(
                row["seconds"],
                row["error"],
                130 if marker == "*" else 35,
                shade,
                marker=marker,
                label=name,
            )
        ax.set(
            xscale="log",
            yscale="log",
            title=table,
            xlabel="CPU time, tuning included (s)",
            ylabel="Test RMSE",
        )
        for part in (ax.yaxis.set_major_formatter, ax.yaxis.set_minor_formatter):
            part(
                lambda value, _, ax=ax: (
                    f"{value:g}"
                    if ax.get_ylim()[1] < 4 * ax.get_ylim()[0] or f"{value:e}"[0] in "125"
                    else ""
                )
            )
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="lower right", bbox_to_anchor=(0.95, 0.1)
    )
    figure.savefig(path, dpi=110)


def plot_growth(table: pd.DataFrame, path: Path) -> None:
    figure, axes = panels(2, 2, (4.4, 2.9))
    for ax, column, title in zip(
        axes, ("fit_s", "predict_s"), ("Fit", "Predicting 300 rows"), strict=True
    ):
        for model, rows in table.groupby("model"):
            ax.loglog(rows["rows"], rows[column], "o-", color=colour(model), label=label(model))
        ax.set(xlabel="Training rows (simulated, 20 columns)", ylabel="Time (s)", title=title)
    axes[1].legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=_PARTS, help=", ".join(_PARTS))
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    parser.add_argument("--uci", type=Path, default=Path("downloads/uci"), help="fetched if absent")
    parser.add_argument("--demo", type=Path, default=Path("results/demo/features.parquet"))
    parser.add_argument("--models", nargs="+", help="only these, for the accuracy")
    parser.add_argument("--against", default="e19c3ab", metavar="COMMIT", help="for release")
    given = parser.parse_args()
    write_json(given.out / "machine.json", machine() | versions())
    mpl.rcParams.update(STYLE)
    for part in given.parts:
        if part == "accuracy":
            if not given.demo.exists():
                print(f"No demo table: lambent features demo --out {given.demo} makes it.")
            rows = accuracy.run(given.out, given.uci, given.demo, given.models).drop(
                columns="split"
            )
            table = rows.groupby(["table", "model"], sort=False).mean().reset_index()
            plot_accuracy(table, given.out / "accuracy.png")
        else:
            table = {
                "ablation": lambda: ablation.run(given.uci, given.demo),
                "online": lambda: online.run(given.uci, given.demo),
                "steps": online.steps,
                "release": lambda: release.run(given.against, given.uci, given.demo),
                "predict": speed.prediction_ratios,
                "growth": speed.growth,
                "costs": speed.costs,
            }[part]()
        if part == "growth":
            plot_growth(table, given.out / "growth.png")
        table.to_csv(given.out / f"{part}.csv", index=False)
        print(table.round(4).to_string(index=False), flush=True)


if __name__ == "__main__":
    main()
