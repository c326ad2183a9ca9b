"""The files that hold a run's fits, predictions, tables and figures, and its record."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.csv
import pyarrow.parquet

from lambent.errors import refusal
from lambent.evaluation.fits import KEYS, Fit
from lambent.files import read_json, write_json, write_text
from lambent.frames import as_it_was, write_csv, write_parquet
from lambent.runs import layout

_PREDICTION_COLUMNS = [
    "protocol", "fold", "model", "coupon", "cycles", "file", "target",
    "prediction", "lower", "upper", "feature_set", "seed",
]  # fmt: skip


def read_lists(paths: Iterable[str | Path]) -> list[Any]:
    """Return the entries of several files of fits, of importances or of warnings."""
    return [entry for path in paths for entry in read_json(path)]


def fits_of(folder: Path, key: dict[str, Any], parts: int) -> list[Fit]:
    """Return the fits of one model, protocol, feature set and seed, in the order of their folds.

    A part left from a run with more parts may repeat a fold; the first holds.
    """
    paths = (folder / layout.FITTED.format(part=part, **key) for part in range(parts))
    fits = {
        fit["fold"]: fit for fit in reversed(read_lists(path for path in paths if path.exists()))
    }
    return [fits[fold] for fold in sorted(fits)]


@dataclass(frozen=True)
class Scored:
    """A run's record, a row of scores and times for each model, and the fits behind each row.

    Until the run is `finished`, it has the models that are done so far. `searches` has the others
    that have trials, as fits that hold nothing else.
    """

    folder: Path
    record: dict[str, Any]
    table: pd.DataFrame
    fits: list[list[Fit]]
    finished: bool
    searches: list[list[Fit]] = field(default_factory=list)
    ablations: pd.DataFrame = field(default_factory=pd.DataFrame)


def read_scored(folder: Path) -> Scored:
    """Read a finished run's record, scores and fits."""
    record = read_record(folder)
    scores, timings = (read_shown_table(folder, name) for name in ("scores", "timings"))
    table = scores.merge(timings.drop(columns="data"), on=KEYS)
    parts = record["config"]["efforts"][record["config"]["effort"]]["jobs"]
    fits = [fits_of(folder, key, parts) for key in table[KEYS].to_dict("records")]
    stored = folder / layout.STORED_TABLE.format(name="ablations")
    ablations = pd.read_parquet(stored) if stored.exists() else pd.DataFrame()
    return Scored(folder, record, table, fits, finished=True, ablations=ablations)


def skipped_protocols(paths: Iterable[str]) -> dict[str, str]:
    """Return the reason for each protocol that was skipped, from these files of splits."""
    return {
        split["protocol"]: split["skipped"] for split in map(read_json, paths) if split["skipped"]
    }


def write_predictions(folder: Path, predictions: pd.DataFrame, kind: str) -> None:
    write_parquet(folder / layout.PREDICTIONS, predictions[_PREDICTION_COLUMNS].assign(data=kind))


def write_curve_predictions(folder: Path, predictions: pd.DataFrame, kind: str) -> None:
    """Write the learning curve's predictions, or remove their file if there are none."""
    if predictions.empty:
        (folder / layout.CURVE_PREDICTIONS).unlink(missing_ok=True)
        return
    table = predictions[["training_coupons", *_PREDICTION_COLUMNS]].drop(columns="protocol")
    write_parquet(folder / layout.CURVE_PREDICTIONS, table.assign(data=kind))


def read_predictions(folder: Path) -> pd.DataFrame:
    if not (folder / layout.PREDICTIONS).is_file():
        raise refusal(folder / layout.PREDICTIONS, "is missing. Run the workflow again to make it")
    return pd.read_parquet(folder / layout.PREDICTIONS)


