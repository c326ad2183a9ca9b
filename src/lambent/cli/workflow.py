"""The commands that work on runs: `lambent run`, `lambent compare` and `lambent ui`."""

import json
import os
import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lambent.config import load_config, workflow_root
from lambent.errors import InputError, refusal
from lambent.files import require_writable

# Snakemake's Slurm executor puts each job's command through a shell without escaping these.
_UNSAFE_FOR_SLURM = "$`'\"\\"


def snakemake_command(arguments: Namespace) -> list[str]:
    """Return the command line that starts Snakemake for `lambent run`."""
    root, settings = workflow_root(), _settings(arguments)
    options = ["--snakefile", str(root / "Snakefile"), "--cores", arguments.cores]
    if arguments.config:
        options += ["--configfile", str(Path(arguments.config).absolute())]
    if arguments.out:
        require_writable(Path(arguments.out, ".snakemake"))
        # Snakemake works inside the folder, so that its records move with it.
        options += ["--directory", str(Path(arguments.out).absolute())]
    if arguments.slurm:
        _refuse_for_slurm(
            [*options, *map(str, settings.values()), "" if arguments.out else str(Path.cwd())]
        )
        options += ["--profile", str(root / "workflow" / "profiles" / "slurm")]
    # Snakemake reads each value as YAML, after stripping any quotes at its very ends.
    pairs = [f"{key}= {json.dumps(value, ensure_ascii=False)} " for key, value in settings.items()]
    extra = list(arguments.snakemake)
    if flag := next((word for word in extra if word in ("--config", "-C")), None):
        # Only the last --config counts, so Lambent's settings join the user's.
        after = extra.index(flag) + 1
        extra[after:after] = pairs
    elif pairs:
        options += ["--config", *pairs]
    # Snakemake's lock outlives a killed run. The workflow takes another, which does not.
    # A flag without a value comes last, so that a target after it is not taken for a setting.
    options += ["--rerun-incomplete", "--nolock"]
    return [sys.executable, "-m", "snakemake", *options, *extra]


def _settings(arguments: Namespace) -> dict[str, Any]:
    """Return the config keys that the command line sets, with their values."""
    from lambent.data.named import is_name  # noqa: PLC0415 (`ui` and `--help` do without it)

    given = {key: getattr(arguments, key) for key in ("data", "target", "effort")}
    settings = {key: value for key, value in given.items() if value}
    config = load_config(arguments.config)
    data = arguments.data or config["data"]
    if arguments.replace:
        settings["replace"] = True
    if arguments.out:
        settings["out"] = "."
        settings["data"] = data if is_name(data) else str(Path(data).resolve())
        if is_name(data):
            settings["downloads"] = str(Path(config["downloads"]).resolve())
    return settings


def _refuse_for_slurm(words: list[str]) -> None:
    for word in words:
        if unsafe := set(word) & set(_UNSAFE_FOR_SLURM):
            cause = f"holds {min(unsafe)}, which Snakemake cannot pass to Slurm"
            raise refusal(word, f"{cause}. Rename it, or set data and target in a --config file")


def _require(command: str, *packages: str) -> None:
    """Refuse a command whose packages are not installed, as on a rig's computer."""
    if lacking := [name for name in packages if not find_spec(name)]:
        raise InputError(
            f"lambent {command} needs {', '.join(lacking)}, which this install lacks. A plain pip "
            "install of Lambent brings all that it needs"
        )


def run(arguments: Namespace) -> int:
    """Replace this process with Snakemake, running the workflow."""
    _require("run", "snakemake", "mlflow", "tensorflow")
    os.execv(sys.executable, snakemake_command(arguments))


def compare(arguments: Namespace) -> int:
    """Compare finished runs, write the page and its tables, and print how the runs differ."""
    from lambent.pipeline.compare import PAGE, compare, default_folder  # noqa: PLC0415

    folders = [arguments.first, *arguments.others]
    out = Path(arguments.out or default_folder(folders))
    print(
        "\n".join([*compare(*folders, out=out).sentences, f"Wrote {out / PAGE}, and its tables."])
    )
    return 0


def ui(arguments: Namespace) -> int:
    """Serve MLflow's interface for a run or a folder of runs."""
    _require("ui", "mlflow")
    from lambent.pipeline.progress import scored_so_far  # noqa: PLC0415
    from lambent.tracking.ui import serve  # noqa: PLC0415

    return serve(Path(arguments.folder or ""), arguments.port, scored_so_far)
