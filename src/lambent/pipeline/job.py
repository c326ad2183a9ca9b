"""What every job of the workflow shares: its log, its progress and its handling of failure."""

import faulthandler
import gc
import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import psutil

from lambent.errors import InputError
from lambent.plugins import explained

if TYPE_CHECKING:
    from lambent.evaluation.fits import FitKeys

# What Snakemake hands a script: its rule's `input`, `output`, `params`, `wildcards` and so on.
Job: TypeAlias = Any
# This environment variable names the call of Snakemake that a job serves, as "<pid>-<start time>".
CALL = "LAMBENT_CALL"
# Beside its log, a job that fails leaves the cause, and one that runs long says how far it is.
FAILED, _PROGRESS = ".failed", ".progress"


@contextmanager
def running(job: Job) -> Iterator[None]:
    """Run a job with its output sent to its log, and the cause of a failure to the terminal too."""
    # Ctrl-C must end the job at once: hpbandster would swallow a KeyboardInterrupt and go on.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The imports make many objects and no garbage, so looking for it less often starts faster.
    gc.set_threshold(50_000)
    threading.Thread(target=_end_with_snakemake, daemon=True).start()
    log = Path(job.log[0]).open("w", buffering=1, encoding="utf-8")  # noqa: SIM115
    terminal = os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace")
    os.dup2(log.fileno(), 1)
    os.dup2(log.fileno(), 2)
    sys.stderr = terminal
    faulthandler.enable(log)
    logging.basicConfig(stream=log, format="%(asctime)s %(message)s")
    logging.getLogger("lambent").setLevel(logging.INFO)
    logging.captureWarnings(True)
    try:
        yield
        # Snakemake's benchmark samples the memory, and a short job may end between two samples.
        Path(job.log[1]).write_text(str(psutil.Process().memory_info().rss / 2**20))
    except (Exception, SystemExit) as error:  # a plugin may call sys.exit
        cause = str(error)
        if not isinstance(error, InputError):
            cause = f"{explained(error)} (see {Path(job.log[0]).absolute()})"
        _say(f"Error: {cause}")
        with suppress(OSError):  # the disk may be full
            if error.__cause__ or not isinstance(error, InputError):
                traceback.print_exc(file=log)
            print(f"Error: {cause}", file=log)
            Path(job.log[0] + FAILED).write_text(" ".join(cause.split()), "utf-8", "replace")
        sys.exit(1)
    finally:
        Path(job.log[0] + _PROGRESS).unlink(missing_ok=True)
        gc.freeze()  # or Python would look once more as it exits, for up to a second


def _end_with_snakemake() -> None:
    """Stop a local job whose Snakemake was killed, or it would work beside the next run's."""
    for parent in psutil.Process().parents():
        if str(parent.pid) == os.getenv(CALL, "").partition("-")[0]:
            parent.wait()
            os._exit(1)


def folder_of(job: Job) -> Path:
    """Return the folder of the job's run."""
    return Path(job.config["out"])


def data_of(job: Job) -> str:
    """Return the path of the user's data, or of what was simulated, loaded or unpacked."""
    return str(job.config["data_path"])


def keys_of(part: Mapping[str, Any]) -> "FitKeys":
    """Return the feature set, the seed, the protocol and the model of one of a job's parts."""
    return {
        "feature_set": part["feature_set"],
        "seed": int(part["seed"]),
        "protocol": part["protocol"],
        "model": part["model"],
    }


def _say(text: str) -> None:
    """Print over the run's progress bar, which draws itself again below."""
    print(("\r\033[K" if sys.stderr.isatty() else "") + text, file=sys.stderr)


def warn(sentences: Iterable[str]) -> None:
    """Print warnings at once, since the run's closing summary may be hours away."""
    for sentence in sentences:
        _say(f"Warning: {sentence}")


def write_progress(log: str, share: float, step: str) -> None:
    """Note beside a job's log what share of its work is done, and which step it is at."""
    Path(log + _PROGRESS).write_text(f"{share:.4f} {step}", "utf-8")


def read_progress(log: str) -> tuple[float, str] | None:
    """Return the share and the step that a job last noted, or None if they cannot be read."""
    with suppress(OSError, ValueError):  # it may be half written
        share, step = Path(log + _PROGRESS).read_text("utf-8").split(" ", 1)
        return float(share), step
    return None
