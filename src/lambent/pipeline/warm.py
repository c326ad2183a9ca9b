"""A process that imports the libraries once, and forks for each job on this machine.

A job hands its script over and waits. Where that is not safe, the job runs the script itself.
"""

import ast
import atexit
import gc
import json
import multiprocessing
import os
import runpy
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Client, Connection, wait
from pathlib import Path
from typing import Any

_ADDRESS = "LAMBENT_WARM"
# Snakemake sets these for each job, and libraries read them as they are imported.
_THREADS = (
    "OMP_NUM_THREADS", "GOTO_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS",
)  # fmt: skip


class Server:
    """It imports for the script `likely` at once, while Snakemake plans. It ends with this process.

    Only on Linux is it safe to fork with these libraries loaded.
    """

    def __init__(self, likely: Path) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        if sys.platform != "linux":
            return
        # The temporary folder may be full, or its path too long for a socket.
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            folder = tempfile.mkdtemp(prefix="lambent-")  # which only this user can enter
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            self._address = f"{folder}/socket"
            listener.bind(self._address)
            listener.listen(socket.SOMAXCONN)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno()), likely],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                env=os.environ | dict.fromkeys(_THREADS, "1"),
            )
            atexit.register(self.dismiss)

    def open(self, scripts: list[str]) -> None:
        """Take jobs from now on. Meanwhile it imports for the `scripts` to come."""
        if self._process and (pipe := self._process.stdin):
            with suppress(OSError):  # it was killed, and the jobs run by themselves
                pipe.write(f"{json.dumps(scripts)}\n".encode())
                pipe.flush()
                atexit.register(self._process.communicate)
                os.environ[_ADDRESS] = self._address

    def dismiss(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()


def hand_over(modules: list[str], has_plugin: bool) -> int | None:
    """Run this script there, after its imports and `modules`. Return its status, or None if not."""
    if not (address := os.environ.pop(_ADDRESS, None)):
        return None
    try:
        server = Client(address)
        server.send((sys.argv[0], modules, has_plugin, dict(os.environ)))
        if not server.recv():
            return None
    except (OSError, EOFError):
        return None
    with suppress(OSError, EOFError):
        return int(server.recv())
    return -1


def _preload(script: str, modules: list[str]) -> None:
    with suppress(Exception):  # the job meets the fault again, and reports it
        nodes = ast.walk(ast.parse(Path(script).read_bytes()))
        imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
        exec(compile(ast.Module([*imports], []), script, "exec"), {})
        for name in modules:
            import_module(name)
    gc.freeze()  # so that no child copies these pages by collecting them


def _run(script: str, environment: dict[str, str], job: Connection) -> None:
    def end_with_the_job() -> None:
        wait([job])
        os._exit(1)

    threading.Thread(target=end_with_the_job, daemon=True).start()
    gc.enable()
    os.environ.clear()
    os.environ.update(environment)
    if numpy := sys.modules.get("numpy"):
        numpy.random.seed()
    multiprocessing.set_start_method(None, force=True)
    runpy.run_path(script, run_name="__main__")


def _serve(listener: socket.socket, likely: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    _preload(likely, [])
    ahead = json.loads(sys.stdin.readline() or "[]")
    forking = multiprocessing.get_context("fork")
    running: dict[int, tuple[multiprocessing.process.BaseProcess, Connection]] = {}
    always: list[Any] = [sys.stdin, listener]
    # It imports only beside a running job, since the next one must wait for an import to end.
    while sys.stdin not in (ready := wait([*always, *running], 0 if ahead and running else None)):
        if not ready:
            _preload(ahead.pop(0), [])
        for sentinel in running.keys() & ready:
            child, job = running.pop(sentinel)
            child.join()
            with suppress(OSError), job:
                job.send(child.exitcode)
        if listener in ready:
            with suppress(OSError, EOFError):
                job = Connection(listener.accept()[0].detach())
                script, modules, has_plugin, environment = job.recv()
                # A user's code may set TensorFlow up in its own way, or load a rival to it.
                job.send(fits := not (has_plugin and "tensorflow" in sys.modules))
                if fits:
                    _preload(script, modules)
                    child = forking.Process(target=_run, args=(script, environment, job))
                    child.start()
                    running[child.sentinel] = (child, job)
    for child, _ in running.values():
        child.kill()
        child.join()


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2])
    os._exit(0)  # tearing the libraries down would take a second
