"""A copy of the project to run Snakemake in, and to edit."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
KERNELS = "src/lambent/maxent/__pycache__"
_PROFILE = str(Path(__file__).with_name("in_process"))
# With these, Snakemake runs the jobs in its own process, one at a time.
IN_PROCESS = {"SNAKEMAKE_PROFILE": _PROFILE, "PYTHONPATH": _PROFILE, "OMP_NUM_THREADS": "1"}


class Checkout:
    def __init__(self, folder):
        self.folder = folder
        for name in ("src", "workflow", "envs", "profiles"):
            shutil.copytree(ROOT / name, folder / name)
        # All copies share numba's cache, so that no kernel is compiled twice.
        shutil.rmtree(folder / KERNELS, ignore_errors=True)
        if (ROOT / KERNELS).is_dir():
            (folder / KERNELS).symlink_to(ROOT / KERNELS)
        for name in ("Snakefile", "config.yaml"):
            shutil.copy2(ROOT / name, folder)

    def start(self, *words, module="snakemake", output=subprocess.DEVNULL, apart=True):
        """With `apart`, each job has its own process, as it has for a user."""
        variables = {} if apart else IN_PROCESS
        paths = filter(None, [str(self.folder / "src"), variables.get("PYTHONPATH")])
        return subprocess.Popen(
            [sys.executable, "-m", module, *map(str, words)],
            cwd=self.folder,
            env=os.environ | variables | {"PYTHONPATH": os.pathsep.join(paths)},
            stdout=output,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            # A shell makes its background jobs ignore Ctrl-C, and children would inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def run(self, *words, module="snakemake", status=0, apart=False):
        process = self.start(*words, module=module, output=subprocess.PIPE, apart=apart)
        printed = process.communicate()[0]
        assert process.returncode == status, printed[-4000:]
        return printed

    def planned(self, *words):
        """What a run would do: each job's message, up to its first colon or comma."""
        return set(re.findall(r"^Job \d+: ([^:,\n]+)", self.run("--dry-run", *words), re.MULTILINE))

    @contextmanager
    def edited(self, name, old="\n", new="\n_EDITED = True\n"):
        path = self.folder / name
        before, stat = path.read_text(), path.stat()
        assert old in before
        path.write_text(new.join(before.rsplit(old, 1)))
        try:
            yield
        finally:
            path.write_text(before)
            os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
