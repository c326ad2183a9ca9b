"""One call of Snakemake, from reading the Snakefile to its last words."""

import os
import re
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from snakemake.settings.types import RerunTrigger

from lambent.credentials import without_logins
from lambent.errors import InputError
from lambent.pipeline import handing, memo, warm
from lambent.pipeline.code import script_file
from lambent.pipeline.console import Console, Step
from lambent.pipeline.costs import cost
from lambent.pipeline.digests import PACKAGE
from lambent.pipeline.folder import Folder
from lambent.pipeline.job import failures
from lambent.pipeline.messages import closing, opening
from lambent.pipeline.plan import Plan
from lambent.runs import layout
from lambent.tracking import TRACKING_URI

# For the jobs, and for a plugin that is imported here.
_ENVIRONMENT = {
    "MPLBACKEND": "agg",
    "TF_CPP_MIN_LOG_LEVEL": "2",
    # With it, a product's rounding depends on how much of its shape the graph knows.
    "TF_ENABLE_ONEDNN_OPTS": "0",
}


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        sys.exit(f"Error: {error}")


class Session:
    """`keys` has the key of each copy of the labels or of a feature set that must be made anew."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._started = workflow, time.time()
        # Snakemake logs its command line, and writes the config into each job's script.
        sys.argv[:] = map(without_logins, sys.argv)
        os.environ.update(_ENVIRONMENT | os.environ)
        with _refusing():
            pairs = workflow.config_settings.config_args or ()
            self.plan = plan = Plan(config, workflow.configfiles, pairs)
        os.environ[TRACKING_URI] = plan.config["tracking"]["uri"] or ""
        if PACKAGE.parent.name == "src":
            # A job in a conda environment must find the checkout's code too.
            os.environ["PYTHONPATH"] = os.pathsep.join(
                filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")])
            )
        self.keys: dict[str, str] = {}
        self._console: Console | None = None
        self._warm: warm.Server | None = None
        self.folder = Folder(plan)
        if workflow.is_main_process:
            with _refusing():
                self.folder.take_over()
            self.keys = handing.stale(plan, self.folder.token)
            shown = workflow.output_settings
            if not (shown.dryrun or shown.verbose or shown.printshellcmds):
                self._console = Console()
            if not shown.dryrun:
                self._warm = warm.Server(script_file("draw"))

    @property
    def stale_pieces(self) -> str:
        return "|".join(map(re.escape, self.keys)) or "(?!)"

    def receipt(self, wildcards: Any) -> str:
        """An input function, and so the first code to run once Snakemake has its settings."""
        # It goes by a script's time, which a comment changes. The `code` parameters are exact.
        chosen = self._workflow.dag_settings
        chosen.rerun_triggers = set(chosen.rerun_triggers) - {RerunTrigger.CODE}
        return str(self.folder.receipt)

    def check_folder(self, figure_groups: Iterable[str]) -> None:
        """Once the rules are known."""
        if self._workflow.is_main_process:
            written = [own for rule in self._workflow.rules for own in (*rule.output, *rule.log)]
            with _refusing():
                self.folder.refuse_clashes(written, figure_groups)
            self.folder.forget_lost_outputs()

    def start(self) -> None:
        workflow, plan = self._workflow, self.plan
        jobs = list(workflow.dag.needrun_jobs())
        print(opening(plan, self.folder.record), flush=True)
        with _refusing():
            self.folder.mark()
        for job in jobs:
            self._forget(job)
        plan.note_start(
            [file for job in workflow.dag.jobs for file in job.output],
            [file for job in jobs for file in job.output],
        )
        if self._warm:
            if workflow.local_exec and not workflow.deployment_settings.deployment_method:
                self._warm.open(self._scripts(jobs))
            else:
                self._warm.dismiss()
        quiet = {own.item_to_choice() for own in workflow.output_settings.quiet or ()}
        if self._console:
            shown = [] if quiet & {"all", "rules", "progress"} else jobs
            steps = {job.jobid: self._step(job) for job in shown if job.message}
            self._console.start(steps)

    def _scripts(self, jobs: list[Any]) -> list[str]:
        """Of these jobs, in the order in which they can run."""
        rules = [job.rule for level in self._workflow.dag.toposorted(set(jobs)) for job in level]
        return [f"{rule.basedir}/{rule.script}" for rule in dict.fromkeys(rules) if rule.script]

    def _forget(self, job: Any) -> None:
        """A job that the user forced, or whose output they deleted, must really run."""
        outputs, chosen = list(map(str, job.output)), self._workflow.dag_settings
        asked = chosen.forceall or {*map(str, chosen.forcerun)} & {job.rule.name, *outputs}
        if asked or not all(map(os.path.exists, outputs)):
            memo.forget(outputs)

    def _step(self, job: Any) -> Step:
        run, message = dict(job.wildcards.items()), job.message
        if "seed" in run and len(self.plan.seeds) > 1:
            message += f", seed {run['seed']}"
        if "part" in run and self.plan.parts(run["protocol"]) > 1:
            message += f", part {run['part']}"
        return Step(job.rule.name, message, str(job.log[0]), cost(self.plan, job.rule.name, run))

    def end(self, succeeded: bool) -> None:
        # The scheduler leaves timers to wake itself, and Python would wait a second for them.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        if self._console:
            self._console.end()
        if succeeded:
            print(closing(self.plan), flush=True)
        else:
            print(failures(self.plan.folder / layout.LOGS, self._started), flush=True)
