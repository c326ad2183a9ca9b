"""Figures of how the models were trained, and what that cost."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lambent.evaluation.fits import picked
from lambent.evaluation.prognostics import ADAPTIVE
from lambent.evaluation.scores import KNN, PAPERS_MODEL
from lambent.reporting.run.figures.axes import name_rows, scale_errors
from lambent.reporting.run.figures.comparison import Results
from lambent.reporting.run.figures.comparison import load as load
from lambent.reporting.style import (
    BLUE,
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


def _stretched(r2: np.ndarray) -> np.ndarray:
    """Return the height at which an R² is drawn, on a scale that is stretched near 1."""
    return np.asarray(-np.arcsinh((1 - r2) / 0.02))


def _unstretched(height: np.ndarray) -> np.ndarray:
    return np.asarray(1 + 0.02 * np.sinh(height))


def validation_curves(results: Results) -> Figure:
    """R² of each best trial as it trained, on the first protocol's first fold.

    The level lines are the test scores of the models that do not train.
    """
    run = ("feature_set", "seed", "protocol", "fold")
    fits = [
        fit
        for fit in results.fits
        if fit.get("curves") and picked(fit, run) == picked(results.fits[0], run)
    ]
    if not fits:
        raise NotApplicableError("no model trains in rounds")
    levels = results.first("scores", "feature_set", "seed", "protocol").set_index("model")["r2"]
    figure, axes = results.panels(len(fits), 2, (4.4, 2.7))
    for ax, fit in zip(axes, fits, strict=True):
        for errors, variance, name, line in zip(
            fit["curves"] or [],
            fit["variances"],
            ("training", "validation"),
            ("--", "-"),
            strict=True,
        ):
            ax.plot(
                np.arange(len(errors)) + 1,
                1 - np.array(errors) / (variance or np.nan),
                line,
                color=colour(fit["model"]),
                label=name,
            )
        for model in levels.index.intersection([KNN, PAPERS_MODEL, ADAPTIVE]):
            ax.axhline(
                levels[model], color=colour(model), linewidth=1.3, linestyle=":", label=label(model)
            )
        # The scale is stretched near 1, where the curves end, and has room for any start.
        ax.set_yscale("function", functions=(_stretched, _unstretched))
        low, high = ax.dataLim.intervaly
        ax.set_yticks([-100, -10, -1, 0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 1])
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylim(
            _unstretched(
                _stretched(np.nan_to_num([low, high], posinf=0, neginf=0)) + np.array([-0.2, 0.2])
            )
        )
        ax.set(xlabel="Round or epoch", ylabel="R²", title=label(fit["model"]))
    styles = [Line2D([], [], color="black", linestyle=line) for line in ("--", "-")]
    handles, names = axes[0].get_legend_handles_labels()
    legend_below(figure, [*styles, *handles[2:]], names)
    return figure


def search_progress(results: Results) -> Figure:
    """Each search's least validation error so far, at the first seed, with a line a fold.

    Dots are the first fold's trials, larger for a larger budget.
    """
    table = results.first("trials").dropna(subset="validation_mse")
    if table.empty:
        raise NotApplicableError("no model is tuned")
    figure, axes = results.panels(table["model"].nunique(), 3, (2.6, 2.2))
    for ax, (model, rows) in zip(axes, table.groupby("model", sort=False), strict=True):
        rows = rows.assign(best=np.sqrt(rows["best_so_far"]), error=np.sqrt(rows["validation_mse"]))
        for (protocol, fold), trials in rows.groupby(["protocol", "fold"], sort=False):
            leads = protocol == results.strictest
            line = {"color": colour(str(model)) if leads else "#BBBBBB", "zorder": 2 + leads}
            ax.step(
                trials["trial"] + 1,
                trials["best"],
                where="post",
                linewidth=1,
                linestyle="-" if leads else "--",
                **line,
            )
            if leads and fold == 0:
                sizes = 3 + 14 * trials["budget"] / trials["budget"].max()
                ax.scatter(
                    trials["trial"] + 1, trials["error"], sizes, alpha=0.35, linewidths=0, **line
                )
        scale_errors(ax, rows["error"])
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.set(xlabel="Trial", title=title(str(model)))
    figure.supylabel(f"Validation RMSE of {results.target}", fontsize=9)
    lines = {f"{results.strictest} protocol": Line2D([], [], color="black")}
    if table["protocol"].nunique() > 1:
        lines["other protocols"] = Line2D([], [], color="#BBBBBB", linestyle="--")
    legend_below(figure, lines.values(), lines)
    return figure


def timings(results: Results) -> Figure:
    """Seconds for one fold, under the first protocol."""
    table = results.first(results.mean("timings", "model"), "protocol").set_index("model")
    figure, axes = results.panels(3, 3, (3.1, 3.0), sharey=True)
    most = max(3 * table["total_s"].max(), 1)
    for ax, (column, name) in zip(
        axes, {"tune_s": "Tuning", "fit_s": "Fit", "predict_s": "Prediction"}.items(), strict=True
    ):
        ax.scatter(
            table[column].where(table[column] > 0),
            range(len(table)),
            c=list(map(colour, table.index)),
        )
        published = results.published[f"published_{column}"].astype(float).reindex(table.index)
        ax.plot(
            published.where(published > 0),
            range(len(table)),
            "D",
            color=GREY,
            markersize=4,
            label="published by the paper, for larger searches on its own machine",
        )
        ax.set(
            xlabel=f"{name} (wall s)",
            xlim=(1e-5 if column != "tune_s" else 1e-2, 1e5 if len(results.published) else most),
            xscale="log",
        )
        ax.grid(alpha=0.3)
    name_rows(axes[0], table.index)
    if len(results.published):
        legend_below(figure, *axes[0].get_legend_handles_labels())
    return figure


def feature_ranking(results: Results) -> Figure:
    """The fifteen most important features of each set, by tree importance on training rows."""
    table = results.tables["feature_ranking"]
    table = table[table["protocol"] == results.strictest]
    figure, axes = panels(table["feature_set"].nunique(), 2, (5, 3.3))
    for ax, (name, rows) in zip(axes, table.groupby("feature_set"), strict=True):
        top = rows.head(15)[::-1]
        ax.barh(list(map(short, top["description"])), top["importance"], color=BLUE)
        ax.set(xlabel="Share of the importance", title=f"{short(name)} features")
    return figure


def scaler_sweep(results: Results) -> Figure:
    """The paper's maximum entropy under each scaler. Its headline score uses its own scaling."""
    table = results.mean("scaler_sweep", "scaler")
    if table.empty:
        raise NotApplicableError("the config has no ablation of maxent's scaler")
    figure, (ax,) = results.panels(1, 1, (6.5, 2.3))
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
    legend_below(figure)
    return figure


