"""Digests of the content of a user's files, whose times alone could mislead."""

import hashlib
import os
import stat
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from lambent.files import read_json, sha256_of, write_json
from lambent.schema import Entry

_ALWAYS_READ_UP_TO_BYTES, _ALWAYS_READ_UP_TO_FILES = 2**24, 500
# A file that is younger than this could change again within the same tick of its disk's clock.
_SETTLED_NS = 3 * 10**9


class Fingerprints:
    """The digests of files, with those of large or many ones remembered in `used`.

    A digest is remembered under the file's inode, size and both its times. No program can set the
    time of a file's last change of status, so a write is seen even if it restores the other time.
    """

    def __init__(self, stored: Mapping[str, str]) -> None:
        self._stored, self.used = stored, dict[str, str]()

    @classmethod
    def read(cls, store: Path) -> "Fingerprints":
        with suppress(OSError, ValueError, TypeError):
            return cls(dict(read_json(store)))
        return cls({})

    def of(self, paths: Sequence[Path]) -> str:
        """Return one digest that changes when the content of any of the files does."""
        return hashlib.sha256(" ".join(self.each(paths)).encode()).hexdigest()[:16]

    def each(self, paths: Sequence[Path]) -> list[str]:
        """Return each file's SHA-256, or an empty text if it cannot be read."""
        states = list(map(state_of, paths))
        size = sum(state.st_size for state in states if state)
        is_small = size < _ALWAYS_READ_UP_TO_BYTES and len(paths) <= _ALWAYS_READ_UP_TO_FILES
        return [
            self._sha256(path, state, is_small) if state else ""
            for path, state in zip(paths, states, strict=True)
        ]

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

    def sha256(self, path: Path) -> str:
        """Return a file's SHA-256, or an empty text if it cannot be read."""
        return self._sha256(path, state, False) if (state := state_of(path)) else ""

    def _sha256(self, path: Path, state: os.stat_result, read_anyway: bool) -> str:
        try:
            if read_anyway or time.time_ns() - state.st_ctime_ns < _SETTLED_NS:
                return sha256_of(path)
            key = f"{state.st_ino} {state.st_size} {state.st_mtime_ns} {state.st_ctime_ns} {path}"
            if key not in self.used:
                self.used[key] = self._stored.get(key) or sha256_of(path)
        except OSError:
            return ""
        return self.used[key]

    def write(self, store: Path) -> None:
        """Remember the digests that this call has used."""
        if self.used:
            write_json(store, self.used)


def state_of(path: Path | str) -> os.stat_result | None:
    """Return a plain file's size and times, or None if there is no such file."""
    try:
        state = os.stat(path)  # noqa: PTH116 (a long test has too many files for pathlib)
    except (OSError, ValueError):
        return None
    return state if stat.S_ISREG(state.st_mode) else None
