"""One call of Snakemake, from reading the Snakefile to the closing message.

Reading the Snakefile writes nothing. Only `start` and `end` do, which a dry run never reaches.
"""

import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from lambent.credentials import without_logins
from lambent.driver import guards, messages
from lambent.driver.console import Console, hide_logins
from lambent.driver.plan import Plan
from lambent.driver.record import RepeatBundle, recorded_config
from lambent.driver.stamps import Stamps
from lambent.errors import InputError, refusal
from lambent.evaluation.fits import KEYS
from lambent.pipeline.job import CALL, FAILED
from lambent.runs import layout
from lambent.runs.environment import PACKAGE, commit
from lambent.runs.progress import Progress, end_progress, start_progress, written_at
from lambent.runs.results import remove_placeholders
from lambent.tracking import TRACKING_URI

# These variables are set for the jobs, and for any plugin that this process imports.
_ENVIRONMENT = {
    "MPLBACKEND": "agg",
    "TF_CPP_MIN_LOG_LEVEL": "2",
    # With oneDNN, a product's rounding depends on how much of its shape the graph knows.
    "TF_ENABLE_ONEDNN_OPTS": "0",
    # Or glibc returns each freed matrix to the system, which costs a fit a third of its time.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    # A job on a cluster reads the Snakefile again, and inherits this.
    CALL: f"{os.getpid()}-{time.time_ns()}",
}


@contextmanager
def _refusing() -> Iterator[None]:
    """Turn an InputError into an exit with its message, and no traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(f"Error: {error}")


class Session:
    """One call of Snakemake, with its plan, its stamps, its console and its lock on the folder.

    `is_main` is false where another workflow imports this one, since Snakemake then calls neither
    `start` nor `end`.
    """

    def __init__(self, config: Mapping[str, Any], files: Sequence[Path], is_main: bool) -> None:
        os.environ.update(_ENVIRONMENT | os.environ)
        hide_logins()
        path = sys.path[:]
        with _refusing():
            self.plan = plan = Plan(config, files, [word for word in sys.argv if "=" in word])
            self.bundle, self.identity = RepeatBundle(plan), guards.data_identity(plan)
            guards.refuse_clashes(plan, self.bundle)
            guards.refuse_other_results(plan, self.identity)
            if plan.retuned and not is_main:
                raise InputError("config: retune works only where Lambent is the main workflow")
        sys.path[:] = path  # the jobs inherit it, and each must find only its own plugin's folder
        os.environ[TRACKING_URI] = plan.config["tracking"]["uri"] or ""
        if PACKAGE.parent.name == "src":
            # A job in a conda environment must find the checkout's code too.
            paths = [str(PACKAGE.parent), os.getenv("PYTHONPATH")]
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        self.stamps, self._console = Stamps(plan), Console(plan)
        self._lock = FileLock(plan.folder / layout.RUN_LOCK, blocking=False)
        self._scored = self._scored_at()
        if is_main:
            self.stamps.renew(os.environ[CALL], self.bundle)
            self._console.attach()

    def _scored_at(self) -> dict[str | None, int]:
        """Return when the job that scores each model last ran, and under None the report's job.

        These are the times of their logs, since `--touch` changes those of their outputs.
        """
        plan = self.plan
        logs: dict[str | None, str] = {None: plan.log("write_report")[1]}
        for model in plan.config["models"]:
            logs[model] = plan.log("score_model")[1].format(model=model)
        return {name: written_at(Path(log)) for name, log in logs.items()}

    def script_config(self) -> dict[str, Any]:
        """Return the config for the scripts. Paths reach them here, so a move reruns nothing."""
        config, uri = self.plan.config, os.environ[TRACKING_URI]
        return config | {
            "out": str(self.plan.folder),
            "tracking": config["tracking"] | {"uri": without_logins(uri)},
            "data_path": self.plan.data_path,
            "public_files": self.plan.downloads,
            "plugin_sources": self.bundle.sources,
            "plugin_data_files": self.bundle.data,
        }

    def start(self) -> None:
        """Lock the run's folder, print the opening message, and note that the run has started."""
        plan, folder = self.plan, self.plan.folder
        with _refusing():
            try:
                self._lock.acquire()  # the system releases it, however this process ends
            except Timeout:
                raise refusal(folder.resolve(), "is in use by a run that is still going") from None
            print(messages.opening(plan), flush=True)
            self.stamps.write()
            plan.fingerprints.write(plan.folder / layout.DIGESTS)
            start_progress(folder, self._progress())
        for cause in (folder / layout.LOGS).rglob(f"*.log{FAILED}"):
            cause.unlink()
        self._console.start()

    def _progress(self) -> Progress:
        """Return the fits that the run will have, so that `lambent ui` can show finished ones."""
        plan = self.plan
        jobs = [
            job for job in plan.fits(*plan.config["models"]) if job["protocol"] not in plan.curve
        ]
        runs = [
            [layout.FITTED.format(**job) for job in parts]
            for _, parts in groupby(jobs, lambda job: [job[key] for key in KEYS])
        ]
        record = {"name": plan.name, "commit": commit(), "config": recorded_config(plan)}
        return Progress(
            record
            | {
                "code": plan.digests(),
                "source": self.identity | {"folder": str(plan.folder.resolve())},
            },
            runs,
        )

    def end(self, succeeded: bool) -> None:
        """Close the progress display and print the closing message."""
        plan = self.plan
        self._console.end()
        skipped = remove_placeholders(plan.folder)
        if not succeeded:
            print(messages.failures(plan), flush=True)
            return
        summary = written_at(plan.folder / layout.SUMMARY)
        reported = [plan.path(layout.ROWS), plan.path(layout.PREDICTIONS)]
        reported += plan.files(layout.FITTED, plan.fits(*plan.config["models"]))
        is_current = all(0 < written_at(Path(file)) <= summary for file in reported)
        if is_current:
            end_progress(plan.folder)
        with suppress(OSError):
            same_data = plan.plugin_data_digests() == plan.plugin_data
            if same_data and RepeatBundle(plan).sources == self.bundle.sources:
                new = [name for name, at in self._scored_at().items() if at != self._scored[name]]
                scored = list(filter(None, new))
                print(messages.closing(plan, None in new, is_current, scored, skipped), flush=True)
                return
        print("\nA plugin changed during the run, so its results are out of date. Run it again.")
