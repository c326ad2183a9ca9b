"""`lambent ui` as a real server on loopback."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import requests
from browser import free_port


def until(condition, seconds=120):
    for _ in range(5 * seconds):
        with suppress(requests.ConnectionError):
            if result := condition():
                return result
        time.sleep(0.2)
    raise TimeoutError


@contextmanager
def lambent_ui(folder, log, port=None):
    """Yield the server's address and the link that it printed."""
    port = port or free_port()
    address = f"http://127.0.0.1:{port}"
    with log.open("w") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", "lambent", "ui", folder, "--port", str(port)],
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        until(lambda: server.poll() is not None or f"{address}/#" in log.read_text())
        assert server.poll() is None, log.read_text()
        assert requests.get(f"{address}/health", timeout=30).ok
        yield (
            address,
            next(line for line in log.read_text().splitlines() if line.startswith(address)),
        )
        server.terminate()
        server.wait(60)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()
