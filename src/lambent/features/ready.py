"""Reads a ready feature table, as CSV, xlsx or Parquet."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from lambent.errors import refusal
from lambent.features.roles import conditions_of, flagged
from lambent.features.table import Dataset, config_finding, findings_table, label, whole_if_possible
from lambent.limits import MAX_TABLE_CELLS
from lambent.recordings.columns import Columns, find_name
from lambent.recordings.manifest import TRUE_WORDS
from lambent.recordings.recording import Finding
from lambent.recordings.sheet import read_sheet, simplified

_NEVER_FEATURES = ("coupon", "cycles", "file", "repeat", "life")
_NOT_NUMBERS = "does not hold numbers, so it is no feature"


def read_table(
    path: Path,
    target: str | None,
    ignore: Sequence[str] = (),
    lives: Mapping[str, float] | None = None,
) -> Dataset:
    frame = _parquet(path) if path.suffix.lower() in (".parquet", ".pq") else _sheet(path, target)
    names = list(frame.columns)
    reserved = {
        "D",
        *(find_name(names, name) for name in [*_NEVER_FEATURES, *ignore, target or ""]),
    }
    offered = [name for name in names if name not in reserved and not name.startswith("Unnamed: ")]
    features = frame[offered].select_dtypes(["number", "bool"]).astype(float)
    features = features.replace([np.inf, -np.inf], np.nan)
    if features.empty:
        raise refusal(path, "has no rows, or no numeric column that could be a feature")
    rows = _facts(path, frame, features)
    findings = [
        Finding("", path.name, "column", "left out", f"{name!r} {_NOT_NUMBERS}")
        for name in offered
        if name not in {*features, "data", find_name(names, "baseline")}
    ]
    findings += [
        config_finding(f"ignore names {name!r}, which is no column here")
        for name in ignore
        if find_name(names, name) is None
    ]
    if target is not None:
        findings += _label(path, frame, rows, target, lives or {})
    return Dataset(rows, {"paper": features}, findings_table(findings))


def _column(frame: pd.DataFrame, wanted: str) -> pd.Series | None:
    name = find_name(list(frame.columns), wanted)
    return None if name is None else frame[name]


def _numbers(path: Path, frame: pd.DataFrame, wanted: str) -> pd.Series:
    found = _column(frame, wanted)
    if found is not None and not pd.api.types.is_numeric_dtype(found):
        raise refusal(path, f"its column {wanted!r} does not hold numbers")
    return pd.Series(np.nan if found is None else found, frame.index).astype(float)


def _facts(path: Path, frame: pd.DataFrame, features: pd.DataFrame) -> pd.DataFrame:
    """What a recording would say of itself, from the table's columns or else from its features."""

    def words(wanted: str, otherwise: object) -> pd.Series:
        found = _column(frame, wanted)
        return pd.Series(otherwise, frame.index) if found is None else found.astype(str).fillna("")

    powers, energies = features.filter(regex=r"^pw_c\d+$"), features.filter(regex=r"^energy_p\d+$")
    is_baseline = ((powers == 1) | powers.isna()).all(axis=1) & powers.notna().any(axis=1)
    conditions = conditions_of(features)
    digests = [hashlib.sha256(row.tobytes()).hexdigest()[:32] for row in features.to_numpy()]
    return pd.DataFrame(
        {
            "coupon": words("coupon", ""),
            "cycles": whole_if_possible(_numbers(path, frame, "cycles")),
            "file": words("file", [f"row {number + 1}" for number in range(len(frame))]),
            "condition": words("condition", conditions),
            "layup": words("layup", flagged(features, "layup")),
            "life": _numbers(path, frame, "life"),
            "baseline": is_baseline,
            "marked": words("baseline", "").str.casefold().isin(TRUE_WORDS)
            | words("condition", conditions).str.casefold().eq("baseline"),
            "reference": is_baseline | ((energies == 0).all(axis=1) & (energies.shape[1] > 0)),
            "simulated": bool(frame.attrs.get("simulated")) | words("data", "").eq("simulated"),
            "sha256": digests,
            "signals": digests,
        }
    )


def _label(
    path: Path, frame: pd.DataFrame, rows: pd.DataFrame, target: str, lives: Mapping[str, float]
) -> list[Finding]:
    """Add `target` and `life` to the rows. A stated D implies a life; cycles can give a D."""
    timed = rows["cycles"].notna().all() and _column(frame, "coupon") is not None
    if _column(frame, target) is None and not (target == "D" and timed):
        raise refusal(
            path, f"has no target column {target!r}; it has {', '.join(frame.columns[:20])}"
        )
    rows["label"] = _numbers(path, frame, target).replace([np.inf, -np.inf], np.nan)
    if target == "D":
        implied = (rows["cycles"] / rows["label"].where(rows["label"] > 0)).round(6)
        rows["life"] = rows["life"].fillna(implied.groupby(rows["coupon"]).transform("median"))
    findings = label(rows, target, lives)
    del rows["label"]
    return findings


def _sheet(path: Path, target: str | None) -> pd.DataFrame:
    columns = Columns.of(read_sheet(path))
    read = {}
    for name in filter(None, columns.names):
        plain = simplified(name)
        numeric = plain not in ("coupon", "file") and columns.is_numeric(name)
        if numeric or plain in ("cycles", "life") or name == columns.find(target or ""):
            values = columns.numbers(name)
        elif {cell.casefold() for cell in columns.text(name)} <= {"true", "false"}:
            values = np.array([cell.casefold() == "true" for cell in columns.text(name)])
        else:
            values = np.array(columns.text(name))
        read[_usual_spelling(name)] = values
    return pd.DataFrame(read)


def _usual_spelling(name: str) -> str:
    """Lambent's own columns keep their meaning whatever case a spreadsheet gave them."""
    plain = simplified(name)
    if re.fullmatch(r"[abd]_[126]{2}", plain):
        return plain.upper()
    own = r"(pw|cc)_c\d+|(energy|delay|scatter|coherence)_\w+|(condition|layup)_\d+|load"
    return plain if re.fullmatch(own, plain) else name


def _parquet(path: Path) -> pd.DataFrame:
    import pyarrow  # noqa: PLC0415
    import pyarrow.parquet  # noqa: PLC0415

    try:
        shape = pyarrow.parquet.read_metadata(path)
        if shape.num_rows * shape.num_columns > MAX_TABLE_CELLS:
            raise refusal(path, f"has over {MAX_TABLE_CELLS:,} cells")
        frame = pd.read_parquet(path)
    except (OSError, pyarrow.ArrowException) as error:
        raise refusal(path, f"is not a whole Parquet file ({error})") from error
    named = any(name is not None for name in frame.index.names)
    return frame.reset_index(drop=not named).rename(columns=str)
