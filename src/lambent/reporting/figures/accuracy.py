"""Figures of how well each model predicts."""

import numpy as np
from matplotlib.figure import Figure

from lambent.evaluation.prognostics import ALPHA, CYCLES_ONLY, leading_method
from lambent.evaluation.scores import REFERENCE
from lambent.reporting.coupon_plots import draw_band
from lambent.reporting.figures.comparison import Results, name_rows
from lambent.reporting.published import PUBLISHED
from lambent.reporting.style import (
    BLUE,
    GREY,
    NotApplicableError,
    colour,
    label,
    panels,
    plain,
)


def scores(results: Results) -> Figure:
    """R² with its 95% interval under each protocol, cut off at −0.5.

    Diamonds are the paper's published scores on NASA's data, not ours.
    """
    table = results.first("scores", "seed")
    table = table[(table["model"] != "mean") | (table["model"].nunique() == 1)]
    models, sets = list(table["model"].unique()), list(table["feature_set"].unique())
    size = (4.4 if len(results.protocols) < 3 else 2.9, 3.4)
    figure, axes = panels(len(results.protocols), 4, size, sharex=True, sharey=True)
    for ax, protocol in zip(axes, results.protocols, strict=True):
        for _, row in table[table["protocol"] == protocol].iterrows():
            second = sets.index(row["feature_set"])
            y = models.index(row["model"]) + 0.3 * second - 0.15 * (len(sets) - 1)
            shade = colour(row["model"])
            ax.plot(np.maximum([row["r2_low"], row["r2_high"]], -0.5), [y, y], color=shade)
            ax.plot(
                max(row["r2"], -0.5),
                y,
                "<" if row["r2"] < -0.5 else "o",
                color=shade,
                markerfacecolor="white" if second else shade,
            )
        if protocol == "random":
            theirs = PUBLISHED["r2"].reindex(models)
            ax.plot(
                theirs,
                range(len(models)),
                "D",
                color=GREY,
                markersize=4,
                label="published by the paper, on NASA's data",
            )
        ax.set(xlabel="R²", title=f"{protocol} protocol")
        ax.grid(axis="x", alpha=0.3)
    for second, name in enumerate(sets):
        axes[0].plot(
            [],
            [],
            "o",
            color="black",
            markerfacecolor="white" if second else "black",
            label=f"ours, {name} features",
        )
    name_rows(axes[0], models)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def true_against_predicted(results: Results) -> Figure:
    """Each model's predictions of the test rows, with R² under each protocol."""
    predictions = results.first(results.predictions)
    table = results.first("scores").set_index(["model", "protocol"])
    figure, axes = panels(predictions["model"].nunique(), 3, (3.1, 2.9), sharex=True, sharey=True)
    for ax, (model, rows) in zip(axes, predictions.groupby("model", sort=False), strict=True):
        own_protocols = sorted(
            rows["protocol"].unique(), key=lambda name: name != results.strictest
        )
        for number, protocol in reversed(list(enumerate(own_protocols))):
            own = rows[rows["protocol"] == protocol]
            shade = ["#333333", "#BBBBBB", "#777777"][number % 3] if number else colour(str(model))
            name = f"{protocol}: {table['r2'][model, protocol]:.3f}"
            ax.scatter(
                own["target"],
                own["prediction"],
                s=9,
                color=shade,
                marker="ox+12"[number % 5],
                linewidths=0.7,
                label=name,
                rasterized=len(own) > 2000,
            )
        low, high = predictions["target"].min(), predictions["target"].max()
        ax.plot([low, high], [low, high], color="black", linewidth=0.7)
        ax.set(
            xlabel=f"True {results.target}",
            ylabel=f"Predicted {results.target}",
            title=label(str(model)),
        )
        ax.set_ylim(low - 0.25 * (high - low) - 1e-9, high + 0.35 * (high - low) + 1e-9)
        ax.legend(loc="upper left", fontsize=7.5, handletextpad=0, borderaxespad=0)
    return figure


def error_breakdown(results: Results) -> Figure:
    """Mean absolute error by coupon, condition and stage of life."""
    table = results.first("errors")
    table = table[(table["protocol"] == results.strictest) & (table["model"] != "mean")]
    table = table[table.groupby("by")["group"].transform("nunique") <= 60]
    if table.empty:
        raise NotApplicableError("the data has no coupons, conditions or cycles")
    figure, axes = panels(table["by"].nunique(), 1, (9, 2.2))
    for ax, (by, rows) in zip(axes, table.groupby("by", sort=False), strict=True):
        groups = list(rows["group"].unique())
        for number, (model, own) in enumerate(rows.groupby("model")):
            x = own["group"].map(groups.index) + 0.06 * (number - rows["model"].nunique() / 2)
            ax.scatter(
                x,
                own["mae"],
                s=42 if model == REFERENCE else 14,
                color=colour(str(model)),
                label=label(str(model)) if ax is axes[0] else None,
            )
        ax.set_xticks(range(len(groups)), list(map(plain, groups)), fontsize=8)
        ax.set(xlabel=str(by).capitalize(), ylabel=f"MAE of {results.target}", ylim=(0, None))
    axes[0].set_title(f"{results.strictest} protocol")
    figure.legend(loc="outside right center")
    return figure


def intervals(results: Results) -> Figure:
    """How often the intervals held the true value, against their aim, and their mean width."""
    table = results.first("scores").dropna(subset="coverage")
    if table.empty:
        raise NotApplicableError("no model gives intervals")
    figure, axes = panels(2, 2, (4.6, 2.6))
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
    figure.legend(loc="outside right center")
    return figure


def remaining_life(results: Results) -> Figure:
    """Each held-out coupon replayed, as shares of its true life. The grey cone is within 20% of the
    truth. A band that runs off the top is one that the data cannot yet bound."""
    table = results.first("remaining_life")
    if table.empty:
        raise NotApplicableError(
            "it needs the target D, cycles, the coupon protocol, and monitor or maxent_adaptive"
        )
    coupons, method = list(table.groupby("coupon"))[:12], leading_method(table)
    figure, axes = panels(len(coupons), 4, (2.4, 2.1), sharex=True, sharey=True)
    for ax, (coupon, rows) in zip(axes, coupons, strict=True):
        shares = (
            rows[["cycles", "remaining_cycles", "remaining_lower", "remaining_upper"]]
            .div(rows["life"], axis=0)
            .clip(upper=50)
        )
        ours, blind = shares[rows["method"] == method], shares[rows["method"] == CYCLES_ONLY]
        ax.fill_between(
            [0, 1],
            [1 - ALPHA, 0],
            [1 + ALPHA, 0],
            color=GREY,
            alpha=0.35,
            linewidth=0,
            label="truth ± 20%",
        )
        draw_band(
            ax,
            ours["cycles"],
            ours["remaining_cycles"],
            ours["remaining_lower"],
            ours["remaining_upper"],
            label(method),
        )
        ax.plot(
            blind["cycles"],
            blind["remaining_cycles"],
            "--",
            color=BLUE,
            label="from the cycle count alone",
        )
        ax.set(title=plain(coupon), ylim=(0, 2.5), xlabel="Life spent", ylabel="Life left")
        ax.label_outer()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
