"""Judges a test's data again whenever it changes, as `watch --follow` does."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from lambent.data.folder import files_under
from lambent.errors import InputError, NothingYetError
from lambent.storage.fingerprints import state_of

Result = TypeVar("Result")
_POLL_S = 0.25
# A manifest or a log may be caught half written. One that stays bad for this long ends the watch,
# since a rig must not go on unwatched.
PATIENCE_S = 30.0


def following(
    judge: Callable[[], Result],
    inputs: Callable[[Result | None], Sequence[Path]],
    outputs: Sequence[Path],
) -> Iterator[Result | InputError]:
    """Yield the result of `judge` now and after each change to its inputs, or else its error.

    `inputs` gives the files and folders behind the last result, and `outputs` do not count.
    """
    result, seen, failing_since = None, None, None
    watched, ignored = inputs(None), {os.path.realpath(path) for path in outputs}
    while True:
        now = _states(watched, ignored)
        is_overdue = failing_since is not None and time.monotonic() - failing_since > PATIENCE_S
        if now == seen and not is_overdue:
            time.sleep(_POLL_S)
            continue
        seen = now
        try:
            result = judge()
        except NothingYetError as error:
            yield error
        except InputError as error:
            if is_overdue:
                raise
            failing_since = failing_since or time.monotonic()
            yield error
        else:
            # A file that is newly listed may have changed since it was read, so it is judged again.
            failing_since, watched = None, inputs(result)
            yield result


def _states(places: Sequence[Path], ignored: set[str]) -> dict[str, Any]:
    """Return the size and the times of each of these files, and of those in these folders."""
    states: dict[str, Any] = {}
    for place in map(str, places):
        if not (state := state_of(place)):
            folder = os.path.realpath(place)
            files = (f"{folder}{os.sep}{file}" for file in files_under(Path(place)))
            states |= {file: _brief(state_of(file)) for file in files if file not in ignored}
        states[place] = _brief(state)
    return states


def _brief(state: os.stat_result | None) -> tuple[int, int, int] | None:
    return (state.st_size, state.st_mtime_ns, state.st_ctime_ns) if state else None
