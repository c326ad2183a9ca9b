"""The columns, sections and notes that the printed tables are made of."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lambent.evaluation.prognostics import CYCLES_ONLY
from lambent.evaluation.protocols import protocol_named, strictest
from lambent.evaluation.resampling import NO_DIFFERENCE
from lambent.evaluation.scores import BEST
from lambent.models.catalogue import card
from lambent.reporting.formats import aligned, shown, typeset
from lambent.reporting.latex import Bold

Tables = Mapping[str, pd.DataFrame]
Column = list[str]
TIES = (
    "Bold: the best of its protocol, in any feature set.",
    "* Not clearly worse than that, by a paired test of the errors.",
)


def model_label(model: str) -> str:
    """Return a model's name, with a dagger for a note in place of its remark in brackets."""
    label, remark, _ = card(model).label.partition(" (")
    return "Cycle count alone" if model == CYCLES_ONLY else label + ("†" if remark else "")


def model_notes(models: Iterable[str], seeds: int = 1) -> list[str]:
    """Return the notes on the seeds and on the dagger, where they apply."""
    notes = [f"Mean ± SD over {seeds} seeds."] if seeds > 1 else []
    sees_more = any(model_label(model).endswith("†") for model in models)
    return notes + (["† Sees the coupon's cycles and history too."] if sees_more else [])


def number_column(
    rows: pd.DataFrame, name: str, best: str = "", decimals: int | None = None
) -> Column:
    """Format a column of numbers with their SDs, and make the best bold.

    `best` is max, min, or empty for no bold. Whatever prints the same as the best is bold too.
    """
    decimals = 3 if decimals is None and "r2" in name else decimals
    cells = aligned(rows[name], rows.get(f"{name}_sd"), decimals)
    if not best or rows[name].count() < 2:
        return cells
    means = aligned(rows[name], None, decimals)
    top = means[getattr(np, f"nanarg{best}")(rows[name].to_numpy(float))]
    return [Bold(cell) if mean == top else cell for cell, mean in zip(cells, means, strict=True)]


def score_column(rows: pd.DataFrame, name: str) -> Column:
    """Format a column of scores, with the best in bold.

    Where the rows were tested against the best, an R² that ties with it gets a star.
    """
    if "against_best" not in rows:
        return number_column(rows, name, "max" if name == "r2" else "min")
    cells = number_column(rows, name)
    for place, standing in enumerate(rows["against_best"]):
        if standing == BEST and name != "mae":
            cells[place] = Bold(cells[place])
        elif standing == NO_DIFFERENCE and name == "r2":
            cells[place] = f"*{cells[place]}"
    return cells


def interval_column(rows: pd.DataFrame) -> Column:
    """Format each row's interval of R² as "low to high"."""
    ends = text_rows(*(aligned(rows[name], None, 2) for name in ("r2_low", "r2_high")))
    return [f"{low} to {high}" if low else "" for low, high in ends]


def text_rows(*columns: Iterable[Any]) -> list[list[str]]:
    """Turn columns of values into rows of text."""
    return [
        [cell if isinstance(cell, str) else shown(cell) for cell in row]
        for row in zip(*columns, strict=True)
    ]


def sections_by(
    table: pd.DataFrame,
    key: str,
    columns: Callable[[pd.DataFrame], Sequence[Iterable[Any]]],
    title: Callable[[Any], str] = "{} features".format,
) -> dict[str, list[list[str]]]:
    """Return a titled section for each value of `key`, with the `columns` made from its rows."""
    return {title(name): text_rows(*columns(rows)) for name, rows in table.groupby(key, sort=False)}


def situation(protocol: str) -> str:
    """Return the words for the situation that a protocol tests."""
    return protocol_named(protocol).situation


def over_seeds(table: pd.DataFrame, keys: list[str], names: list[str]) -> pd.DataFrame:
    """Return the mean and the SD of the named columns, in each group of `keys`."""
    groups = table.groupby(keys, sort=False)[names]
    return groups.mean().join(groups.std().add_suffix("_sd")).reset_index()


def side_by_side(
    rows: pd.DataFrame, key: str, values: Iterable[Any], down: str = "model"
) -> list[pd.DataFrame]:
    """Return the rows of each value of `key`, all in one order of `down`, with gaps for none."""
    order = rows[down].unique()
    return [rows[rows[key] == value].set_index(down).reindex(order) for value in values]


def strictest_rows(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return the rows of the protocol nearest to real use, and a note that names it."""
    protocol = strictest(table["protocol"])
    return table[table["protocol"] == protocol], f"{situation(protocol)}."


def sections_by_protocol(
    table: pd.DataFrame, columns: Callable[[pd.DataFrame], Sequence[Iterable[Any]]]
) -> dict[str, list[list[str]]]:
    """Return each feature set's section under the protocol nearest to real use, and the paper's."""
    return {
        f"{situation(protocol)}, {feature_set} features": text_rows(*columns(rows))
        for protocol in dict.fromkeys([strictest(table["protocol"]), "random"])
        for feature_set, rows in table[table["protocol"] == protocol].groupby(
            "feature_set", sort=False
        )
    }


def verdict_column(rows: pd.DataFrame) -> Column:
    return ["unclear" if word == NO_DIFFERENCE else word for word in rows["verdict"]]


def difference_columns(rows: pd.DataFrame) -> list[Column]:
    """Return the columns of a paired difference in MSE, its interval and its verdict."""
    middle, low, high = (
        [
            "" if np.isnan(value) else typeset(f"{value:.2g}")
            for value in rows[f"mse_difference{end}"]
        ]
        for end in ("", "_low", "_high")
    )
    return [
        middle,
        [f"{a} to {b}" if a else "" for a, b in zip(low, high, strict=True)],
        verdict_column(rows),
    ]
