"""Unpacks the recordings, and nothing else, from nested zip archives."""

import shutil
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from tqdm import tqdm

from lambent.data.nasa import is_recording
from lambent.errors import refusal
from lambent.files import atomic, require_space
from lambent.limits import (
    MAX_ARCHIVE_BYTES,
    MAX_ARCHIVE_DEPTH,
    MAX_ARCHIVE_MEMBERS,
    MAX_BINARY_BYTES,
)

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
_WRAP = 2**32
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_DEFLATE64, _ENCRYPTED = 9, 0x1


@dataclass
class _Allowance:
    """The bytes and the members that may still be unpacked within the limits."""

    size: int = MAX_ARCHIVE_BYTES
    members: int = MAX_ARCHIVE_MEMBERS


def unpack(archives: list[Path], folder: Path) -> None:
    """Unpack the archives' recordings into `folder`, which appears only once it is whole."""
    allowance = _Allowance()
    with atomic(folder) as draft:
        draft.mkdir()
        for archive in archives:
            _unpack(
                archive, str(archive), draft / archive.stem if archives[1:] else draft, 1, allowance
            )
        if not any(path.is_file() for path in draft.rglob("*")):
            raise refusal(archives[0], "holds no recordings in NASA's layout")


def _unpack(archive: Path, name: str, folder: Path, depth: int, allowance: _Allowance) -> None:
    """Unpack one archive's recordings, and those of the archives inside it."""
    if depth > MAX_ARCHIVE_DEPTH:
        raise refusal(name, f"is nested deeper than the limit of {MAX_ARCHIVE_DEPTH} archives")
    try:
        with zipfile.ZipFile(archive) as opened:
            wanted = _wanted(opened, name, allowance)
            # An inner archive is deleted once unpacked, so only one needs room beside the rest.
            sizes = [member.file_size for member in wanted.values()]
            require_space(folder, sum(sizes) + max(sizes, default=0), f"unpacking {name}")
            for path, member in tqdm(wanted.items(), f"Unpacking {Path(name).name}", disable=None):
                target = folder / path
                target.parent.mkdir(parents=True, exist_ok=True)
                with opened.open(_located(member, archive)) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy, 2**20)
                if path.suffix.lower() == ".zip":
                    has_top_folder = any(part == path.stem for part in _top_folders(target))
                    inside = target.parent if has_top_folder else target.with_suffix("")
                    _unpack(target, f"{name}/{path}", inside, depth + 1, allowance)
                    target.unlink()
    except _DAMAGE as error:
        with archive.open("rb") as file:
            page = file.read(512).lstrip().startswith(b"<")
        cause = (
            "is a web page, not a zip archive" if page else f"is not a whole zip archive ({error})"
        )
        raise refusal(name, cause) from error


def _located(member: zipfile.ZipInfo, archive: Path) -> zipfile.ZipInfo:
    """Return a fresh record of the member, with the offset at which it really lies.

    Older macOS writes archives of over 4 GiB, as NASA's is, with offsets that wrap around. Their
    members then seem to overlap, which newer Pythons refuse unless given a fresh record of each.
    That check is against archives that unpack to too much, which `_Allowance` bounds here.
    """
    with archive.open("rb") as file:

        def holds_header(offset: int) -> bool:
            file.seek(offset)
            return file.read(4) == b"PK\3\4"

        places = range(member.header_offset % _WRAP, archive.stat().st_size, _WRAP)
        header_offsets = list(filter(holds_header, places))
    moved = zipfile.ZipInfo(member.orig_filename)
    for name in ("flag_bits", "compress_type", "compress_size", "file_size", "CRC"):
        setattr(moved, name, getattr(member, name))
    in_place = not header_offsets or member.header_offset in header_offsets
    moved.header_offset = member.header_offset if in_place else header_offsets[0]
    return moved


def _top_folders(archive: Path) -> set[str]:
    if not zipfile.is_zipfile(archive):
        return set()
    with zipfile.ZipFile(archive) as opened:
        return {name.split("/")[0] for name in opened.namelist()}


def _wanted(
    opened: zipfile.ZipFile, name: str, allowance: _Allowance
) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Return the recordings and the inner archives to unpack, by path.

    A member that points outside the folder, is too large or cannot be unpacked is refused.
    """
    wanted = {}
    allowance.members -= len(opened.infolist())
    for member in opened.infolist():
        path = PurePosixPath(member.filename.replace("\\", "/"))
        if path.is_absolute() or ".." in path.parts or ":" in "".join(path.parts[:1]):
            raise refusal(
                name, f"its member {member.filename!r} points outside the archive's folder"
            )
        nested = path.suffix.lower() == ".zip" and not path.name.startswith(".")
        if member.is_dir() or not (nested or is_recording(path)):
            continue
        if not nested and member.file_size > MAX_BINARY_BYTES:
            raise refusal(
                name, f"its member {path} is over the limit of {MAX_BINARY_BYTES >> 20} MiB"
            )
        if member.compress_type not in _METHODS or member.flag_bits & _ENCRYPTED:
            how = (
                "Deflate64" if member.compress_type == _DEFLATE64 else "a password or a rare method"
            )
            raise refusal(
                name,
                f"is packed with {how}, which Python cannot unpack. Unpack it by hand, with 7-Zip "
                "or unzip, and give the folder as the data",
            )
        wanted[path] = member
        allowance.size -= member.file_size
    if allowance.size < 0 or allowance.members < 0:
        limits = f"{MAX_ARCHIVE_BYTES >> 30} GiB or {MAX_ARCHIVE_MEMBERS:,} members"
        raise refusal(name, f"unpacks to more than the limit of {limits}")
    return wanted
