"""Resolves a path or a data frame: says what kind of data it is, and lists its recordings."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import pandas as pd
import pyarrow

from lambent.credit import Credit
from lambent.data import parquet
from lambent.data.columns import Columns
from lambent.data.feature_names import feature_named
from lambent.data.folder import folder_manifest
from lambent.data.formats.registry import BINARY_FORMATS, open_file
from lambent.data.manifest import list_manifest, locate
from lambent.data.nasa import list_folder
from lambent.data.sheet import FRAME, Sheet, read_sheet, require_distinct
from lambent.errors import InputError, refusal
from lambent.findings import Finding
from lambent.limits import require_no_pointer
from lambent.names import find_name, natural_key, simplified
from lambent.schema import Entry, Kind
from lambent.schema.columns import Table
from lambent.schema.titles import column_titled

if TYPE_CHECKING:
    from lambent.data.public.base import PublicSet

Data: TypeAlias = str | Path | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Source:
    """The data that a user gave, with its kind and what it lists.

    Only a folder or a manifest lists coupons. `path` is None for a data frame, and for a `public`
    set that is not loaded yet.

    `table` is the manifest or the ready feature table, unless that is still in its Parquet file.
    `columns` are a manifest's known ones, and `findings` are those of its making from a folder
    and a `log`.
    """

    kind: Literal["demo", "archive", "folder", "manifest", "table"]
    path: Path | None = None
    coupons: dict[str, list[Entry]] = field(default_factory=dict)
    archives: tuple[Path, ...] = ()
    table: Sheet | pd.DataFrame | None = None
    public: "PublicSet | None" = None
    columns: Columns | None = None
    findings: tuple[Finding, ...] = ()
    log: Path | None = None

    @property
    def name(self) -> str:
        """The name by which messages refer to the data."""
        if self.public:
            return self.public.name
        return str(self.path or ("demo" if self.kind == "demo" else FRAME))

    @property
    def credits(self) -> list[Credit]:
        """The credit that a figure or a page must carry, which only a public set has."""
        return [self.public.credit] if self.public else []

    @property
    def files(self) -> list[Path]:
        """The files that it is read from, besides its `path`."""
        listed = (
            path for coupon in self.coupons.values() for entry in coupon for path in entry.paths
        )
        return [*dict.fromkeys(listed), *filter(None, [self.log])]

    @property
    def must_be_made(self) -> bool:
        """Whether it must first be simulated, downloaded or unpacked into a folder."""
        return self.path is None if self.public else self.kind in ("demo", "archive")

    def made_in(self, folder: Path) -> Path:
        """Return the data's path once it has been made in this folder."""
        return folder / self.public.entry if self.public else folder


def resolve(data: Data, target: str | None, config: Mapping[str, Any]) -> Source:
    """Return the source that a path or a data frame holds.

    It reads a manifest, a table or the channels that files state, and fetches and writes nothing.
    """
    if isinstance(data, pd.DataFrame):
        return _of_frame(data, target, config)
    path = Path(data)
    if not path.exists():
        raise refusal(path, "does not exist")
    if path.is_dir() and config.get("files"):
        log = path / config["files"]["log"] if config["files"].get("log") else None
        sheet, findings = folder_manifest(path, config["files"], log, config["encoding"])
        return replace(_of_sheet(sheet, target, config), findings=tuple(findings), log=log)
    if path.is_dir() or path.suffix.lower() == ".mat":
        return _of_folder(path, target, config)
    if path.suffix.lower() == ".zip":
        require_no_pointer(path)
        return Source("archive", path, archives=(path,))
    if path.suffix.lower() in parquet.SUFFIXES:
        return _of_parquet(path, target, config)
    return _of_sheet(_sheet(path, config["encoding"]), target, config)


def _sheet(path: Path, encoding: str | None) -> Sheet:
    """Read a manifest or a table, with advice if the file is a signal file instead."""
    try:
        return read_sheet(path, encoding)
    except InputError as error:
        file = open_file(path, encoding)
        if not (
            known := [
                file_format.name for file_format in BINARY_FORMATS if file_format.recognises(file)
            ]
        ):
            raise
        cause = f"is a binary {known[0]}, not a table. List signal files in a manifest"
        raise refusal(path, f"{cause} with the columns coupon, cycles and file") from error


