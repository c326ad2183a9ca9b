"""Downloads a public set's files, resuming where a broken connection left off."""

import re
import time
from pathlib import Path

import requests
from filelock import FileLock
from tqdm import tqdm

from lambent.credentials import without_logins
from lambent.data.public.base import Downloads, RemoteFile
from lambent.errors import InputError, refusal
from lambent.files import require_space, require_writable, sha256_of, write_text
from lambent.limits import MAX_ARCHIVE_BYTES

_TRIES_WITHOUT_PROGRESS = 4
_BUSY = (408, 429)
_CHUNK_BYTES = 2**14


def download_all(downloads: Downloads) -> list[Path]:
    """Fetch each of a set's files that is not there yet, check them all, and return their paths."""
    for file in tqdm(
        downloads.files, "Fetching", unit=" files", delay=1, leave=False, disable=None
    ):
        download(file, downloads.advice)
    return [file.path for file in downloads.files]


def download(file: RemoteFile, advice: str) -> None:
    """Fetch a file unless it is there, and check it either way. `advice` ends each refusal."""
    target = file.path
    if not target.exists():  # so that a folder which has all its files may be read-only
        require_writable(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.with_name(".lock")):
            if not target.exists():
                part = target.with_name(f"{target.name}.part")
                _fetch(file.url, part, advice)
                part.replace(target)
                _version_file(part).unlink(missing_ok=True)
    _verify(file, advice)


def _verify(file: RemoteFile, advice: str) -> None:
    """Refuse a file that is a web page, or whose SHA-256 is not the expected one."""
    again = f"Delete it to download it again. {advice}"
    with file.path.open("rb") as content:
        if content.read(512).lstrip().startswith(b"<"):
            raise refusal(file.path, f"is a web page, not the data. {again}")
    if file.sha256 and (digest := sha256_of(file.path)) != file.sha256.lower():
        raise refusal(file.path, f"has SHA-256 {digest}, but {file.sha256} was expected. {again}")


def _fetch(url: str, part: Path, advice: str) -> None:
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
            failure = without_logins(f"Cannot download {url} ({cause})")
            raise InputError(f"{failure}. Run again to resume. {advice}.")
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
            raise InputError(f"{without_logins(url)} answered with a web page, not the data.")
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
    bar = tqdm(
        total=total or None, initial=have, unit="B", unit_scale=True, desc="Downloading", delay=1
    )
    with bar, part.open("ab") as file:
        for chunk in reply.iter_content(_CHUNK_BYTES):
            file.write(chunk)
            bar.update(len(chunk))
            if max(total, file.tell()) > MAX_ARCHIVE_BYTES:
                raise InputError(f"{reply.url} is over the limit of {MAX_ARCHIVE_BYTES >> 30} GiB.")
