"""The printed tables of scores and times."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from lambent.evaluation.prognostics import leading_method
from lambent.reporting.formats import aligned, decimals_for, shown
from lambent.reporting.latex import Printed
from lambent.reporting.run.printed.columns import (
    TIES,
    Tables,
    difference_columns,
    interval_column,
    model_label,
    model_notes,
    number_column,
    over_seeds,
    score_column,
    sections_by,
    sections_by_protocol,
    side_by_side,
    situation,
    strictest_rows,
    text_rows,
    verdict_column,
)

# How many characters an MSE and an interval may take, if both errors are to fit the page.
_ROOM = 26


def scores(tables: Tables) -> Printed:
    """Tabulate R² with its interval by protocol and feature set, and the errors if they fit."""
    table, seeds = tables["summary"], tables["summary"]["seeds"].max()
    widest = max(map(len, score_column(table, "mse"))) + max(map(len, interval_column(table)))
    names = ["mse", "mae"][: 2 if widest < _ROOM and seeds == 1 else int(widest < 1.5 * _ROOM)]
    sections = {}
    for (protocol, feature_set), rows in table.groupby(["protocol", "feature_set"], sort=False):
        features = f", {feature_set} features" if table["feature_set"].nunique() > 1 else ""
        sections[situation(str(protocol)) + features] = text_rows(
            map(model_label, rows["model"]),
            score_column(rows, "r2"),
            interval_column(rows),
            *(score_column(rows, name) for name in names),
        )
    headings = ["Model", "R²", "95% interval", *map(str.upper, names)]
    return Printed(headings, sections, [*TIES, *model_notes(table["model"], seeds)])


def scores_by_value(tables: Tables) -> Printed:
    """Tabulate the scores on each value that a protocol holds out."""
    table, sections = tables["scores_by_value"], {}
    for key, rows in table.groupby(["protocol", "value", "feature_set"], sort=False):
        sections["{} {} held out, {} features".format(*key)] = text_rows(
            map(model_label, rows["model"]),
            number_column(rows, "r2"),
            interval_column(rows),
            number_column(rows, "mae"),
        )
    return Printed(["Model", "R²", "95% interval", "MAE"], sections, model_notes(table["model"]))


def summary(tables: Tables) -> Printed:
    """Tabulate R² and the test against the reference, under the protocol nearest to real use."""
    table, note = strictest_rows(tables["summary"])
    reference = max(table["reference"])

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        return [
            map(model_label, rows["model"]),
            score_column(rows, "r2"),
            interval_column(rows),
            verdict_column(rows),
        ]

    notes = [
        note,
        *TIES,
        *([f"Paired test of the MSE against: {model_label(reference)}"] if reference else []),
    ]
    return Printed(
        ["Model", "R²", "95% interval", "Test"],
        sections_by(table, "feature_set", columns),
        notes + model_notes(table["model"], table["seeds"].max()),
        "lrrl",
    )


def timings(tables: Tables) -> Printed:
    """Tabulate the seconds that each model takes to tune, fit and predict one fold."""
    table = tables["timings"]
    unit = "CPU" if table["total_cpu_s"].notna().all() else "Wall"
    names = [
        f"{step}{'_cpu' if unit == 'CPU' else ''}_s" for step in ("tune", "fit", "predict", "total")
    ]
    timed = table[(table["model"] != "mean") | (table["model"].nunique() == 1)]
    means = over_seeds(timed, ["protocol", "feature_set", "model"], names)

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        steps = (aligned(rows[name], None, 3) for name in names[:3])
        return [map(model_label, rows["model"]), *steps, number_column(rows, names[3], "min", 3)]

    return Printed(
        ["Model", "Tuning", "Fit", "Prediction", "Total"],
        sections_by_protocol(means, columns),
        [
            f"{unit} seconds for one fold.",
            *model_notes(table["model"], table["seed"].nunique()),
        ],
    )


def _paired(table: pd.DataFrame, who: str, notes: list[str]) -> Printed:
    """Tabulate paired differences in MSE, with a row for each model in the column `who`."""
    sections = sections_by_protocol(
        table, lambda rows: [map(model_label, rows[who]), *difference_columns(rows)]
    )
    headings = [who.capitalize(), "Difference", "95% interval", "Test"]
    return Printed(headings, sections, notes, "lrrl")


def claims(tables: Tables) -> Printed:
    """Tabulate maximum entropy's MSE against that of each rival that the paper names."""
    return _paired(tables["claims"], "rival", ["Maximum entropy's MSE less the rival's."])


