"""Writes outputs so that each is either whole or absent."""

import glob
import hashlib
import json
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from lambent.errors import refusal


def is_stream(path: Path | str) -> bool:
    """Return whether the path is a pipe, a device or an open descriptor.

    No file may take the place of one of these.
    """
    path = Path(path).absolute()
    special = path.exists() and not (path.is_file() or path.is_dir())
    return special or str(path).startswith(("/dev/std", "/dev/fd/"))


def require_writable(path: Path | str) -> None:
    """Refuse a path that cannot be written.

    The permissions count too, since they say what the owner wants even where root could write.
    """

    def is_locked(target: Path) -> bool:
        return not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK))

    try:
        if is_stream(path):
            return
        place = Path(os.path.realpath(path))
        if place.exists() and is_locked(place):
            raise refusal(path, "is read-only. Allow writing to it, or choose another name")
        if is_locked(folder := next(parent for parent in place.parents if parent.exists())):
            raise refusal(path, f"cannot be written, since the folder {folder} is read-only")
    except OSError as error:
        raise refusal(path, f"cannot be written ({error.strerror})") from error


@contextmanager
def atomic(path: Path | str) -> Iterator[Path]:
    """Yield a draft to write a file or a folder to; it takes the place of `path` on success.

    A file keeps its permissions, a symbolic link stays one, and a pipe gets the finished bytes.
    """
    require_writable(path)
    try:
        with (_piped if is_stream(path) else _replacing)(Path(path)) as draft:
            yield draft
    except OSError as error:
        raise refusal(path, f"cannot be written ({error.strerror or error})") from error


@contextmanager
def _piped(path: Path) -> Iterator[Path]:
    """Yield a temporary draft, and then copy its bytes to the stream at `path`."""
    with tempfile.TemporaryDirectory() as scratch:
        yield (draft := Path(scratch, path.name))
        with draft.open("rb") as written, path.open("ab") as stream:
            shutil.copyfileobj(written, stream)


@contextmanager
def _replacing(named: Path) -> Iterator[Path]:
    """Yield a draft beside the path, and then rename it over the path.

    Drafts that earlier writers left behind are removed first.
    """
    # The draft has the suffix that was asked for, from which a writer may take its format.
    path, suffix = Path(os.path.realpath(named)), named.suffix
    draft = path.with_name(f".{path.stem}.{os.getpid()}.draft{suffix}")
    path.parent.mkdir(parents=True, exist_ok=True)
    for leftover in path.parent.glob(f".{glob.escape(path.stem)}.*.draft{glob.escape(suffix)}"):
        writer = leftover.name.removesuffix(suffix).split(".")[-2]
        if writer.isdecimal() and (leftover.is_dir() or not psutil.pid_exists(int(writer))):
            _remove(leftover)
    try:
        if old := path.is_file() and path.stat():
            draft.touch(0o600)
        yield draft
        if draft.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
        if old:
            for owners in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError, AttributeError):  # only root may give a file away
                    os.chown(draft, *owners)
            with suppress(OSError):  # some file systems have no permissions
                draft.chmod(stat.S_IMODE(old.st_mode))
        draft.replace(path)
    finally:
        _remove(draft)


def _remove(draft: Path) -> None:
    shutil.rmtree(draft, ignore_errors=True)
    with suppress(OSError):
        draft.unlink()


def write_text(path: Path | str, text: str) -> None:
    """Write UTF-8 text, so that the file is either whole or absent."""
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path | str, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path | str) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def sha256_of(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def require_space(folder: Path, needed: int, purpose: str) -> None:
    """Refuse to go on unless the folder's disk has `needed` bytes free."""
    existing = next(
        parent for parent in [folder.absolute(), *folder.absolute().parents] if parent.exists()
    )
    free = shutil.disk_usage(existing).free
    if free < needed:
        raise refusal(
            folder, f"{purpose} needs {needed / 1e9:.1f} GB, but {free / 1e9:.1f} GB is free"
        )
