"""Compares finished runs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lambent.errors import refusal
from lambent.evaluation.paired import paired_table
from lambent.files import write_text
from lambent.frames import write_csv
from lambent.reporting import compared
from lambent.reporting.latex import tabular
from lambent.runs import layout
from lambent.runs.differences import differences
from lambent.runs.progress import written_at
from lambent.runs.results import read_predictions, read_record
from lambent.schema import data_kind

PAGE = "compare.html"


@dataclass(frozen=True)
class Comparison:
    """Each later run, B, against the first, A.

    Attributes
    ----------
    differences : what each has, where they differ in config, code, data or machine.
    paired : each model's scores on the rows that both scored, and `mse_difference`, B's less A's,
        with its 95% interval and a `verdict` on B.
    sentences : the same in words.
    """

    differences: pd.DataFrame
    paired: pd.DataFrame
    sentences: list[str]


def _names(folders: Sequence[Path]) -> list[str]:
    """The folders' own names, or as much of their paths as tells them apart."""
    whole = [folder.resolve() for folder in folders]
    if len({path.name for path in whole}) == len(whole):
        return [path.name for path in whole]
    if len(set(whole)) < len(whole):
        return [f"{path.name} ({number})" for number, path in enumerate(whole, 1)]
    return [path.relative_to(os.path.commonpath(whole)).as_posix() for path in whole]


def default_folder(folders: Sequence[str]) -> str:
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
    simulated, first = any(own["simulated"] for own in records), read_predictions(folders[0])
    changes, tests, said = [], [], ["The data is simulated."] * simulated
    for folder, name, record in zip(folders[1:], names[1:], records[1:], strict=True):
        predictions = read_predictions(folder)
        same_target = record["config"]["target"] == records[0]["config"]["target"]
        changes.append(differences(folders[0], folder).assign(run_a=names[0], run_b=name))
        tests.append(
            paired_table(first, predictions if same_target else predictions.iloc[:0]).assign(
                a=names[0], b=name
            )
        )
        said += compared.sentences(names[0], name, changes[-1], tests[-1])
    found = Comparison(
        pd.concat(changes, ignore_index=True), pd.concat(tests, ignore_index=True), said
    )
    if out:
        _write(Path(out), names, found, simulated)
    return found


def _write(out: Path, names: list[str], found: Comparison, simulated: bool) -> None:
    write_text(out / PAGE, compared.page(names, found.differences, found.paired, simulated))
    for name in ("differences", "paired"):
        write_csv(out / f"{name}.csv", getattr(found, name).assign(data=data_kind(simulated)))
    write_text(out / "paired.tex", tabular(compared.printed(found.paired), simulated))
