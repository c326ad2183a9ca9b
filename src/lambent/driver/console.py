"""The display of a run's progress: a bar in a terminal, and otherwise a line for each job.

It filters Snakemake's console by the events that logger plugins get. Snakemake's own log file
keeps everything.
"""

import logging
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from lambent.credentials import without_logins
from lambent.driver.plan import Plan
from lambent.pipeline.job import FAILED, read_progress

# These rules draw bars of their own.
_RULES_WITH_BARS = ("download", "simulate", "unpack", "log_trials", "log_runs", "publish_runs")
# To estimate the time that is left, a job of these rules counts as this many ordinary jobs.
_WEIGHTS = {
    "simulate": 5,
    "search": 10,
    "coupon_search": 10,
    "online": 5,
    "save_models": 3,
    "log_trials": 12,
}
_BAR = "{percentage:3.0f}%|{bar:16}| {elapsed}, {remaining} left | {desc}"


def hide_logins() -> None:
    """Keep a password in the command line out of Snakemake's console and its log file."""

    def redact(record: logging.LogRecord) -> bool:
        if isinstance(command := getattr(record, "cmd", None), str):
            record.cmd = without_logins(command)
        return True

    logger.addFilter(redact)


@dataclass
class Step:
    """A running job and its progress."""

    rule: str
    message: str
    log: str
    progress: tuple[float, str] = (0.0, "")

    @property
    def weight(self) -> int:
        return _WEIGHTS.get(self.rule, 1)


class Console(logging.Filter):
    """A filter that replaces Snakemake's console output with a progress display.

    Until `start` is called, as in a dry run, it hides only the header and the first job counts.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self._plan = plan
        self._counts: dict[str, int] | None = None
        self._running: dict[int, Step] = {}
        self._is_started, self._has_failed, self._begun, self._done = False, False, 0, 0
        self._bar: tqdm | None = None
        self._lock, self._ended = threading.RLock(), threading.Event()

    def attach(self) -> None:
        """Filter the handlers that write to the terminal, unless Snakemake is verbose."""
        for handler in logger.handlers if not logger.isEnabledFor(logging.DEBUG) else ():
            if getattr(handler, "stream", None) in (sys.stdout, sys.stderr):
                handler.addFilter(self)

    def start(self) -> None:
        """Start to show progress, with a bar if stderr is a terminal."""
        self._is_started = True
        if sys.stderr.isatty() and self._counts:
            total = sum(_WEIGHTS.get(rule, 1) * count for rule, count in self._counts.items())
            self._bar = tqdm(total=total, bar_format=_BAR, dynamic_ncols=True, leave=False)
            threading.Thread(target=self._follow, daemon=True).start()

    def end(self) -> None:
        with self._lock:
            self._ended.set()
            if self._bar:
                self._bar.close()

    def filter(self, record: logging.LogRecord) -> bool:
        """Update the display from a log record, and return whether Snakemake should print it."""
        event, facts = getattr(record, "event", None), vars(record)
        if event == LogEvent.RUN_INFO and "stats" in facts and self._counts is None:
            shown = {*self._plan.jobs, "benchmarks", "score_model"}
            self._counts = {rule: n for rule, n in facts["stats"].items() if rule in shown}
            return False
        if not self._is_started:
            return event not in (LogEvent.WORKFLOW_STARTED, LogEvent.RESOURCES_INFO)
        with self._lock:
            if event == LogEvent.JOB_INFO and facts["rule_msg"]:
                self._begin(facts)
            elif event == LogEvent.JOB_FINISHED and facts["job_id"] in self._running:
                self._done += self._running.pop(facts["job_id"]).weight
            elif event == LogEvent.JOB_ERROR and facts["jobid"] in self._running:
                self._fail(self._running.pop(facts["jobid"]))
            elif record.levelno > logging.INFO and not self._is_explained(facts):
                if self._bar:
                    self._bar.clear()
                return True
        return False

    def _is_explained(self, facts: dict[str, Any]) -> bool:
        """Return whether an error says only that a job's script failed, or that the run did."""
        if facts.get("event") == LogEvent.JOB_ERROR:
            return self._has_failed
        return facts.get("exception") == (
            "WorkflowError" if self._ended.is_set() else "RuleException"
        )

    def _begin(self, job: dict[str, Any]) -> None:
        message, wildcards, plan = job["rule_msg"], job["wildcards"], self._plan
        if "seed" in wildcards and len(plan.seeds) > 1:
            message += f", seed {wildcards['seed']}"
        if "part" in wildcards and plan.parts(wildcards["protocol"]) > 1:
            message += f", part {wildcards['part']}"
        rule = job["rule_name"]
        self._running[job["jobid"]] = Step(rule, message, plan.log(rule)[0].format(**wildcards))
        self._begun += 1
        if self._bar is None:
            total = f"/{sum(self._counts.values())}" if self._counts else ""
            tqdm.write(f"[{self._begun}{total}] {message}", sys.stderr)

    def _fail(self, step: Step) -> None:
        self._has_failed = True
        line = f"Failed: {step.message}."
        if not Path(step.log + FAILED).exists():
            line = f"Stopped: {step.message}. It was interrupted, crashed or ran out of memory."
        tqdm.write(f"{line} Its log is {Path(step.log).absolute()}", sys.stderr)

    def _follow(self) -> None:
        while not self._ended.wait(0.5):
            with self._lock:
                if self._bar and not self._ended.is_set():
                    self._draw(self._bar, list(self._running.values()))

    def _draw(self, bar: tqdm, running: list[Step]) -> None:
        if not running or any(step.rule in _RULES_WITH_BARS for step in running):
            return
        for step in running:
            step.progress = read_progress(step.log) or step.progress
        bar.n = min(self._done + sum(job.weight * job.progress[0] for job in running), bar.total)
        step = max(running, key=lambda job: job.weight)
        (stage, _, case), within = step.message.partition(":"), step.progress[1]
        others = f" (+{len(running) - 1})" if len(running) > 1 else ""
        bar.set_description_str(
            f"{stage}{', ' if within else ''}{within}{others}{':' if case else ''}{case}"
        )
