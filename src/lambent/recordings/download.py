"""Downloads an archive, resuming where a broken connection left off."""

import hashlib
import time
from pathlib import Path

import requests
from filelock import FileLock
from tqdm import tqdm

from lambent.errors import InputError, refusal
from lambent.files import require_space
from lambent.limits import MAX_ARCHIVE_BYTES

_TRIES_WITHOUT_PROGRESS = 4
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
        verify(target, sha256)


def verify(archive: Path, sha256: str | None) -> None:
    with archive.open("rb") as file:
        if file.read(512).lstrip().startswith(b"<"):
            raise refusal(archive, "is a web page, not the archive. Delete it and run again")
        file.seek(0)
        if sha256 and (found := hashlib.file_digest(file, "sha256").hexdigest()) != sha256.lower():
            raise refusal(
                archive,
                f"has SHA-256 {found}, but {sha256} was expected. Delete it to download it again, "
                "or, if you trust it, put its checksum in the config as nasa.sha256",
            )


def _fetch(url: str, part: Path, target: Path) -> None:
    failures, furthest = 0, _size(part)
    while True:
        try:
            if _resume(url, part):
                return
            cause = "the connection closed early"
        except requests.HTTPError as error:
            cause = str(error)
            if error.response is not None and error.response.status_code < 500:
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


def _resume(url: str, part: Path) -> bool:
    """Ask for the rest of the file, and say whether it is now whole."""
    have = _size(part)
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    with requests.get(url, headers=headers, stream=True, timeout=30) as reply:
        if reply.status_code == 416:
            if reply.headers.get("Content-Range", "").endswith(f"/{have}"):
                return True
            part.unlink()
            return False
        reply.raise_for_status()
        if "html" in reply.headers.get("Content-Type", ""):
            raise InputError(f"{url} answered with a web page, not the archive. Check nasa.url.")
        if reply.status_code != 206:
            have = 0  # the server ignored Range and starts again
        elif not reply.headers.get("Content-Range", "").startswith(f"bytes {have}-"):
            part.unlink(missing_ok=True)
            return False
        total = have + int(reply.headers.get("Content-Length", 0))
        require_space(part.parent, total - _size(part), "the download")
        bar = tqdm(total=total or None, initial=have, unit="B", unit_scale=True, desc="Downloading")
        with bar, part.open("ab" if have else "wb") as file:
            for chunk in reply.iter_content(_CHUNK_BYTES):
                file.write(chunk)
                bar.update(len(chunk))
                if max(total, file.tell()) > MAX_ARCHIVE_BYTES:
                    raise InputError(f"{url} is over the limit of {MAX_ARCHIVE_BYTES >> 30} GiB.")
    return _size(part) >= total
