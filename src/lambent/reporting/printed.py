"""Each of a run's tables as a journal prints it: few columns, and means over the seeds.

The CSV file of the same name has everything.
"""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.prognostics import CYCLES_ONLY
from lambent.evaluation.protocols import PROTOCOLS, strictest
from lambent.models.catalogue import card
from lambent.reporting.formats import aligned, decimals_for, shown
from lambent.reporting.latex import Bold, Printed

Tables = Mapping[str, pd.DataFrame]
Column = list[str]
_SCORES = {"r2": "R²", "mse": "MSE", "mae": "MAE"}
_EMPTY = Printed(["Nothing to show for this run"], {})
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


def model_label(model: str) -> str:
    """A model's name without its remark in brackets, which a note makes instead."""
    label, remark, _ = card(model).label.partition(" (")
    return "Cycle count alone" if model == CYCLES_ONLY else label + "†" * bool(remark)


def model_notes(models: Iterable[str], seeds: int = 1) -> list[str]:
    notes = [f"Mean ± SD over {seeds} seeds."] if seeds > 1 else []
    sees_more = any(model_label(model).endswith("†") for model in models)
    return notes + ["† Sees the coupon's cycles and history too."] * sees_more


def _column(rows: pd.DataFrame, name: str, best: str = "", decimals: int | None = None) -> Column:
    """`best` is max or min. Whatever prints the same as the best is bold too."""
    decimals = 3 if decimals is None and "r2" in name else decimals
    cells = aligned(rows[name], rows.get(f"{name}_sd"), decimals)
    if not best or rows[name].count() < 2:
        return cells
    means = aligned(rows[name], None, decimals)
    top = means[getattr(np, f"nanarg{best}")(rows[name].to_numpy(float))]
    return [Bold(cell) if mean == top else cell for cell, mean in zip(cells, means, strict=True)]


def _score(rows: pd.DataFrame, name: str) -> Column:
    return _column(rows, name, "max" if name == "r2" else "min")


def _rows(*columns: Iterable[Any]) -> list[list[str]]:
    return [
        [cell if isinstance(cell, str) else shown(cell) for cell in row]
        for row in zip(*columns, strict=True)
    ]


def _by(
    table: pd.DataFrame,
    key: str,
    columns: Callable[[pd.DataFrame], Sequence[Iterable[Any]]],
    title: Callable[[Any], str] = "{} features".format,
) -> dict[str, list[list[str]]]:
    return {title(name): _rows(*columns(own)) for name, own in table.groupby(key, sort=False)}


def _situation(protocol: str) -> str:
    return PROTOCOLS[protocol].situation


def _over_seeds(table: pd.DataFrame, keys: list[str], names: list[str]) -> pd.DataFrame:
    groups = table.groupby(keys, sort=False)[names]
    return groups.mean().join(groups.std().add_suffix("_sd")).reset_index()


def _across(
    rows: pd.DataFrame, key: str, values: Iterable[Any], down: str = "model"
) -> list[pd.DataFrame]:
    """For each value of `key`, its rows in one order of `down`, with gaps where it has none."""
    order = rows[down].unique()
    return [rows[rows[key] == value].set_index(down).reindex(order) for value in values]