def ablations(tables: Tables) -> Printed:
    """Tabulate R² at each value of each setting, and its test against the model's usual fit."""
    table, note = strictest_rows(tables["ablations"])
    sections = {}
    for key, rows in table.groupby(["model", "feature_set"], sort=False):
        model, feature_set = map(str, key)
        title = f"{model_label(model)}, {feature_set} features: R² {rows['r2_default'].iloc[0]:.3f}"
        sections[title] = text_rows(
            rows["setting"].str.replace("_", " ") + " " + rows["value"].map(_spelled),
            number_column(rows, "r2"),
            interval_column(rows),
            np.where(rows["mse_difference"] == 0, "the same", verdict_column(rows)),
        )
    notes = [
        note,
        "Paired test of the MSE against the usual settings.",
        *model_notes(table["model"]),
    ]
    return Printed(["Setting", "R²", "95% interval", "Test"], sections, notes, "lrrl")


def _r2_across(table: pd.DataFrame, key: str, down: str, name: Callable[[str], str]) -> Printed:
    """Tabulate R² with a column for each value of `key`, and a row for each value of `down`."""
    values = list(table[key].unique())

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        each = side_by_side(rows, key, values, down)
        return [map(name, each[0].index), *(score_column(value_rows, "r2") for value_rows in each)]

    sections = sections_by(table, "feature_set", columns)
    return Printed([down.capitalize(), *(f"R², {value}" for value in values)], sections)


def protocol_gap(tables: Tables) -> Printed:
    """Tabulate each model's R² under each protocol."""
    table = tables["summary"]
    printed = _r2_across(table, "protocol", "model", model_label)
    return Printed(
        printed.headings,
        printed.sections,
        [*TIES, *model_notes(table["model"], table["seeds"].max())],
    )


def scaler_sweep(tables: Tables) -> Printed:
    """Tabulate maximum entropy's R² with each scaler, under each protocol."""
    table = tables["scaler_sweep"]
    means = over_seeds(table, ["feature_set", "protocol", "scaler"], ["r2"])
    printed = _r2_across(means, "protocol", "scaler", _spelled)
    return Printed(
        printed.headings,
        printed.sections,
        ["Maximum entropy.", *model_notes([], table["seed"].nunique())],
    )


def _spelled(name: str) -> str:
    return name.replace("yeo_johnson", "Yeo–Johnson").replace("_", " ")


def feature_sets(tables: Tables) -> Printed:
    """Tabulate how each model's MSE changes from one feature set to another."""
    table, _ = strictest_rows(tables["feature_set_summary"])
    against = f"MSE less that with the {table['against'].iloc[0]} features."
    return _paired(table, "model", [against, *model_notes(table["model"])])


feature_set_summary = feature_sets


