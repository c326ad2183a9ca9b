"""What a run shows as it goes: a bar in a terminal, and else a line a job.

It filters Snakemake's console. Snakemake's own log keeps everything.
"""

import logging
import sys
import threading
from collections.abc import Mapping
from typing import NamedTuple

from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from lambent.pipeline.job import read_progress

_PREAMBLE = (LogEvent.WORKFLOW_STARTED, LogEvent.RESOURCES_INFO, LogEvent.RUN_INFO)
_CHATTER = ("Assuming unrestricted", "Building DAG", "Using shell", "Conda environments: ignored")
# What the closing words say better.
_REPEATS = ("CalledProcessError", "At least one job did not complete")
_INTERRUPTED = ("Terminating processes on user request", "died with <Signals.SIGINT")
# These draw bars of their own.
_OWN_BARS = ("download", "simulate", "unpack", "record", "publish")
_BAR = "{percentage:3.0f}%|{bar:16}| {elapsed}, {remaining} left | {desc}"


class Step(NamedTuple):
    """`cost` is a guess at its time, in any unit."""

    rule: str
    message: str
    log: str
    cost: float


class Console(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._steps: Mapping[int, Step] | None = None
        self._running: dict[int, tuple[float, str]] = {}
        self._started, self._done = 0, 0.0
        self._interrupted = False
        self._bar: tqdm | None = None
        self._lock, self._ended = threading.RLock(), threading.Event()
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self)

    def start(self, steps: Mapping[int, Step]) -> None:
        """`steps` are the jobs to run, by their numbers."""
        self._steps = steps
        if sys.stderr.isatty() and steps:
            total = sum(step.cost for step in steps.values())
            self._bar = tqdm(total=total, bar_format=_BAR, dynamic_ncols=True, leave=False)
            threading.Thread(target=self._follow, daemon=True).start()

    def end(self) -> None:
        with self._lock:
            self._ended.set()
            if self._bar:
                self._bar.close()

    def filter(self, record: logging.LogRecord) -> bool:
        event, facts = getattr(record, "event", None), vars(record)
        text = record.getMessage()
        if self._steps is None:
            return event not in _PREAMBLE and not text.startswith(_CHATTER)
        with self._lock:
            self._interrupted |= any(words in text for words in _INTERRUPTED)
            step = self._steps.get(facts.get("jobid", facts.get("job_id", -1)))
            if step and event == LogEvent.JOB_INFO:
                self._started += 1
                self._running[facts["jobid"]] = (0.0, "")
                if self._bar is None:
                    self._say(f"[{self._started}/{len(self._steps)}] {step.message}")
            elif step and event == LogEvent.JOB_FINISHED:
                self._running.pop(facts["job_id"], None)
                self._done += step.cost
            elif step and event == LogEvent.JOB_ERROR and not facts.get("rule_msg"):
                if self._running.pop(facts["jobid"], None):
                    failed = f"Failed: {step.message}. Its log is {step.log}"
                    self._say(f"Stopped: {step.message}" if self._interrupted else failed)
            elif record.levelno > logging.INFO and not any(words in text for words in _REPEATS):
                if self._bar:
                    self._bar.clear()
                return True
        return False

    def _say(self, line: str) -> None:
        tqdm.write(line, sys.stderr)

    def _follow(self) -> None:
        while not self._ended.wait(0.5):
            with self._lock:
                if self._bar and self._steps and not self._ended.is_set():
                    self._draw(self._bar, self._steps)

    def _draw(self, bar: tqdm, steps: Mapping[int, Step]) -> None:
        for number, last in self._running.items():
            self._running[number] = read_progress(steps[number].log) or last
        running = [(steps[number], *progress) for number, progress in self._running.items()]
        if not running or any(step.rule in _OWN_BARS for step, _, _ in running):
            return
        bar.n = min(self._done + sum(step.cost * share for step, share, _ in running), bar.total)
        step, _, within = max(running, key=lambda own: own[0].cost)
        stage, _, case = step.message.partition(":")
        others = f" (+{len(running) - 1})" * (len(running) > 1)
        bar.set_description_str(
            f"{stage}{', ' * bool(within)}{within}{others}{':' * bool(case)}{case}"
        )
