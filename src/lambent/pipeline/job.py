"""What every script of the workflow runs within: its log, its progress and its way to fail.

A script imports its libraries inside `job`, which may hand it to a process that has them loaded.
"""

import logging
import os
import signal
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lambent.errors import InputError
from lambent.pipeline import warm
from lambent.pipeline.memo import Memo
from lambent.plugins import explained

# Beside its log, a job that fails leaves the cause in a file of this suffix.
_FAILED = ".failed"
# And one that runs long says how far it is.
_PROGRESS = ".progress"


@contextmanager
def job(snakemake: Any, *modules: str, trains: bool = False) -> Iterator[None]:
    """Libraries write to the log. Progress bars and the cause of a failure reach the terminal.

    `modules` are those that the script imports by name. A job that `trains` reads nothing but its
    inputs and parameters, and is spared while those stay the same.
    """
    # Ctrl-C must end the job at once: hpbandster would swallow a KeyboardInterrupt and go on.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    failure = Path(snakemake.log[0] + _FAILED)
    failure.unlink(missing_ok=True)
    if (memo := Memo(snakemake) if trains else None) and memo.restore():
        sys.exit(0)
    _hand_over(snakemake, list(modules))
    log = Path(snakemake.log[0]).open("w", buffering=1, encoding="utf-8")  # noqa: SIM115
    terminal = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
    os.dup2(log.fileno(), 1)
    os.dup2(log.fileno(), 2)
    sys.stderr = terminal
    logging.basicConfig(stream=log, format="%(asctime)s %(message)s")
    logging.getLogger("lambent").setLevel(logging.INFO)
    logging.captureWarnings(True)
    try:
        yield
        if memo:
            memo.keep()
    except Exception as error:
        cause = str(error)
        if not isinstance(error, InputError):
            cause = f"{explained(error)} (see {snakemake.log[0]})"
        _say(f"Error: {cause}")
        with suppress(OSError):  # the disk may be full
            if error.__cause__ or not isinstance(error, InputError):
                traceback.print_exc(file=log)
            print(f"Error: {cause}", file=log)
            failure.write_text(" ".join(cause.split()), "utf-8", "replace")
        sys.exit(1)
    finally:
        Path(snakemake.log[0] + _PROGRESS).unlink(missing_ok=True)


def _hand_over(snakemake: Any, modules: list[str]) -> None:
    named = dict(snakemake.wildcards.items())
    own = {named.get(key) for key in ("model", "feature_set")} & set(snakemake.config["plugins"])
    if "model" in named and named["model"] not in own:
        modules.append(f"lambent.models.{named['model']}")
    if snakemake.threads > 1 or (status := warm.hand_over(modules, bool(own))) is None:
        return
    if status < 0:
        cause = f"A job of {snakemake.rule} was killed, perhaps for want of memory"
        Path(snakemake.log[0] + _FAILED).write_text(f"{cause} (see {snakemake.log[0]})", "utf-8")
    sys.exit(bool(status))


def _say(text: str) -> None:
    """Over the run's progress bar, which draws itself again below."""
    print("\r\033[K" * sys.stderr.isatty() + text, file=sys.stderr)


def write_progress(log: str, share: float, step: str) -> None:
    Path(log + _PROGRESS).write_text(f"{share:.4f} {step}", "utf-8")


def read_progress(log: str) -> tuple[float, str] | None:
    with suppress(OSError, ValueError):  # it may be half written
        share, step = Path(log + _PROGRESS).read_text("utf-8").split(" ", 1)
        return float(share), step
    return None


def warn(sentences: Iterable[str]) -> None:
    """At once, since the run's closing summary may be hours away."""
    for sentence in sentences:
        _say(f"Warning: {sentence}")


def failures(logs: Path, since: float) -> str:
    """The causes that this run's jobs logged, to close the run with."""
    left = [path for path in sorted(logs.rglob(f"*{_FAILED}")) if path.stat().st_mtime >= since - 1]
    causes = dict.fromkeys(filter(None, (path.read_text("utf-8", "replace") for path in left)))
    advice = "Finished work is kept: run the same command again to go on."
    return "\n".join(["", *(f"Error: {cause}" for cause in causes), advice])
