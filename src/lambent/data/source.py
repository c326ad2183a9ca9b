"""Resolves DATA: says what kind it is, lists its recordings, and makes them if need be."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd
import pyarrow

from lambent.config import NAMED_DATA
from lambent.data import parquet
from lambent.data.archive import unpack
from lambent.data.feature_names import feature_named
from lambent.data.formats.registry import BINARY_FORMATS, open_file
from lambent.data.manifest import KNOWN_COLUMNS, list_manifest, locate
from lambent.data.nasa import list_folder
from lambent.data.sheet import FRAME, Sheet, read_sheet, require_distinct
from lambent.errors import InputError, refusal
from lambent.limits import require_no_pointer
from lambent.names import find_name, natural_key, simplified
from lambent.schema import Entry, Kind

Data: TypeAlias = str | Path | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Source:
    """The data that a user gave, with its kind and what it lists.

    Only a folder or a manifest lists coupons. `path` is None for a data frame.

    `table` is the manifest or the ready feature table, unless that is still in its Parquet file.
    """

    kind: Literal["demo", "nasa", "archive", "folder", "manifest", "table"]
    path: Path | None = None
    coupons: dict[str, list[Entry]] = field(default_factory=dict)
    archives: tuple[Path, ...] = ()
    table: Sheet | pd.DataFrame | None = None

    @property
    def name(self) -> str:
        """The name by which messages refer to the data."""
        return str(self.path or (self.kind if self.kind in NAMED_DATA else FRAME))

    @property
    def must_be_made(self) -> bool:
        """Whether its recordings must first be simulated or unpacked into a folder."""
        return self.kind in (*NAMED_DATA, "archive")


def resolve(data: Data, target: str | None, config: Mapping[str, Any]) -> Source:
    """Return the source that `data` names or holds.

    It reads a manifest, a table or the channels that files state, and fetches and writes nothing.
    """
    if isinstance(data, pd.DataFrame):
        return _of_frame(data, target, config["encoding"])
    if data == "demo":
        return Source("demo")
    if data == "nasa":
        return Source("nasa", archives=(Path(config["nasa"]["archive"]),))
    path = Path(data)
    if not path.exists():
        raise refusal(path, "does not exist. Data is demo, nasa, or the path of a file or a folder")
    if path.is_dir() or path.suffix.lower() == ".mat":
        return _of_folder(path, target, config)
    if path.suffix.lower() == ".zip":
        require_no_pointer(path)
        return Source("archive", path, archives=(path,))
    if path.suffix.lower() in parquet.SUFFIXES:
        return _of_parquet(path, target, config["encoding"])
    return _of_sheet(_sheet(path, config["encoding"]), target, config["encoding"])


@contextmanager
def opened(data: Data, target: str | None, config: Mapping[str, Any]) -> Iterator[Source]:
    """Yield the source, simulated, downloaded or unpacked into a temporary folder if need be."""
    source = resolve(data, target, config)
    if not source.must_be_made:
        yield source
        return
    # These are imported here, since a user's own files need neither.
    from lambent.data.download import download  # noqa: PLC0415
    from lambent.simulation.campaign import simulate  # noqa: PLC0415

    with tempfile.TemporaryDirectory(prefix="lambent-") as scratch:
        folder = Path(scratch, "recordings")
        if source.kind == "nasa":
            download(config["nasa"]["url"], source.archives[0], config["nasa"]["sha256"])
        if source.kind == "demo":
            simulate(folder, **config["demo"])
        else:
            unpack(list(source.archives), folder)
        yield resolve(folder, target, config)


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
        path, "holds no recordings in NASA's layout. For trace files, give their manifest"
    )


def _of_parquet(path: Path, target: str | None, encoding: str | None) -> Source:
    """Return a manifest if the file holds arrays, or lists files and has no features."""
    schema = parquet.read_schema(path)
    signal = find_name(schema.names, "signal")
    has_arrays = signal and pyarrow.types.is_nested(schema.field(signal).type)
    others = set(map(simplified, schema.names)) - {*KNOWN_COLUMNS, simplified(target or "")}
    if has_arrays or (find_name(schema.names, "file") and not others):
        return _of_frame(parquet.read_parquet(path), target, encoding, path)
    return Source("table", path)


def _of_frame(
    frame: pd.DataFrame, target: str | None, encoding: str | None, path: Path | None = None
) -> Source:
    named = any(name is not None and name not in frame for name in frame.index.names)
    frame = frame.reset_index(drop=not named).rename(columns=str)
    require_distinct(list(frame), path or FRAME)
    if frame.empty:
        raise refusal(path or FRAME, "is empty")
    signal = find_name(list(frame), "signal")
    has_arrays = signal and frame[signal].map(pd.api.types.is_list_like).any()
    if has_arrays or _may_list_files(list(frame)):
        source = _of_sheet(Sheet.of_frame(frame, path), target, encoding)
        if source.kind == "manifest":
            return source
    return Source("table", path, table=frame)


def _of_sheet(sheet: Sheet, target: str | None, encoding: str | None) -> Source:
    if sheet.arrays or _is_manifest(sheet, target):
        entries = list_manifest(sheet, target, encoding)
        return Source("manifest", sheet.path, _by_coupon(entries), table=sheet)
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
    known = {*KNOWN_COLUMNS, "d", simplified(target or "")} - {
        "temperature",
        "frequency_khz",
        "gain",
    }
    others = [name for name in sheet.names if simplified(name) not in known]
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
