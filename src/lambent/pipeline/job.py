"""What every script of the workflow runs within: its log, its threads and its way to fail."""

import logging
import os
import signal
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from lambent.errors import InputError
from lambent.plugins import explained

# Beside its log, a job that fails leaves the cause in a file of this suffix.
_FAILED = ".failed"


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Libraries write to the log. Progress bars and the cause of a failure reach the terminal."""
    # Ctrl-C must end the job at once: hpbandster would swallow a KeyboardInterrupt and go on.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
    os.environ.setdefault("MPLBACKEND", "agg")
    failure = Path(snakemake.log[0] + _FAILED)
    failure.unlink(missing_ok=True)
    log = Path(snakemake.log[0]).open("w", buffering=1, encoding="utf-8")  # noqa: SIM115
    terminal = os.fdopen(os.dup(2), "w", buffering=1)
    os.dup2(log.fileno(), 1)
    os.dup2(log.fileno(), 2)
    sys.stderr = terminal
    logging.basicConfig(stream=log, format="%(asctime)s %(message)s")
    logging.getLogger("lambent").setLevel(logging.INFO)
    logging.captureWarnings(True)
    try:
        with threadpool_limits(snakemake.threads):
            yield
    except Exception as error:
        cause = str(error)
        if not isinstance(error, InputError):
            cause = f"{explained(error)} (see {snakemake.log[0]})"
        print(f"Error: {cause}", file=terminal)
        with suppress(OSError):  # the disk may be full
            if error.__cause__ or not isinstance(error, InputError):
                traceback.print_exc(file=log)
            print(f"Error: {cause}", file=log)
            failure.write_text(" ".join(cause.split()), "utf-8", "replace")
        sys.exit(1)


def warn(sentences: Iterable[str]) -> None:
    """At once, since the run's closing summary may be hours away."""
    for sentence in sentences:
        print(f"Warning: {sentence}", file=sys.stderr)


def failures(logs: Path, since: float) -> str:
    """The causes that this run's jobs logged, to close the run with."""
    left = [path for path in sorted(logs.rglob(f"*{_FAILED}")) if path.stat().st_mtime >= since - 1]
    causes = dict.fromkeys(filter(None, (path.read_text("utf-8", "replace") for path in left)))
    advice = "Finished work is kept: run the same command again to go on."
    return "\n".join(["", *(f"Error: {cause}" for cause in causes), advice])