def _leading(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows of the protocol nearest to real use, and a note that says so."""
    protocol = strictest(table["protocol"])
    return table[table["protocol"] == protocol], f"{_situation(protocol)}."


def scores(tables: Tables) -> Printed:
    table = tables["summary"]
    sets, seeds = list(table["feature_set"].unique()), table["seeds"].max()
    # As many scores as fit a page's width.
    names = list(_SCORES)[: max((3 if seeds > 1 else 4) // len(sets), 1)]

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        each = _across(rows, "feature_set", sets)
        return [
            map(model_label, each[0].index),
            *(_score(own, name) for own in each for name in names),
        ]

    headings = [_SCORES[name] + f", {own}" * (len(sets) > 1) for own in sets for name in names]
    notes = model_notes(table["model"], seeds)
    return Printed(["Model", *headings], _by(table, "protocol", columns, _situation), notes)


def summary(tables: Tables) -> Printed:
    table, note = _leading(tables["summary"])
    reference = max(table["reference"])

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        ends = _rows(*(aligned(rows[name], None, 2) for name in ("r2_low", "r2_high")))
        intervals = [f"{low} to {high}" if low else "" for low, high in ends]
        return [map(model_label, rows["model"]), _score(rows, "r2"), intervals, _verdicts(rows)]

    notes = [note, *[f"Paired test of the MSE against: {model_label(reference)}"] * bool(reference)]
    return Printed(
        ["Model", "R²", "95% interval", "Test"],
        _by(table, "feature_set", columns),
        notes + model_notes(table["model"], table["seeds"].max()),
        "lrrl",
    )


def _verdicts(rows: pd.DataFrame) -> Column:
    return [word if word in ("better", "worse", "") else "unclear" for word in rows["verdict"]]


def difference_columns(rows: pd.DataFrame) -> list[Column]:
    """A paired difference in MSE, its interval and its verdict."""
    middle, low, high = (
        [
            f"{value:.2g}".replace("-", "−").replace("nan", "")
            for value in rows[f"mse_difference{end}"]
        ]
        for end in ("", "_low", "_high")
    )
    return [
        middle,
        [f"{a} to {b}" if a else "" for a, b in zip(low, high, strict=True)],
        _verdicts(rows),
    ]


def timings(tables: Tables) -> Printed:
    table, note = _leading(tables["timings"])
    unit = "CPU" if table["total_cpu_s"].notna().all() else "Wall"
    names = [f"{step}{'_cpu' * (unit == 'CPU')}_s" for step in ("tune", "fit", "predict", "total")]
    timed = table[(table["model"] != "mean") | (table["model"].nunique() == 1)]
    means = _over_seeds(timed, ["feature_set", "model"], names)

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        steps = (aligned(rows[name], None, 3) for name in names[:3])
        return [map(model_label, rows["model"]), *steps, _column(rows, names[3], "min", 3)]

    return Printed(
        ["Model", "Tuning", "Fit", "Prediction", "Total"],
        _by(means, "feature_set", columns),
        [
            f"{unit} seconds for one fold. {note}",
            *model_notes(table["model"], table["seed"].nunique()),
        ],
    )


def claims(tables: Tables) -> Printed:
    table, note = _leading(tables["claims"])
    return Printed(
        ["Rival", "Difference", "95% interval", "Test"],
        _by(
            table,
            "feature_set",
            lambda rows: [map(model_label, rows["rival"]), *difference_columns(rows)],
        ),
        ["Maximum entropy's MSE less the rival's.", note],
        "lrrl",
    )


def _r2_across(table: pd.DataFrame, key: str, down: str, name: Callable[[str], str]) -> Printed:
    """R² with a column for each value of `key`."""
    values = list(table[key].unique())

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        each = _across(rows, key, values, down)
        return [map(name, each[0].index), *(_score(own, "r2") for own in each)]

    sections = _by(table, "feature_set", columns)
    return Printed([down.capitalize(), *(f"R², {own}" for own in values)], sections)


def protocol_gap(tables: Tables) -> Printed:
    table = tables["summary"]
    own = _r2_across(table, "protocol", "model", model_label)
    return Printed(own.headings, own.sections, model_notes(table["model"], table["seeds"].max()))


def scaler_sweep(tables: Tables) -> Printed:
    table = tables["scaler_sweep"]
    means = _over_seeds(table, ["feature_set", "protocol", "scaler"], ["r2"])
    own = _r2_across(means, "protocol", "scaler", _spelled)
    return Printed(
        own.headings, own.sections, ["Maximum entropy.", *model_notes([], table["seed"].nunique())]
    )


def _spelled(name: str) -> str:
    return name.replace("yeo_johnson", "Yeo–Johnson").replace("_", " ")


def _setting(name: str) -> str:
    return _SETTINGS.get(name, name.replace("_", " "))


def feature_sets(tables: Tables) -> Printed:
    table, note = _leading(tables["feature_set_summary"])
    against = table["against"].iloc[0]
    return Printed(
        ["Model", "Difference", "95% interval", "Test"],
        _by(
            table,
            "feature_set",
            lambda rows: [map(model_label, rows["model"]), *difference_columns(rows)],
        ),
        [f"MSE less that with the {against} features.", note, *model_notes(table["model"])],
        "lrrl",
    )


def errors(tables: Tables) -> Printed:
    """By stage of life, or else by the first grouping that the data has."""
    table, note = _leading(tables["errors"])
    by = "stage of life" if "stage of life" in set(table["by"]) else table["by"].iloc[0]
    means = _over_seeds(table[table["by"] == by], ["feature_set", "model", "group"], ["mae"])
    groups, decimals = list(means["group"].unique()), decimals_for([means["mae"].median()])

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        each = _across(rows.drop(columns="mae_sd"), "group", groups[:5])
        return [
            map(model_label, each[0].index),
            *(_column(own, "mae", "min", decimals) for own in each),
        ]

    notes = [
        f"MAE by {by.replace('stage', 'fifth')}"
        + f", 5 of {len(groups)}" * (len(groups) > 5)
        + ".",
        note,
    ]
    headings = [
        str(group).removesuffix(" fifth").capitalize() if by == "stage of life" else str(group)
        for group in groups[:5]
    ]
    return Printed(
        ["Model", *headings],
        _by(means, "feature_set", columns),
        notes + model_notes(means["model"]),
    )


def learning_curve(tables: Tables) -> Printed:
    table = tables["learning_curve"]
    sizes = sorted(table["training_coupons"].unique())

    def columns(rows: pd.DataFrame) -> list[Iterable[str]]:
        each = _across(rows, "training_coupons", sizes)
        return [map(model_label, each[0].index), *(_score(own, "mse") for own in each)]

    return Printed(
        ["Training coupons", *map(str, sizes)],
        _by(table, "feature_set", columns),
        ["MSE on the same test coupons.", *model_notes(table["model"], table["seeds"].max())],
    )


def hyperparameters(tables: Tables) -> Printed:
    table = tables["hyperparameters"]
    table = table[table["protocol"] == table["protocol"].iloc[0]].drop_duplicates(
        ["feature_set", "model"]
    )

    def chosen(text: str) -> str:
        settings = json.loads(text).items()
        return ", ".join(
            f"{_setting(name)} {_SCALERS.get(str(own), own)}" for name, own in settings
        )

    return Printed(
        ["Model", "Chosen settings"],
        _by(
            table,
            "feature_set",
            lambda rows: [map(model_label, rows["model"]), map(chosen, rows["parameters"])],
        ),
        [f"The first seed and fold. {_situation(table['protocol'].iloc[0])}.", _SCALERS_NOTE],
        "lp{0.6\\linewidth}",
    )


def trials(tables: Tables) -> Printed:
    table = tables["hyperparameters"].assign(searches=1)
    names = ["searches", "trials", "model_based", "failed"]
    counts = table.groupby("model", sort=False)[names].sum()
    rows = _rows(map(model_label, counts.index), *(counts[name] for name in names))
    return Printed(["Model", "Searches", "Trials", "Model-based", "Failed"], {"": rows})


def feature_ranking(tables: Tables) -> Printed:
    table, note = _leading(tables["feature_ranking"])
    return Printed(
        ["Rank", "Feature", "Importance"],
        _by(
            table[table["rank"] <= _TOP_FEATURES],
            "feature_set",
            lambda rows: [rows["rank"], rows["description"], _column(rows, "importance", "", 3)],
        ),
        [note],
        "rlr",
    )


def remaining_life(tables: Tables) -> Printed:
    """What the first method and seed say of each coupon halfway through its life."""
    table = tables["remaining_life"]
    first = table[["feature_set", "seed", "method"]]
    late = table[first.eq(first.iloc[0]).all(axis=1) & (table["cycles"] >= table["life"] / 2)]
    own = late.drop_duplicates("coupon").sort_values("coupon")
    bounds = [
        f"{shown(a)} to {shown(b)}"
        for a, b in own[["remaining_lower", "remaining_upper"]].round().to_numpy()
    ]
    rows = _rows(own["coupon"], own["life"] - own["cycles"], own["remaining_cycles"], bounds)
    feature_set, seed, method = first.iloc[0]
    notes = [
        "Cycles left at the first checkpoint past half of life.",
        f"{model_label(method)}, {feature_set} features, seed {seed}.",
    ]
    return Printed(
        ["Coupon", "True", "Estimate", "Interval"], {"": rows}, notes + model_notes([method])
    )


def life_scores(tables: Tables) -> Printed:
    names = {f"alpha_lambda_{at}": f"α–λ {at}%" for at in (25, 50, 75)} | {"horizon": "Horizon"}
    means = (
        tables["life_scores"]
        .groupby(["feature_set", "method"], sort=False)[list(names)]
        .mean()
        .reset_index()
    )
    return Printed(
        ["Method", *names.values()],
        _by(
            means,
            "feature_set",
            lambda rows: [
                map(model_label, rows["method"]),
                *(_column(rows, name, "max", 2) for name in names),
            ],
        ),
        ["Means over the coupons and seeds.", *model_notes(means["method"])],
    )


def recording_counts(tables: Tables) -> Printed:
    names = {
        "coupon": "Coupon",
        "recordings": "Recordings",
        "checkpoints": "Checkpoints",
        "last_cycle": "Last cycle",
    }
    sections = _by(
        tables["recording_counts"],
        "layup",
        lambda rows: [rows[name] for name in names],
        lambda layup: f"Layup {layup}" if layup else "",
    )
    return Printed(list(names.values()), sections)


def corrections(tables: Tables) -> Printed:
    counts = tables["corrections"].groupby(["kind", "action"]).size().reset_index()
    return Printed(
        ["Finding", "Action", "Count"], {"": _rows(*(counts[name] for name in counts))}, align="llr"
    )


def paper_comparison(tables: Tables) -> Printed:
    table = tables["paper_comparison"]
    columns = [
        _column(table, f"{whose}_{name}", best)
        for name, best in (("r2", "max"), ("mse", "min"))
        for whose in ("our", "published")
    ]
    return Printed(
        ["Model", "R²", "Published", "MSE", "Published"],
        {"": _rows(map(model_label, table["model"]), *columns)},
        [
            "On shuffled rows. The published scores are the paper's,",
            "on NASA's data; this is no reproduction of them.",
        ],
    )


def design_space(tables: Tables) -> Printed:
    def span(row: Any) -> str:
        if row.kind in ("choice", "fixed"):
            values = ", ".join(_SCALERS.get(own, own) for own in row.values.split(", "))
            return values + " (fixed)" * (row.kind == "fixed")
        if row.low >= row.high:
            return f"{row.high:g} (fixed)"
        return f"{row.low:g}–{row.high:g}" + " (log)" * (row.kind == "logarithmic")

    sections = _by(
        tables["design_space"],
        "model",
        lambda rows: [map(_setting, rows["parameter"]), map(span, rows.itertuples())],
        model_label,
    )
    return Printed(["Hyperparameter", "Range"], sections, [_SCALERS_NOTE], "ll")


def features(tables: Tables) -> Printed:
    def columns(rows: pd.DataFrame) -> list[Iterable[Any]]:
        names = rows["first"].where(rows["count"] == 1, rows["first"] + " … " + rows["last"])
        return [rows["kind"], rows["count"], names]

    sections = _by(tables["features"], "feature_set", columns)
    return Printed(["Feature type", "Count", "Names"], sections, align="lrp{0.42\\linewidth}")


def ply(tables: Tables) -> Printed:
    table = tables["ply"]
    headings = [
        name + f" ({unit})" * bool(unit) for name, unit in table[["property", "unit"]].to_numpy()
    ]
    return Printed(
        headings, {"": [[f"{value:g}" for value in table["value"]]]}, align="c" * len(table)
    )


_PRINTERS = {
    printer.__name__: printer
    for printer in (
        scores, summary, timings, claims, scaler_sweep, protocol_gap, feature_sets, errors,
        learning_curve, hyperparameters, trials, feature_ranking, remaining_life, life_scores,
        recording_counts, corrections, paper_comparison, design_space, features, ply,
    )
} | {"feature_set_summary": feature_sets}  # fmt: skip


def printed_tables(tables: Tables) -> dict[str, Printed]:
    return {name: own(tables) if len(tables[name]) else _EMPTY for name, own in _PRINTERS.items()}
