"""Figures of how well each model predicts."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.markers import CARETLEFT

from lambent.evaluation.protocols import nearest_first
from lambent.reporting.run.figures.axes import name_rows, scale_errors
from lambent.reporting.run.figures.by_coupon import error_breakdown, remaining_life
from lambent.reporting.run.figures.comparison import Results
from lambent.reporting.run.figures.comparison import load as load
from lambent.reporting.style import (
    GREY,
    PALETTE,
    NotApplicableError,
    colour,
    label,
    legend_below,
    panels,
    short,
    title,
)

_SET_MARKERS = "oos^v"


def scores(results: Results) -> Figure:
    """R² with its 95% interval under each protocol. An arrow marks what goes on below −0.5."""
    table = results.tables["summary"]
    table = table[(table["model"] != "mean") | (table["model"].nunique() == 1)]
    models, sets = list(table["model"].unique()), list(table["feature_set"].unique())
    size = (4.4 if len(results.protocols) < 3 else 2.9, 3.4)
    figure, axes = panels(len(results.protocols), 4, size, sharex=True, sharey=True)
    for ax, protocol in zip(axes, results.protocols, strict=True):
        for _, row in table[table["protocol"] == protocol].iterrows():
            set_number = sets.index(row["feature_set"])
            y = models.index(row["model"]) + (0.6 * set_number - 0.3 * (len(sets) - 1)) / len(sets)
            shade = colour(row["model"])
            ax.plot(np.maximum([row["r2_low"], row["r2_high"]], -0.5), [y, y], color=shade)
            if row["r2_low"] < -0.5:
                ax.plot(-0.5, y, marker=CARETLEFT, color=shade, markersize=5)
            ax.plot(
                max(row["r2"], -0.5),
                y,
                "<" if row["r2"] < -0.5 else _SET_MARKERS[set_number % len(_SET_MARKERS)],
                color=shade,
                markerfacecolor="white" if set_number else shade,
            )
        if protocol == "random" and len(results.published):
            published = results.published["published_r2"].reindex(models)
            ax.plot(
                published,
                range(len(models)),
                "D",
                color=GREY,
                markersize=4,
                label="published by the paper, on NASA's data; not ours",
            )
        ax.set(xlabel="R²", title=f"{protocol} protocol")
        ax.grid(axis="x", alpha=0.3)
    for set_number, name in enumerate(sets):
        axes[0].plot(
            [],
            [],
            _SET_MARKERS[set_number % len(_SET_MARKERS)],
            color="black",
            markerfacecolor="white" if set_number else "black",
            label=f"{short(name)} features",
        )
    name_rows(axes[0], models)
    legend_below(figure)
    return figure


def true_against_predicted(results: Results) -> Figure:
    """Each model's predictions of the test rows at the first seed, with their R².

    A diamond at the edge is a prediction off the scale.
    """
    predictions = results.first(results.predictions)
    table = results.first("scores").set_index(["model", "protocol"])
    order = nearest_first(results.protocols)
    figure, axes = results.panels(
        predictions["model"].nunique(), 3, (3.1, 2.9), sharex=True, sharey=True
    )
    for ax, (model, rows) in zip(axes, predictions.groupby("model", sort=False), strict=True):
        low, high = predictions["target"].min(), predictions["target"].max()
        limits = (low - 0.25 * (high - low) - 1e-9, high + 0.45 * (high - low) + 1e-9)
        # The paper's protocol comes last, and so lies on top.
        for protocol in nearest_first(rows["protocol"]):
            shown, number = rows[rows["protocol"] == protocol], order.index(protocol)
            is_papers = protocol == "random"
            look = {"color": "black" if is_papers else PALETTE[number % 6], "linewidths": 0}
            ax.scatter(
                shown["target"],
                shown["prediction"],
                s=7,
                alpha=0.9 if is_papers else 0.45,
                label=f"{protocol}: R² {table['r2'][model, protocol]:.3f}",
                rasterized=len(shown) > 2000,
                **look,
            )
            if len(off := shown[~shown["prediction"].between(*limits)]):
                edge = {"marker": "d", "s": 16, "clip_on": False}
                ax.scatter(off["target"], off["prediction"].clip(*limits), **look, **edge)
        ax.plot([low, high], [low, high], color="black", linewidth=0.7)
        ax.set(
            xlabel=f"True {results.target}",
            ylabel=f"Predicted {results.target}",
            title=title(str(model)),
        )
        ax.set_ylim(limits)
        ax.legend(loc="upper left", fontsize=8, handletextpad=0, borderaxespad=0)
    return figure


def error_against_time(results: Results) -> Figure:
    """Test error against the time to tune, fit and predict one fold. The mean is left out."""
    table = results.mean("scores", "model").merge(
        results.mean("timings", "model"), on=["protocol", "model"]
    )
    table = table[(table["model"] != "mean") | (table["model"].nunique() == 1)]
    has_cpu, dots = table["total_cpu_s"].notna().all(), {}
    figure, axes = results.panels(len(results.protocols), 2, (3.8, 3.2))
    for ax, protocol in zip(axes, results.protocols, strict=True):
        for _, row in table[table["protocol"] == protocol].iterrows():
            seconds = row["total_cpu_s" if has_cpu else "total_s"]
            dots[label(row["model"])] = ax.scatter(
                seconds, np.sqrt(row["mse"]), color=colour(row["model"]), s=45
            )
        scale_errors(ax, np.sqrt(table["mse"][table["protocol"] == protocol]))
        ax.set(
            xscale="log",
            xlabel="Total time (CPU s)" if has_cpu else "Total time (s)",
            ylabel=f"RMSE of {results.target}",
            title=f"{protocol} protocol",
        )
    legend_below(figure, dots.values(), dots)
    return figure


def intervals(results: Results) -> Figure:
    """How often the intervals held the true value, against their aim, and their mean width."""
    table = results.first("summary", "feature_set").dropna(subset="coverage")
    if table.empty:
        raise NotApplicableError("no model gives intervals")
    figure, axes = results.panels(2, 2, (4.6, 2.6))
    step = 0.8 / table["model"].nunique()
    for ax, column, name in zip(
        axes, ("coverage", "width"), ("Coverage", f"Width, in {results.target}"), strict=True
    ):
        for number, (model, rows) in enumerate(table.groupby("model")):
            x = rows["protocol"].map(results.protocols.index) + step * (number + 0.5) - 0.4
            bars = ax.bar(
                x,
                rows[column],
                step,
                color=colour(str(model)),
                label=label(str(model)) if column == "width" else None,
            )
            ax.bar_label(bars, fmt="%.2f", label_type="center", fontsize=8, color="white")
        ax.set_xticks(range(len(results.protocols)), results.protocols)
        ax.set(xlabel="Protocol", ylabel=name)
    axes[0].axhline(results.coverage, color="black", linewidth=0.8)
    legend_below(figure)
    return figure


def learning_curve(results: Results) -> Figure:
    """Error on the same test coupons as the training coupons grow in number."""
    table = results.tables["learning_curve"]
    if table.empty:
        raise NotApplicableError("the config asks for no learning_curve")
    figure, axes = panels(table["feature_set"].nunique(), 3, (4.0, 3.4), sharey=True)
    for ax, (name, rows) in zip(axes, table.groupby("feature_set", sort=False), strict=True):
        for model, model_rows in rows.groupby("model", sort=False):
            x, shade = model_rows["training_coupons"], colour(str(model))
            ax.plot(x, np.sqrt(model_rows["mse"]), "o-", color=shade, label=label(str(model)))
            if model == results.reference:
                band = np.sqrt(model_rows[["mse_low", "mse_high"]].to_numpy().T)
                ax.fill_between(
                    x, *band, color=shade, alpha=0.12, linewidth=0, label="its 95% interval"
                )
        ax.set_xticks(rows["training_coupons"].unique())
        ax.set(
            xlabel="Training coupons",
            ylabel=f"RMSE of {results.target}",
            title=f"{short(name)} features",
        )
    scale_errors(axes[0], np.sqrt(table["mse"]))
    legend_below(figure, *axes[0].get_legend_handles_labels())
    return figure


FIGURES = (
    scores,
    true_against_predicted,
    error_against_time,
    error_breakdown,
    intervals,
    learning_curve,
    remaining_life,
)