def write_table(folder: Path, name: str, table: pd.DataFrame, shown: pd.DataFrame) -> None:
    """Write `table` as Parquet for later rules, and `shown` as CSV for people."""
    write_parquet(folder / layout.STORED_TABLE.format(name=name), table)
    if table.empty:  # see remove_placeholders
        write_text(folder / layout.TABLE.format(name=name, kind="csv"), "")
    else:
        write_csv(folder / layout.TABLE.format(name=name, kind="csv"), shown)


def filled_tables(folder: Path) -> list[str]:
    """Return the names of the tables that had rows when they were last computed."""
    stored = layout.existing(folder, layout.STORED_TABLE)
    return [path.stem for path in stored if pyarrow.parquet.read_metadata(path).num_rows]


def write_latex(folder: Path, name: str, tex: str) -> None:
    write_text(folder / layout.TABLE.format(name=name, kind="tex"), tex)


def read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    """Read the tables that are stored for later rules, by name."""
    return {
        path.stem: pd.read_parquet(path) for path in layout.existing(folder, layout.STORED_TABLE)
    }


def read_shown_table(folder: Path, name: str) -> pd.DataFrame:
    """Read a table from the CSV file that people get."""
    file = folder / layout.TABLE.format(name=name, kind="csv")
    if not file.is_file():
        raise refusal(file, "is missing. Run the workflow again to make it")
    # pandas' own parser rounds by version, and would read a table called 007 as a number.
    options = pyarrow.csv.ConvertOptions(column_types={"feature_set": "string"})
    table = pd.DataFrame(pyarrow.csv.read_csv(file, convert_options=options).to_pandas())
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(as_it_was, na_action="ignore")
    return table


def figure_file(folder: Path, name: str, kind: str = "png") -> Path:
    return folder / layout.FIGURE.format(name=name, kind=kind)


def read_figures(groups: Iterable[str]) -> list[dict[str, Any]]:
    """Return each figure's entry in its group's index, with the path of its PNG as `file`."""
    return [
        figure | {"file": Path(group, f"{figure['name']}.png")}
        for group in groups
        for figure in read_json(Path(group, layout.PLOT_INDEX))
    ]


def skipped_figures(folder: Path) -> dict[Path, str]:
    """Return the files of the figures that did not apply when last drawn, with the reasons."""
    indexes = layout.existing(folder, f"{layout.PLOTS}/{layout.PLOT_INDEX}")
    return {
        figure_file(folder, figure["name"], kind): figure["skipped"]
        for figure in read_lists(indexes)
        for kind in layout.FIGURE_KINDS
        if figure["skipped"]
    }


def remove_placeholders(folder: Path) -> dict[Path, str]:
    """Remove the empty outputs, and return the reasons for the figures and tables among them.

    A rule must declare its outputs before the data can say which figures and tables apply and
    which models can be saved. Its job leaves the others empty.
    """
    for place in layout.existing(folder, layout.MODEL):
        if place.is_dir() and [entry.name for entry in place.iterdir()] == [".snakemake_timestamp"]:
            shutil.rmtree(place)
    tables = {
        folder / layout.TABLE.format(name=stored.stem, kind=kind): "it has no rows for this run"
        for stored in layout.existing(folder, layout.STORED_TABLE)
        for kind in layout.TABLE_KINDS
    }
    empty = {
        file: reason
        for file, reason in (skipped_figures(folder) | tables).items()
        if file.is_file() and not file.stat().st_size
    }
    for file in empty:
        file.unlink()
    return empty


def read_model_facts(place: Path) -> dict[str, Any]:
    """Return the facts stored with a model that Lambent saved, or {} for any other folder."""
    file = place / layout.MODEL_DATA / "model.json"
    return dict(read_json(file)) if file.is_file() else {}


def write_record(folder: Path, record: dict[str, Any]) -> None:
    write_json(folder / layout.RECORD, record)


def read_record(folder: Path) -> dict[str, Any]:
    if not (folder / layout.RECORD).is_file():
        raise refusal(folder, f"is not the folder of a finished run: it has no {layout.RECORD}")
    return dict(read_json(folder / layout.RECORD))
