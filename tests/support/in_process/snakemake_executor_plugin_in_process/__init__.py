"""An executor that runs each job's script in Snakemake's own process.

Most of a small job's time goes to its imports, which are then paid once for the whole run.
"""

import os
import runpy
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.executors.real import RealExecutor
from snakemake_interface_executor_plugins.settings import CommonSettings, ExecMode

common_settings = CommonSettings(
    non_local_exec=False, implies_no_shared_fs=False, job_deploy_sources=False
)


@contextmanager
def streams_kept():
    """A job sends its output to its log for good, and a plugin's folder joins the path."""
    stderr, path, copies = sys.stderr, sys.path[:], {number: os.dup(number) for number in (1, 2)}
    try:
        yield
    finally:
        sys.stdout.flush()
        sys.stderr, sys.path[:] = stderr, path
        for number, copy in copies.items():
            os.dup2(copy, number)
            os.close(copy)


def run_script(job, config):
    names = ("input", "output", "params", "wildcards", "threads", "log")
    given = SimpleNamespace(config=config, **{name: getattr(job, name) for name in names})
    start = time.perf_counter()
    with streams_kept():
        runpy.run_path(str(Path(str(job.rule.basedir), job.rule.script)), {"snakemake": given})
    if job.benchmark:
        Path(job.benchmark).write_text(f"s\tmax_rss\n{time.perf_counter() - start}\t-\n")


class Executor(RealExecutor):
    cores = 1

    def run_job(self, job):
        self.report_job_submission(info := SubmittedJobInfo(job))
        self.workflow.async_run(job.prepare())
        try:
            if job.rule.script:
                run_script(job, self.workflow.config)
        except SystemExit:
            self.report_job_error(info)
        else:
            self.report_job_success(info)

    def get_python_executable(self):
        return sys.executable

    def get_exec_mode(self):
        return ExecMode.DEFAULT

    def cancel(self):
        """No job outlasts its call."""

    shutdown = cancel
