"""Compares finished runs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from lambent.credit import Credit, credits_of
from lambent.errors import refusal
from lambent.evaluation.paired import paired_table
from lambent.evaluation.ranks import nearest_scores, ranking
from lambent.files import write_text
from lambent.frames import write_csv
from lambent.reporting.compare import compared, ranked
from lambent.reporting.latex import tabular
from lambent.reporting.style import save_figure
from lambent.runs import layout
from lambent.runs.differences import differences
from lambent.runs.progress import written_at
from lambent.runs.results import read_predictions, read_record
from lambent.schema import data_kind

PAGE = "compare.html"


@dataclass(frozen=True)
class Comparison:
    """The comparison of each later run, B, with the first, A.

    Attributes
    ----------
    differences : what each has, where they differ in config, code, data or machine.
    paired : each model's scores on the rows that both scored, and `mse_difference`, B's less A's,
        with its 95% interval and a `verdict` on B.
    sentences : the same in words.
    ranks : for runs of different data, each model's `mean_rank` and its R² in each run.
    """

    differences: pd.DataFrame
    paired: pd.DataFrame
    sentences: list[str]
    ranks: pd.DataFrame = field(default_factory=pd.DataFrame)


def _names(folders: Sequence[Path]) -> list[str]:
    """Return the folders' names, or as much of their paths as tells them apart."""
    paths = [folder.resolve() for folder in folders]
    if len({path.name for path in paths}) == len(paths):
        return [path.name for path in paths]
    if len(set(paths)) < len(paths):
        return [f"{path.name} ({number})" for number, path in enumerate(paths, 1)]
    return [path.relative_to(os.path.commonpath(paths)).as_posix() for path in paths]


def default_folder(folders: Sequence[str]) -> str:
    """Return the default name of a comparison's folder, such as `a_vs_b`."""
    return "_vs_".join(_names(list(map(Path, folders)))).replace("/", "_")


def compare(
    a: str | Path, b: str | Path, *others: str | Path, out: str | Path | None = None
) -> Comparison:
    """Compare runs' folders with the first. With `out`, write the page and the tables there."""
    folders = list(map(Path, (a, b, *others)))
    names, records = _names(folders), list(map(read_record, folders))
    for folder in folders:
        if written_at(folder / layout.PLAN) > written_at(folder / layout.RECORD):
            raise refusal(folder, "has a run that is not finished. Run it again")
    if out and (Path(out) / layout.RECORD).exists():
        raise refusal(out, "is a run's folder; choose another for the comparison")
    simulated, first = any(record["simulated"] for record in records), read_predictions(folders[0])
    credits = credits_of(*(record.get("credits", []) for record in records))
    changes, tests, sentences = [], [], (["The data is simulated."] if simulated else [])
    for folder, name, record in zip(folders[1:], names[1:], records[1:], strict=True):
        predictions = read_predictions(folder)
        same_target = record["config"]["target"] == records[0]["config"]["target"]
        changes.append(differences(folders[0], folder).assign(run_a=names[0], run_b=name))
        tests.append(
            paired_table(first, predictions if same_target else predictions.iloc[:0]).assign(
                a=names[0], b=name
            )
        )
        sentences += compared.sentences(names[0], name, changes[-1], tests[-1])
    comparison = Comparison(
        pd.concat(changes, ignore_index=True), pd.concat(tests, ignore_index=True), sentences
    )
    if all(_is_the_same_task(records[0], *pair) for pair in zip(records[1:], tests, strict=True)):
        if out:
            _write(Path(out), names, comparison, simulated, credits)
        return comparison
    study = _study(folders, names, records, credits)
    sentences = (["Some of the data is simulated."] if simulated else []) + list(
        ranked.sentences(study.ranking)
    )
    if out:
        _write(Path(out), names, comparison, simulated, credits)
        _write_study(Path(out), study)
    return replace(comparison, sentences=sentences, ranks=study.ranking.table)


def _task(record: dict[str, Any]) -> tuple[str, str]:
    return record["config"]["target"], record["data_hash"]


def _is_the_same_task(first: dict[str, Any], other: dict[str, Any], paired: pd.DataFrame) -> bool:
    """Return whether two runs have the same target and data.

    Edited or selected data is still the same, if it shares most of a protocol's test rows.
    """
    most = paired[["rows_a", "rows_b"]].min(axis=1) / 2
    return _task(first) == _task(other) or bool((paired["rows"] > most).any())


def _study(
    folders: list[Path], names: list[str], records: list[dict[str, Any]], credits: list[Credit]
) -> ranked.Study:
    """Rank the models across runs of different data."""
    scores, notes = {}, []
    for folder, name, record in zip(folders, names, records, strict=True):
        column = f"{name} (run)" if name in ("model", "mean_rank", "data") else name
        scores[column], protocol, feature_set = nearest_scores(read_predictions(folder))
        shown = f"{name} (simulated)" if record["simulated"] else name
        notes.append(
            f"{shown}: R² of {record['config']['target']}, "
            f"{protocol} protocol, feature set {feature_set}."
        )
    independent = len({record["data_hash"] for record in records}) == len(records)
    simulated = any(record["simulated"] for record in records)
    stamp = "Includes simulated data" if simulated else ""
    return ranked.Study(ranking(pd.DataFrame(scores), independent), notes, stamp, credits)


def _write_study(out: Path, study: ranked.Study) -> None:
    marks = {"data": data_kind(True)} if study.stamp else {}
    write_csv(out / "ranks.csv", study.ranking.table.assign(**marks))
    write_csv(out / "pairs.csv", study.ranking.pairs.assign(**marks))
    write_text(out / "ranks.tex", tabular(ranked.printed(study), simulated=False))
    figure = save_figure(ranked.critical_difference, study, out, 150, study.credits)
    picture = b"" if figure["skipped"] else (out / f"{figure['name']}.png").read_bytes()
    write_text(out / PAGE, ranked.page(study, picture, figure["caption"]))


def _write(
    out: Path, names: list[str], comparison: Comparison, simulated: bool, credits: list[Credit]
) -> None:
    write_text(
        out / PAGE,
        compared.page(names, comparison.differences, comparison.paired, simulated, credits),
    )
    for name in ("differences", "paired"):
        write_csv(out / f"{name}.csv", getattr(comparison, name).assign(data=data_kind(simulated)))
    write_text(out / "paired.tex", tabular(compared.printed(comparison.paired), simulated))
