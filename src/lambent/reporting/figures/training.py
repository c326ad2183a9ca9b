"""Figures of how the models were trained, and what that cost."""

import numpy as np
from matplotlib.figure import Figure

from lambent.evaluation.scores import REFERENCE
from lambent.reporting.figures.comparison import Results, name_rows
from lambent.reporting.published import PUBLISHED
from lambent.reporting.style import (
    BLUE,
    GREY,
    PALETTE,
    NotApplicableError,
    colour,
    label,
    panels,
    plain,
)


def validation_curves(results: Results) -> Figure:
    """R² of each best trial as it trained, on the first protocol's first fold.

    The level lines are the test scores of the models that do not train.
    """
    run = ("feature_set", "seed", "protocol", "fold")
    fits = [
        fit
        for fit in results.fits
        if fit.get("curves") and all(fit[key] == results.fits[0][key] for key in run)
    ]
    if not fits:
        raise NotApplicableError("no model trains in rounds")
    levels = results.first("scores", "feature_set", "seed", "protocol").set_index("model")["r2"]
    figure, axes = panels(len(fits), 2, (4.4, 2.7), sharey=True)
    for ax, fit in zip(axes, fits, strict=True):
        for errors, variance, name, line in zip(
            fit["curves"], fit["variances"], ("training", "validation"), ("--", "-"), strict=True
        ):
            ax.plot(
                np.arange(len(errors)) + 1,
                1 - np.array(errors) / (variance or np.nan),
                line,
                color=colour(fit["model"]),
                label=name,
            )
        for model in levels.index.intersection(["wknn", "maxent", REFERENCE]):
            ax.axhline(
                levels[model], color=colour(model), linewidth=0.9, linestyle=":", label=label(model)
            )
        ax.set(
            xlabel="Round or epoch",
            ylabel="R²",
            ylim=(0.6 if levels.median() > 0.85 else 0, 1.01),
            title=label(fit["model"]),
        )
    axes[0].legend(fontsize=7.5, loc="lower right")
    return figure


def timings(results: Results) -> Figure:
    """Seconds for one fold, beside the paper's for its larger searches on its own machine."""
    table = results.first("timings", "feature_set", "seed", "protocol").set_index("model")
    figure, axes = panels(3, 3, (3.1, 3.0), sharey=True)
    for ax, (column, name) in zip(
        axes, {"tune_s": "Tuning", "fit_s": "Fit", "predict_s": "Prediction"}.items(), strict=True
    ):
        ax.scatter(
            table[column].where(table[column] > 0),
            range(len(table)),
            c=list(map(colour, table.index)),
        )
        theirs = PUBLISHED[column].reindex(table.index)
        ax.plot(
            theirs.where(theirs > 0),
            range(len(table)),
            "D",
            color=GREY,
            markersize=4,
            label="published by the paper, not ours",
        )
        ax.set(
            xlabel=f"{name} (s)",
            xlim=(1e-5, 1e5) if column != "tune_s" else (1e-2, 1e5),
            xscale="log",
        )
        ax.grid(alpha=0.3)
    name_rows(axes[0], table.index)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center")
    return figure


def error_against_time(results: Results) -> Figure:
    """Test error against the time to tune, fit and predict one fold."""
    table = results.first("scores").merge(results.first("timings"), on=["protocol", "model"])
    figure, axes = panels(len(results.protocols), 2, (4.6, 3.2))
    for ax, protocol in zip(axes, results.protocols, strict=True):
        for _, row in table[table["protocol"] == protocol].iterrows():
            name = label(row["model"]) if ax is axes[0] else None
            ax.scatter(
                row["total_s"], np.sqrt(row["mse"]), color=colour(row["model"]), s=45, label=name
            )
        ax.set(
            xscale="log",
            xlabel="Total time (s)",
            ylabel=f"RMSE of {results.target}",
            title=f"{protocol} protocol",
            ylim=(0, None),
        )
    figure.legend(loc="outside right center")
    return figure


def feature_ranking(results: Results) -> Figure:
    """The fifteen most important features of each set, by tree importance on training rows."""
    table = results.first("feature_ranking", "protocol")
    figure, axes = panels(table["feature_set"].nunique(), 2, (4.4, 3.3))
    for ax, (name, rows) in zip(axes, table.groupby("feature_set"), strict=True):
        top = rows.head(15)[::-1]
        ax.barh(list(map(plain, top["feature"])), top["importance"], color=BLUE)
        ax.set(xlabel="Share of the importance", title=f"{name} features")
    return figure


def scaler_sweep(results: Results) -> Figure:
    """The paper's maximum entropy under each scaler. Its headline score uses its own scaling."""
    table = results.first("scaler_sweep")
    if table.empty:
        raise NotApplicableError("maxent is not among the models")
    figure, (ax,) = panels(1, 1, (6.5, 2.3))
    for number, (protocol, rows) in enumerate(table.groupby("protocol", sort=False)):
        ax.plot(
            rows["r2"],
            rows["scaler"],
            "osD^v"[number % 5],
            color=PALETTE[number % len(PALETTE)],
            label=f"{protocol} protocol",
        )
    ax.set(xlabel="R²")
    ax.grid(alpha=0.3)
    figure.legend(loc="outside right center")
    return figure