def errors(tables: Tables) -> Printed:
    """Tabulate the MAE by stage of life, or else by the first grouping that the data has."""
    table, note = strictest_rows(tables["errors"])
    by = "stage of life" if "stage of life" in set(table["by"]) else table["by"].iloc[0]
    means = over_seeds(table[table["by"] == by], ["feature_set", "model", "group"], ["mae"])
    groups, decimals = list(means["group"].unique()), decimals_for([means["mae"].median()])

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        each = side_by_side(rows.drop(columns="mae_sd"), "group", groups[:5])
        return [
            map(model_label, each[0].index),
            *(number_column(group_rows, "mae", "min", decimals) for group_rows in each),
        ]

    notes = [
        f"MAE by {by.replace('stage', 'fifth')}"
        + (f", 5 of {len(groups)}" if len(groups) > 5 else "")
        + ".",
        note,
    ]
    headings = [
        str(group).removesuffix(" fifth").capitalize() if by == "stage of life" else str(group)
        for group in groups[:5]
    ]
    return Printed(
        ["Model", *headings],
        sections_by(means, "feature_set", columns),
        notes + model_notes(means["model"]),
    )


def learning_curve(tables: Tables) -> Printed:
    """Tabulate each model's MSE by the number of training coupons."""
    table = tables["learning_curve"]
    sizes = sorted(table["training_coupons"].unique())

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        each = side_by_side(rows, "training_coupons", sizes)
        return [
            map(model_label, each[0].index),
            *(score_column(size_rows, "mse") for size_rows in each),
        ]

    return Printed(
        ["Model", *(f"{size} coupon{'s' if size > 1 else ''}" for size in sizes)],
        sections_by(table, "feature_set", columns),
        [
            "MSE on the same test coupons, by the training coupons.",
            *model_notes(table["model"], table["seeds"].max()),
        ],
    )


def remaining_life(tables: Tables) -> Printed:
    """Tabulate the leading method's estimate for each coupon at half life, at the first seed."""
    table = tables["remaining_life"]
    table = table[table["method"] == leading_method(table)]
    first = table[["feature_set", "seed", "method"]]
    late = table[first.eq(first.iloc[0]).all(axis=1) & (table["cycles"] >= table["life"] / 2)]
    halfway = late.drop_duplicates("coupon").sort_values("coupon")
    bounds = [
        f"{shown(a)} to {shown(b)}" if shown(a) else ""
        for a, b in halfway[["remaining_lower", "remaining_upper"]].round().to_numpy()
    ]
    rows = text_rows(
        halfway["coupon"], halfway["life"] - halfway["cycles"], halfway["remaining_cycles"], bounds
    )
    feature_set, seed, method = first.iloc[0]
    notes = [
        "Cycles left at the first checkpoint past half of life.",
        f"{model_label(method)}, {feature_set} features, seed {seed}.",
    ]
    return Printed(
        ["Coupon", "True", "Estimate", "Interval"], {"": rows}, notes + model_notes([method])
    )


def life_scores(tables: Tables) -> Printed:
    """Tabulate each method's α–λ accuracy and prognostic horizon."""
    lambdas = tables["life_scores"].filter(like="alpha_lambda_")
    names = {name: f"α–λ {name.rpartition('_')[2]}%" for name in lambdas} | {"horizon": "Horizon"}
    means = (
        tables["life_scores"]
        .groupby(["feature_set", "method"], sort=False)[list(names)]
        .mean()
        .reset_index()
    )
    return Printed(
        ["Method", *names.values()],
        sections_by(
            means,
            "feature_set",
            lambda rows: [
                map(model_label, rows["method"]),
                *(number_column(rows, name, "max", 2) for name in names),
            ],
        ),
        ["Means over the coupons and seeds.", *model_notes(means["method"])],
    )


def paper_comparison(tables: Tables) -> Printed:
    """Tabulate the scores on shuffled rows beside those that the paper published."""
    table = tables["paper_comparison"]
    columns = [
        number_column(table, f"{whose}_{name}", best)
        for name, best in (("r2", "max"), ("mse", "min"))
        for whose in ("our", "published")
    ]
    return Printed(
        ["Model", "R²", "Published", "MSE", "Published"],
        {"": text_rows(map(model_label, table["model"]), *columns)},
        [
            "On shuffled rows. The published scores are the paper's,",
            "on NASA's data; this is no reproduction of them.",
        ],
    )
