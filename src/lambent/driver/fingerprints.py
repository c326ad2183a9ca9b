"""Digests of the content of a user's files, which Snakemake would judge only by their times."""

import hashlib
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from lambent.files import read_json, sha256_of, write_json
from lambent.schema import Entry

_ALWAYS_READ_UP_TO_BYTES = 2**24
# A file that is younger than this could change again within the same tick of its disk's clock.
_SETTLED_NS = 3 * 10**9


class Fingerprints:
    """The digests of files, with those of large ones remembered in the file `store`.

    A digest is remembered under the file's inode, size and both its times. No program can set the
    time of a file's last change of status, so a write is seen even if it restores the other time.
    """

    def __init__(self, store: Path) -> None:
        self._store, self._stored, self._used = store, dict[str, str](), dict[str, str]()
        with suppress(OSError, ValueError, TypeError):
            self._stored = dict(read_json(store))

    def of(self, paths: Sequence[Path]) -> str:
        """Return one digest that changes when the content of any of the files does."""
        is_small = (
            sum(path.stat().st_size for path in paths if path.is_file()) < _ALWAYS_READ_UP_TO_BYTES
        )
        digests = [self.sha256(path, read_anyway=is_small) for path in paths]
        return hashlib.sha256(" ".join(digests).encode()).hexdigest()[:16]

    def with_names(self, paths: Sequence[Path]) -> str:
        """Return one digest that also changes when any of the files is renamed."""
        names = hashlib.sha256(repr([path.name for path in paths]).encode()).hexdigest()[:8]
        return names + self.of(paths)

    def of_entries(self, entries: Sequence[Entry], listed_in: Path | None) -> str:
        """Return one digest of what a manifest or a folder lists, and of those files."""
        files = dict.fromkeys(path for entry in entries for path in entry.paths)
        traces = [trace for entry in entries for trace in entry.traces]
        # An entry's repr leaves out its paths, so that a folder can move.
        bursts = [trace.excitation for trace in traces if not trace.paths[1:]]
        listing = hashlib.sha256(repr([entries, bursts]).encode()).hexdigest()[:16]
        # Nor does it show a long array whole, so a manifest that holds the samples counts too.
        if listed_in and any(trace.path is None for trace in traces):
            files[listed_in] = None
        return listing + self.of(list(files))

    def sha256(self, path: Path, read_anyway: bool = False) -> str:
        """Return a file's SHA-256, or an empty text if it cannot be read."""
        if not (path.is_file() and os.access(path, os.R_OK)):
            return ""
        stat = path.stat()
        if read_anyway or time.time_ns() - stat.st_ctime_ns < _SETTLED_NS:
            return sha256_of(path)
        state = f"{stat.st_ino} {stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns} {path}"
        if state not in self._used:
            self._used[state] = self._stored.get(state) or sha256_of(path)
        return self._used[state]

    def write(self) -> None:
        """Remember the digests that this call has used."""
        if self._used:
            write_json(self._store, self._used)
