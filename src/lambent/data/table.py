"""Reads a ready feature table: a data frame, or a CSV, xlsx or Parquet file."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent.data.columns import Columns, require_lives
from lambent.data.feature_names import feature_named, usual_spelling
from lambent.data.labels import (
    label,
    lookalike_coupons,
    row_finding,
    settle_tests,
    whole_if_possible,
)
from lambent.data.parquet import read_parquet
from lambent.data.sheet import Sheet, require_distinct, require_single_cycles
from lambent.data.source import Source
from lambent.data.text.numbers import TRUE_WORDS, yes_or_no
from lambent.errors import refusal
from lambent.fatigue.left_out import LeftOutStresses
from lambent.findings import FAULTS, Action, Finding, FindingKind, config_finding, findings_table
from lambent.names import find_name
from lambent.schema import (
    READY_TABLE,
    Dataset,
    Kind,
    flagged,
    of_kind,
)
from lambent.schema.columns import Column, Role, Table, Type

_NO_FEATURES = (Role.IDENTITY, Role.TEST)
_NOT_NUMBERS = "does not hold numbers, so it is no feature"


def read_table(
    source: Source, target: str | None, config: Mapping[str, Any], learned: Collection[str] = ()
) -> Dataset:
    """Read a ready feature table as a dataset.

    `config` needs `ignore` and `lives`. `learned` names the features of a saved model. A model
    saved by version 0.2.0 or earlier may have `runout` or `stress` among them, which then stays a
    feature.
    """
    path, ignore = source.name, config["ignore"]
    frame, columns = _frame_and_columns(source, target, ignore, learned)
    names = list(frame.columns)
    known = frame[[match.title for match in columns.found.values()]]
    known = known.set_axis(list(columns.found), axis=1)
    reserved = {
        "D",
        *(match.title for match in columns.found.values() if match.column.role in _NO_FEATURES),
        *(find_name(names, name) for name in [*ignore, target or ""]),
    }
    offered = [name for name in names if name not in reserved and not name.startswith("Unnamed: ")]
    numbers = frame[offered].select_dtypes(["number", "bool"], "complex").astype(float)
    if numbers.empty:
        raise refusal(path, "has no rows, or no numeric column that could be a feature")
    labels = list(map(feature_named, numbers))
    features = numbers.replace([np.inf, -np.inf], np.nan).set_axis(labels, axis=1)
    # A column of measured numbers serves as a feature, whatever its title is near to.
    measured = numbers.columns[~(numbers.isin([0, 1]) | numbers.isna()).all()]
    others = [title for title in map(usual_spelling, columns.unread) if title not in measured]
    columns.require_clear(
        {title: set(map(str, frame[title])) for title in others if title in frame}
    )
    rows = _facts(path, frame, known, features)
    rows = rows.assign(**_test_of(path, known, columns, rows["coupon"]))
    if "life" in columns and columns.for_lives:
        require_lives(columns, rows["life"], rows["coupon"])
    settle_tests(rows, path)
    faulted = rows[rows["fault"] != ""]
    marks = ["data", "left_out_stresses", "baseline", *(["fault"] if len(faulted) else [])]
    used = {*numbers, *(columns.require(name) for name in marks if name in columns)}
    findings = [
        Finding(
            FindingKind.COLUMN, f"{name!r} {_NOT_NUMBERS}", Action.LEFT_OUT, file=Path(path).name
        )
        for name in offered
        if name not in used
    ]
    findings += [
        config_finding(f"ignore names {name!r}, which is no column here")
        for name in ignore
        if find_name(names, name) is None
    ]
    findings += [
        row_finding(row, FindingKind(row["fault"]), f"its recording had the fault {row['fault']!r}")
        for _, row in faulted.iterrows()
    ]
    findings += lookalike_coupons(rows)
    if target is not None:
        findings += _label(path, frame, known, rows, target, config["lives"])
    return Dataset(rows, {READY_TABLE: features}, findings_table(findings))


def _frame_and_columns(
    source: Source, target: str | None, ignore: Sequence[str], learned: Collection[str]
) -> tuple[pd.DataFrame, Columns]:
    """Return the table as a frame, and its known columns."""
    if isinstance(sheet := source.table, Sheet):
        columns = Columns.of(sheet, Table.FEATURES, target, ignore, learned)
        return _parsed(columns, target, ignore), columns
    frame = read_parquet(Path(str(source.path))) if sheet is None else sheet
    columns = Columns.of(
        Sheet(source.path, list(frame), [], []), Table.FEATURES, target, ignore, learned
    )
    for match in columns.found.values():
        require_single_cycles(match.title, source.name)
    return frame, columns


def _column(frame: pd.DataFrame, wanted: str) -> pd.Series | None:
    name = find_name(list(frame.columns), wanted)
    return None if name is None else frame[name]


def _numbers(path: str, frame: pd.DataFrame, wanted: str) -> pd.Series:
    """Return a column as floats, or NaN throughout if the table lacks it."""
    column = _column(frame, wanted)
    if column is not None and not pd.api.types.is_numeric_dtype(column):
        raise refusal(path, f"its column {wanted!r} does not hold numbers")
    return pd.Series(np.nan if column is None else column, frame.index).astype(float)


def _facts(
    path: str, frame: pd.DataFrame, known: pd.DataFrame, features: pd.DataFrame
) -> pd.DataFrame:
    """Return the facts about each row's recording, from the `known` columns or the features."""

    def words(wanted: str, otherwise: object) -> pd.Series:
        column = known.get(wanted)
        if column is None:
            return pd.Series(otherwise, frame.index)
        return column.astype(str).where(column.notna(), "")

    powers, energies = of_kind(features, Kind.POWER), of_kind(features, Kind.ENERGY)
    is_baseline = ((powers == 1) | powers.isna()).all(axis=1) & powers.notna().any(axis=1)
    conditions = flagged(features, Kind.CONDITION)
    digests = [hashlib.sha256(row.tobytes()).hexdigest()[:32] for row in features.to_numpy()]
    coupons, cycles = words("coupon", ""), whole_if_possible(_numbers(path, known, "cycles"))
    faults = words("fault", "")
    faults = faults.where(faults.isin([*FAULTS, FindingKind.LATE_BASELINE]), "")
    stand_ins = cycles.where(faults == FindingKind.LATE_BASELINE).groupby(coupons).transform("min")
    return pd.DataFrame(
        {
            "coupon": coupons,
            "cycles": cycles,
            "file": words("file", [f"row {number + 1}" for number in range(len(frame))]),
            "condition": words("condition", conditions),
            "layup": words("layup", flagged(features, Kind.LAYUP)),
            "life": _numbers(path, known, "life"),
            "baseline": is_baseline,
            "marked": words("baseline", "").str.casefold().isin(TRUE_WORDS)
            | words("condition", conditions).str.casefold().eq("baseline"),
            "reference": is_baseline | ((energies == 0).all(axis=1) & (energies.shape[1] > 0)),
            "reference_cycles": stand_ins.where(cycles >= stand_ins),
            "left_out_stresses": words("left_out_stresses", "").map(LeftOutStresses.parse),
            "fault": faults,
            "faulty": faults.isin(FAULTS),
            "simulated": bool(frame.attrs.get("simulated")) | words("data", "").eq("simulated"),
            "sha256": digests,
            "signals": digests,
        }
    )


