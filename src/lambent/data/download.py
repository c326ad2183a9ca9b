"""Downloads an archive, resuming where a broken connection left off."""

import hashlib
import re
import time
from pathlib import Path

import requests
from filelock import FileLock
from tqdm import tqdm

from lambent.errors import InputError, refusal
from lambent.files import require_space, write_text
from lambent.limits import MAX_ARCHIVE_BYTES

_TRIES_WITHOUT_PROGRESS = 4
_BUSY = (408, 429)
_CHUNK_BYTES = 2**14


def download(url: str, target: Path, sha256: str | None) -> None:
    """Fetch `url` to `target` unless it is there, and check it either way."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{target}.lock"):
        if target.exists():
            verify(target, sha256)
            return
        part = target.with_name(f"{target.name}.part")
        _fetch(url, part, target)
        part.replace(target)
        _version_file(part).unlink(missing_ok=True)
        verify(target, sha256)


def verify(archive: Path, sha256: str | None) -> None:
    """Refuse an archive that is a web page, or whose SHA-256 is not the expected one."""
    with archive.open("rb") as file:
        if file.read(512).lstrip().startswith(b"<"):
            raise refusal(archive, "is a web page, not the archive. Delete it and run again")
        file.seek(0)
        if sha256 and (digest := hashlib.file_digest(file, "sha256").hexdigest()) != sha256.lower():
            raise refusal(
                archive,
                f"has SHA-256 {digest}, but {sha256} was expected. Delete it to download it again, "
                "or, if you trust it, put its checksum in the config as nasa.sha256",
            )


def _fetch(url: str, part: Path, target: Path) -> None:
    """Download to `part`, and try again until several tries in a row make no progress."""
    failures, furthest = 0, _size(part)
    while True:
        try:
            if _resume(url, part):
                return
            cause = "the connection closed early"
        except requests.HTTPError as error:
            cause = str(error)
            status = 500 if error.response is None else error.response.status_code
            if status < 500 and status not in _BUSY:
                failures = _TRIES_WITHOUT_PROGRESS
        except requests.RequestException as error:
            cause = type(error).__name__
        except OSError as error:
            raise refusal(part, f"cannot be written ({error.strerror})") from error
        failures = 0 if _size(part) > furthest else failures + 1
        furthest = max(furthest, _size(part))
        if failures >= _TRIES_WITHOUT_PROGRESS:
            raise InputError(
                f"Cannot download {url} ({cause}). Run again to resume. Or fetch it by other means "
                f"and save it as {target}, or give the archive's or its folder's path as the data."
            )
        time.sleep(failures)


def _size(part: Path) -> int:
    return part.stat().st_size if part.exists() else 0


def _version_file(part: Path) -> Path:
    """Return the file that holds the server's name for the version that `part` is the start of."""
    return part.with_name(f"{part.name}.version")


def _remember_version(part: Path, reply: requests.Response) -> None:
    tag = reply.headers.get("ETag", "")
    # If-Range takes a strong tag or a date, but not a weak tag.
    version = tag if tag and not tag.startswith("W/") else reply.headers.get("Last-Modified", "")
    write_text(_version_file(part), version)


def _resume(url: str, part: Path) -> bool:
    """Ask for the rest of the file, and say whether it is now whole."""
    have, headers = _size(part), {"Accept-Encoding": "identity"}
    total: int | None
    if have:
        headers["Range"] = f"bytes={have}-"
        if _size(_version_file(part)):
            headers["If-Range"] = _version_file(part).read_text("utf-8")
    with requests.get(url, headers=headers, stream=True, timeout=30) as reply:
        if reply.status_code == 416:
            if reply.headers.get("Content-Range", "").endswith(f"/{have}"):
                return True
            part.unlink(missing_ok=True)
            return False
        reply.raise_for_status()
        if "html" in reply.headers.get("Content-Type", ""):
            raise InputError(f"{url} answered with a web page, not the archive. Check nasa.url.")
        sent = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", reply.headers.get("Content-Range", ""))
        if reply.status_code != 206:  # the file has changed, or the server ignores Range
            have, total = 0, int(reply.headers.get("Content-Length", 0))
        elif sent and int(sent[1]) == have:
            # A server may send less than the rest. If it gives no size, ask until it has no more.
            total = None if sent[2] == "*" else int(sent[2])
        else:
            part.unlink(missing_ok=True)
            return False
        if not have:
            part.unlink(missing_ok=True)
            _remember_version(part, reply)
        _append(reply, part, total or 0)
    return total is not None and _size(part) >= total


def _append(reply: requests.Response, part: Path, total: int) -> None:
    have = _size(part)
    require_space(part.parent, total - have, "the download")
    bar = tqdm(total=total or None, initial=have, unit="B", unit_scale=True, desc="Downloading")
    with bar, part.open("ab") as file:
        for chunk in reply.iter_content(_CHUNK_BYTES):
            file.write(chunk)
            bar.update(len(chunk))
            if max(total, file.tell()) > MAX_ARCHIVE_BYTES:
                raise InputError(f"{reply.url} is over the limit of {MAX_ARCHIVE_BYTES >> 30} GiB.")
