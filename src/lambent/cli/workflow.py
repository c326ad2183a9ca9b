"""`lambent run` and `lambent ui`."""

import json
import os
import sys
from argparse import Namespace
from pathlib import Path

from lambent.config import load_config, workflow_root
from lambent.tracking.ui import find_run, serve


def snakemake_command(arguments: Namespace) -> list[str]:
    root, settings = workflow_root(), {}
    for key in ("data", "target", "effort"):
        if value := getattr(arguments, key):
            settings[key] = value
    options = ["--snakefile", str(root / "Snakefile"), "--cores", arguments.cores]
    options += (
        ["--profile", str(root / "workflow" / "profiles" / "slurm")] if arguments.slurm else []
    )
    config = load_config(arguments.config)
    if arguments.config:
        options += ["--configfile", str(Path(arguments.config).absolute())]
    if arguments.out:
        # Snakemake works inside the folder, so that its records move with it.
        options += ["--directory", str(Path(arguments.out).absolute())]
        data = settings.get("data", config["data"])
        settings |= {
            "out": ".",
            "data": data if data in ("demo", "nasa") else str(Path(str(data)).resolve()),
        }
    # Snakemake reads each value as YAML, and keeps only the last --config.
    pairs = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in settings.items()]
    extra = list(arguments.snakemake)
    if flag := next((word for word in extra if word in ("--config", "-C")), None):
        extra[extra.index(flag) + 1 : extra.index(flag) + 1] = pairs
    elif pairs:
        options += ["--config", *pairs]
    # Outputs are written whole or not at all, so a job that was cut off can simply run again.
    # A flag without a value comes last, so that a target after it is not taken for a setting.
    options += ["--quiet", "host", "reason", "--scheduler", "greedy", "--rerun-incomplete"]
    return [sys.executable, "-m", "snakemake", *options, *extra]


def run(arguments: Namespace) -> int:
    os.execv(sys.executable, snakemake_command(arguments))


def ui(arguments: Namespace) -> int:
    serve(find_run(arguments.folder and Path(arguments.folder)), arguments.port)