def _test_of(
    path: str, known: pd.DataFrame, columns: Columns, coupons: pd.Series
) -> dict[str, Any]:
    """Return each row's `runout` and `stress`, from the `known` columns that have them."""
    facts: dict[str, Any] = {"runout": np.nan, "stress": np.nan}
    if "stress" in known and known["stress"].replace("", None).notna().any():
        facts["stress"] = _numbers(path, known, "stress")
    if "runout" in known:
        try:
            flags = [np.nan if pd.isna(cell) else yes_or_no(str(cell)) for cell in known["runout"]]
        except ValueError as error:
            raise columns.refusal("runout", str(error)) from None
        facts["runout"] = columns.as_meant("runout", flags, coupons)
        if "coupon" not in known and 1 in facts["runout"]:
            raise refusal(path, "has run-outs, but no column coupon to say which rows they have")
    return facts


def _label(
    path: str,
    frame: pd.DataFrame,
    known: pd.DataFrame,
    rows: pd.DataFrame,
    target: str,
    lives: Mapping[str, float],
) -> list[Finding]:
    """Add `target` and `life` to the rows, and return the findings.

    A stated D implies a life, and cycles can give a D.
    """
    timed = rows["cycles"].notna().all() and "coupon" in known
    if _column(frame, target) is None and not (target in ("D", "cycles") and timed):
        raise refusal(
            path, f"has no target column {target!r}; it has {', '.join(frame.columns[:20])}"
        )
    rows["label"] = _numbers(path, frame, target).replace([np.inf, -np.inf], np.nan)
    if target == "D":
        implied = (rows["cycles"] / rows["label"].where(rows["label"] > 0)).round(6)
        # A sum over blocks implies no such life, and ends at the coupon's failure.
        stresses = (
            rows["stress"].where(rows["cycles"] > 0).groupby(rows["coupon"]).transform("nunique")
        )
        implied = implied.where((stresses < 2) & ~rows["runout"])
        rows["life"] = rows["life"].fillna(implied.groupby(rows["coupon"]).transform("median"))
    findings = label(rows, target, lives, path)
    del rows["label"]
    return findings


def _parsed(columns: Columns, target: str | None, ignore: Sequence[str]) -> pd.DataFrame:
    """Return a sheet as a frame whose columns hold numbers, booleans or text.

    An ignored column keeps its name, but nothing in it can stop the reading.
    """
    read: dict[str, Any] = {}
    sheet, known = columns.sheet, {match.title: match.column for match in columns.found.values()}
    counts = [title for title, column in known.items() if column.type == Type.COUNT]
    needed = {*counts, sheet.find(target or "")}
    unused = set(map(sheet.find, ignore)) - set(known)
    for name in filter(None, sheet.names):
        if name in needed:
            read[name] = sheet.numbers(name)
        elif name in unused:
            read[name] = [""] * len(sheet.rows)
        elif _holds_numbers(sheet, name, known.get(name)):
            read[name] = sheet.numbers(name)
        elif {cell.casefold() for cell in sheet.text(name)} <= {"true", "false"}:
            read[name] = [cell.casefold() == "true" for cell in sheet.text(name)]
        else:
            read[name] = sheet.text(name)
    require_distinct(list(map(usual_spelling, read)), sheet.path or "")
    return pd.DataFrame(read).rename(columns=usual_spelling)


def _holds_numbers(sheet: Sheet, name: str, column: Column | None) -> bool:
    """Return whether a column is to be read as numbers. A layup of 0,90 is a name."""
    if column is None or column.type != Type.NAME:
        return sheet.is_numeric(name)
    is_name = column.role == Role.IDENTITY or any("," in cell for cell in sheet.text(name))
    return not is_name and sheet.is_numeric(name)