def ablations(results: Results) -> Figure:
    """The MSE with one setting changed, less that of the model's usual fit, with the 95% interval
    of that paired difference. To the right of the line, the change is for the worse."""
    table = results.first("ablations", "feature_set")
    if table.empty:
        raise NotApplicableError("the config has no ablations for these models")
    changes = table[["model", "setting", "value"]].drop_duplicates().reset_index(drop=True)
    table = table.merge(changes.reset_index(names="place"))
    protocols = table.groupby("protocol", sort=False)
    figure, axes = results.panels(len(protocols), 2, (3.4, 1 + 0.24 * len(changes)), sharey=True)
    for ax, (protocol, rows) in zip(axes, protocols, strict=True):
        shades = list(map(colour, rows["model"]))
        ax.hlines(rows["place"], rows["mse_difference_low"], rows["mse_difference_high"], shades)
        ax.scatter(rows["mse_difference"], rows["place"], 18, shades)
        ax.axvline(0, color="black", linewidth=0.7)
        ax.xaxis.set_major_locator(MaxNLocator(3))
        ax.set(xlabel="Change in MSE", title=f"{protocol} protocol")
    names = (changes["setting"] + " " + changes["value"]).str.replace("_", " ")
    axes[0].set_yticks(changes.index, list(map(short, names)))
    axes[0].set_ylim(len(changes) - 0.5, -0.5)
    lines = {label(model): Line2D([], [], color=colour(model)) for model in changes["model"]}
    legend_below(figure, lines.values(), lines)
    return figure


FIGURES = (validation_curves, search_progress, timings, feature_ranking, scaler_sweep, ablations)
