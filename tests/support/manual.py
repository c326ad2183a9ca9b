"""Runs the commands on a page of the manual."""

import os
import re
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def follow(page, folder, programs=None, **variables):
    """Return what its bash and Python blocks printed. `programs` is the install's bin folder."""
    path = f"{programs or Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = ""
    for shell, code in re.findall(
        r"```(bash|python)\n(.*?)```", (DOCS / page).read_text(), re.DOTALL
    ):
        done = subprocess.run(
            [shell, "-ec" if shell == "bash" else "-c", code],
            cwd=folder,
            env=os.environ | {"PATH": path} | variables,
            text=True,
            errors="replace",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        assert done.returncode == 0, done.stdout[-4000:]
        printed += done.stdout
    return printed