def _of_folder(path: Path, target: str | None, config: Mapping[str, Any]) -> Source:
    """Return a folder's recordings in NASA's layout, or else its manifest or its archives."""
    if entries := list_folder(path, target):
        return Source("folder", path, _by_coupon(entries))
    manifests = [child for child in path.glob("*") if child.stem.casefold() == "manifest"]
    if len(manifests) == 1 and manifests[0].is_file():
        return resolve(manifests[0], target, config)
    if archives := sorted(path.rglob("[!.]*.zip")):
        return Source("archive", path, archives=tuple(archives))
    raise refusal(
        path,
        "holds no recordings in NASA's layout. For trace files, give their manifest, or "
        "their pattern as the config's files",
    )


def _of_parquet(path: Path, target: str | None, config: Mapping[str, Any]) -> Source:
    """Return a manifest if the file holds arrays, or lists files and has no features."""
    schema = parquet.read_schema(path)
    signal = find_name(schema.names, "signal")
    has_arrays = signal and pyarrow.types.is_nested(schema.field(signal).type)
    labels = find_name(schema.names, target or "")
    others = [
        name for name in schema.names if name != labels and not column_titled(name, Table.MANIFEST)
    ]
    if has_arrays or (find_name(schema.names, "file") and not others):
        return _of_frame(parquet.read_parquet(path), target, config, path)
    return Source("table", path)


def _of_frame(
    frame: pd.DataFrame, target: str | None, config: Mapping[str, Any], path: Path | None = None
) -> Source:
    named = any(name is not None and name not in frame for name in frame.index.names)
    frame = frame.reset_index(drop=not named).rename(columns=str)
    require_distinct(list(frame), path or FRAME)
    if frame.empty:
        raise refusal(path or FRAME, "is empty")
    signal = find_name(list(frame), "signal")
    has_arrays = signal and frame[signal].map(pd.api.types.is_list_like).any()
    if has_arrays or _may_list_files(list(frame)):
        source = _of_sheet(Sheet.of_frame(frame, path), target, config)
        if source.kind == "manifest":
            return source
    return Source("table", path, table=frame)


def _of_sheet(sheet: Sheet, target: str | None, config: Mapping[str, Any]) -> Source:
    if sheet.arrays or sheet.files or _is_manifest(sheet, target):
        columns = Columns.of(sheet, Table.MANIFEST, target, config["ignore"])
        entries = list_manifest(columns, target, config["encoding"])
        return Source("manifest", sheet.path, _by_coupon(entries), table=sheet, columns=columns)
    return Source("table", sheet.path, table=sheet)


def _by_coupon(entries: list[Entry]) -> dict[str, list[Entry]]:
    coupons = defaultdict(list)
    for entry in entries:
        coupons[entry.coupon].append(entry)
    return {name: coupons[name] for name in sorted(coupons, key=natural_key)}


def _may_list_files(names: list[str]) -> bool:
    """Return whether these could be a manifest's columns.

    A table that `lambent features` wrote has a column `file` too, but also numbered features.
    """
    numbered = (feature_named(simplified(name)).kind in (Kind.POWER, Kind.ENERGY) for name in names)
    return bool(find_name(names, "file")) and not any(numbered)


def _is_manifest(sheet: Sheet, target: str | None) -> bool:
    """Return whether a sheet is a manifest, whose files exist, or else a table of features.

    A sheet that looks like a manifest, but none of whose files exists, is refused.
    """
    if not _may_list_files(sheet.names):
        return False
    files = sheet.text("file")
    if any(locate(sheet, file).is_file() for file in files):
        return True
    if files[0] == "row 1":  # as `lambent features` names the rows of a table
        return False
    labels = ("d", simplified(target or ""))
    others = [
        name
        for name in sheet.names
        if simplified(name) not in labels and not column_titled(name, Table.FEATURES)
    ]
    if sum(map(sheet.is_numeric, others)) >= 2 and not re.search(
        r"\.(csv|txt|tsv|dat|xlsx)$", files[0], re.I
    ):
        return False
    beside = "the manifest" if sheet.path else "the current folder"
    raise sheet.refusal(
        f"none of its files exists, such as {locate(sheet, files[0])}. Paths are relative to "
        f"{beside}. If this is a feature table, remove its column 'file'",
        0,
    )
