"""Parses the command line, and turns a bad input into one clear line."""

import argparse
import io
import json
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from lambent import __version__
from lambent.errors import InputError

_DATA = "demo, nasa, a manifest, a feature table, or NASA's archive or folder"
_ARGUMENTS: dict[str, dict[str, Any]] = {
    "data": {"metavar": "DATA", "help": _DATA},
    "model": {"metavar": "MODEL", "help": "a file that lambent fit wrote"},
    "--target": {
        "metavar": "COLUMN",
        "default": "D",
        "help": "what to predict (default: D, the share of life spent)",
    },
    "--config": {"metavar": "FILE.yaml", "help": "overrides keys of the default config"},
    "--json": {"action": "store_true", "help": "print the result as JSON"},
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "lambent",
        description="Estimate fatigue damage from Lamb-wave recordings.",
        epilog="Try: lambent run --effort smoke. Each command's --help has examples.",
    )
    parser.add_argument("--version", action="version", version=f"lambent {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, purpose: str, examples: list[str], *shared: str
    ) -> argparse.ArgumentParser:
        own = commands.add_parser(
            name,
            help=purpose,
            description=purpose[0].upper() + purpose[1:] + ".",
            epilog="examples:"
            + "".join(f"\n  lambent {name} {example}".rstrip() for example in examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        for argument in shared:
            own.add_argument(argument, **_ARGUMENTS[argument])
        return own

    sets = ("paper", "refined")
    own = command(
        "check",
        "say what the data holds and what is wrong with it",
        ["manifest.csv", "recordings/ --json"],
        "data",
        "--config",
        "--json",
    )
    own.add_argument("--target", metavar="COLUMN", help="check this label too")

    own = command(
        "fit",
        "learn a model from labelled coupons",
        ["manifest.csv --target crack_mm --out crack.lambent"],
        "data",
        "--target",
        "--config",
        "--json",
    )
    own.add_argument("--out", metavar="MODEL", required=True, help="the file to write")
    own.add_argument("--features", choices=sets, default="refined", help="default: refined")

    own = command(
        "predict",
        "estimate the damage of new coupons",
        ["crack.lambent new.csv --out estimates.csv --report estimates.html"],
        "model",
        "data",
        "--config",
        "--json",
    )
    own.add_argument("--out", metavar="FILE.csv", required=True, help="a row for each recording")
    own.add_argument("--report", metavar="FILE.html", help="a page for each coupon")

    command(
        "update",
        "add newly labelled coupons to a model",
        ["crack.lambent finished.csv"],
        "model",
        "data",
        "--config",
        "--json",
    )

    own = command(
        "features",
        "write the feature table",
        ["manifest.csv --target crack_mm --out features.parquet"],
        "data",
        "--target",
        "--config",
        "--json",
    )
    own.add_argument(
        "--out", metavar="FILE.parquet", required=True, help="Parquet, or CSV if it ends in .csv"
    )
    own.add_argument("--features", choices=sets, default="paper", help="default: paper")

    examples = [
        "",
        "manifest.csv --target crack_mm",
        "nasa --effort full --cores 16",
        "-- --dry-run",
        "-- features",
    ]
    own = command(
        "run", "run the paper's comparison; what follows -- goes to Snakemake", examples, "--config"
    )
    own.add_argument("data", metavar="DATA", nargs="?", help=f"{_DATA} (default: demo)")
    own.add_argument("--out", metavar="DIR", help="the run's folder (default: results/<name>)")
    own.add_argument("--target", metavar="COLUMN", help="what to predict (default: D)")
    own.add_argument("--effort", metavar="EFFORT", help="smoke, quick (the default) or full")
    own.add_argument("--cores", metavar="N", default="all", help="default: all")
    own.add_argument("--slurm", action="store_true", help="submit the jobs to Slurm")

    own = command(
        "ui", "open a run in MLflow, on this machine only", ["", "results/demo --port 5001"]
    )
    own.add_argument(
        "folder", metavar="DIR", nargs="?", help="a run's folder (default: the latest)"
    )
    own.add_argument("--port", type=int, default=5000, help="default: 5000")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    words = list(sys.argv[1:] if argv is None else argv)
    cut = words.index("--") if words[:1] == ["run"] and "--" in words else len(words)
    arguments = _parser().parse_args(words[:cut], argparse.Namespace(snakemake=words[cut + 1 :]))
    home = "workflow" if arguments.command in ("run", "ui") else "recordings"
    try:
        return int(getattr(import_module(f"lambent.cli.{home}"), arguments.command)(arguments))
    except BrokenPipeError:
        return 141
    except (InputError, OSError, MemoryError) as error:
        cause = str(error) or "There is not enough memory."
        if getattr(arguments, "json", False):
            print(json.dumps({"ok": False, "error": cause}))
        print(f"Error: {cause}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
