"""Says what kind of data a path holds, and lists its recordings by coupon."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from lambent.errors import refusal
from lambent.recordings.columns import Columns
from lambent.recordings.manifest import KNOWN_COLUMNS, list_manifest, locate, read_traces
from lambent.recordings.nasa import list_folder, read_mat
from lambent.recordings.recording import Entry, Recording, natural_key
from lambent.recordings.sheet import read_sheet, simplified


@dataclass(frozen=True)
class Source:
    """Archives must be unpacked, and a ready table has no recordings, so neither lists coupons."""

    kind: Literal["folder", "manifest", "table", "archive"]
    path: Path
    coupons: dict[str, list[Entry]] = field(default_factory=dict)
    archives: tuple[Path, ...] = ()


def open_source(path: Path, target: str | None) -> Source:
    if not path.exists():
        raise refusal(path, "does not exist. Data is demo, nasa, or the path of a file or a folder")
    if path.is_dir() or path.suffix.lower() == ".mat":
        return _open_folder(path, target)
    if path.suffix.lower() == ".zip":
        return Source("archive", path, archives=(path,))
    if path.suffix.lower() in (".parquet", ".pq"):
        return Source("table", path)
    columns = Columns.of(read_sheet(path))
    if not _is_manifest(columns, target):
        return Source("table", path)
    return Source("manifest", path, _by_coupon(list_manifest(columns, target)))


def read_recording(entry: Entry) -> Recording:
    return read_traces(entry) if entry.channels else read_mat(entry)


def _open_folder(path: Path, target: str | None) -> Source:
    if entries := list_folder(path, target):
        return Source("folder", path, _by_coupon(entries))
    manifests = [found for found in path.glob("*") if found.stem.casefold() == "manifest"]
    if len(manifests) == 1 and manifests[0].is_file():
        return open_source(manifests[0], target)
    if archives := sorted(path.rglob("[!.]*.zip")):
        return Source("archive", path, archives=tuple(archives))
    raise refusal(
        path, "holds no recordings in NASA's layout. For trace files, give their manifest"
    )


def _by_coupon(entries: list[Entry]) -> dict[str, list[Entry]]:
    coupons = defaultdict(list)
    for entry in entries:
        coupons[entry.coupon].append(entry)
    return {name: coupons[name] for name in sorted(coupons, key=natural_key)}


def _is_manifest(columns: Columns, target: str | None) -> bool:
    """Both may have a column `file`. A feature table has features; a manifest's files exist."""
    if not columns.find("file") or any(
        re.fullmatch(r"(pw_c|energy_p)\d+", simplified(name)) for name in columns.names
    ):
        return False
    path = columns.sheet.path
    files = columns.text("file")
    if any(locate(path.parent, file).is_file() for file in files):
        return True
    known = {*KNOWN_COLUMNS, "d", simplified(target or "")}
    others = [name for name in columns.names if simplified(name) not in known]
    if sum(map(columns.is_numeric, others)) >= 2 and not re.search(
        r"\.(csv|txt|tsv|dat|xlsx)$", files[0], re.I
    ):
        return False
    raise refusal(
        path,
        f"none of its files exists, such as {locate(path.parent, files[0])}. Paths are relative to "
        "the manifest. If this is a feature table, remove its column 'file'",
        columns.line(0),
    )
