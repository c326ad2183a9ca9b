"""The commands, their arguments and their help."""

import argparse
from dataclasses import dataclass
from typing import Any

from lambent import __version__

Argument = tuple[str, dict[str, Any]]
# Exit statuses 1 and 2 are taken, by a bad input and by a bad command line.
ALARM_STATUS, UNDECIDED_STATUS = 3, 4


@dataclass(frozen=True)
class Command:
    """One command's purpose, examples and arguments, as its `--help` shows them."""

    purpose: str
    examples: list[str]
    arguments: list[Argument]


def _value(name: str, metavar: str, purpose: str, **options: Any) -> Argument:
    return name, {"metavar": metavar, "help": purpose, **options}


def _switch(name: str, purpose: str) -> Argument:
    return name, {"action": "store_true", "help": purpose}


_DATA_HELP = (
    "demo, epfl-joints, epfl-laminates, phm2019, nasa, a manifest, a feature table, NASA's "
    "archive or folder, or a folder that the config's files describes"
)
_DATA = _value("data", "DATA", _DATA_HELP)
_MODEL = _value("model", "MODEL", "a file that lambent fit wrote")
_TARGET = _value(
    "--target", "COLUMN", "what to predict (default: D, the share of life spent)", default="D"
)
_CONFIG = _value("--config", "FILE.yaml", "overrides keys of the default config")
_EITHER = {"action": argparse.BooleanOptionalAction, "help": "default: whichever fits better"}
_JSON = _switch("--json", "print the result as JSON")

_COMMANDS = {
    "plan": Command(
        "say when each mode of the config's laminate would arrive, and which frequency to drive",
        ["--config test.yaml", '--layup "[0/90]2s" --frequency-khz 100 200 300'],
        [
            _CONFIG,
            _value("--out", "FILE.csv", "a row for each path, frequency and mode"),
            _value("--report", "FILE.html", "the page; with neither, plan.csv and plan.html"),
            _value("--layup", "LAYUP", "a name or such as [0/90]2s (default: all of the config's)"),
            _value(
                "--frequency-khz",
                "KHZ",
                "default: round ones up to the higher modes",
                type=float,
                nargs="+",
            ),
            _value("--periods", "N", "of the burst (default: 5)", type=float, default=5),
            _JSON,
        ],
    ),
    "check": Command(
        "say what the data holds and what is wrong with it",
        ["manifest.csv", "recordings/ --json"],
        [
            _DATA,
            _value("--target", "COLUMN", "check this label too"),
            _value("--report", "FILE.html", "a page with each channel's gate and window"),
            _value("--manifest", "FILE.csv", "write the manifest that the config's files makes"),
            _CONFIG,
            _JSON,
        ],
    ),
    "watch": Command(
        "follow a test from the coupon's own undamaged recordings, with no model and no labels",
        [
            "manifest.csv --out watch.csv --report watch.html",
            "manifest.csv --out watch.csv --fail-on-alarm",
            "recordings/ --config test.yaml --out watch.csv --follow --fail-on-limit",
            "machine.csv --column stiffness",
        ],
        [
            _value("data", "DATA", "phm2019, a manifest, a folder, or with --column a table"),
            _value(
                "--out", "FILE.csv", "a row for each recording; a rerun then reads only new files"
            ),
            _value("--report", "FILE.html", "a page with the index, the map and the traces"),
            _switch(
                "--fail-on-alarm",
                f"exit with status {ALARM_STATUS} if a coupon's last checkpoint shows damage, "
                f"or else with {UNDECIDED_STATUS} if one is undecided",
            ),
            _switch(
                "--fail-on-limit",
                f"exit with status {ALARM_STATUS} once one of the config's watch.limits is passed, "
                f"or else with {UNDECIDED_STATUS} if one cannot be judged",
            ),
            _switch(
                "--follow",
                f"judge each checkpoint as it lands, until status {ALARM_STATUS} or Ctrl-C",
            ),
            _value("--column", "COLUMN", "give the trend of this column, in place of the waves'"),
            _CONFIG,
            _JSON,
        ],
    ),
    "fit": Command(
        "learn a model from labelled coupons",
        ["manifest.csv --target crack_mm --out crack.lambent"],
        [
            _DATA,
            _value("--out", "MODEL", "the file to write", required=True),
            _TARGET,
            _value(
                "--features",
                "{paper,refined}",
                "default: refined",
                default="refined",
                choices=("paper", "refined"),
            ),
            _value("--held-out", "FILE.csv", "the estimates behind the scores, with the target"),
            _CONFIG,
            _JSON,
        ],
    ),
    "predict": Command(
        "estimate the damage of new coupons",
        [
            "crack.lambent new.csv --out estimates.csv --report estimates.html",
            "crack.lambent new.csv --out estimates.csv --limit 5",
        ],
        [
            _MODEL,
            _DATA,
            _value("--out", "FILE.csv", "a row for each recording", required=True),
            _value("--report", "FILE.html", "a page for each coupon"),
            _value(
                "--limit", "VALUE", "count the cycles until the target reaches this", type=float
            ),
            _value(
                "--within",
                "N",
                "add the chance of failing, or of reaching the limit, in N cycles",
                type=float,
            ),
            _value("--stress", "VALUE", "the amplitude to come (default: the last)", type=float),
            _CONFIG,
            _JSON,
        ],
    ),
    "update": Command(
        "add newly labelled coupons to a model, and learn it again",
        ["crack.lambent finished.csv"],
        [_MODEL, _DATA, _CONFIG, _JSON],
    ),
    "sn": Command(
        "fit an S–N curve, with its fatigue limit and the lives that a design can rest on",
        ["lives.csv --figure sn.png"],
        [
            _value("table", "TABLE", "a row for each coupon, with its stress, cycles and runout"),
            _value(
                "--figure", "FILE.png", "the curve, its band and the coupons, as PNG, PDF or SVG"
            ),
            _JSON,
        ],
    ),
    "pod": Command(
        "estimate the probability of detection, and the sizes a50, a90 and a90/95",
        [
            "flaws.csv --size crack_mm --response index --threshold 0.12 --figure pod.png",
            "flaws.csv --size crack_mm --hit alarm",
        ],
        [
            _value("table", "TABLE", "a row for each inspection; rows may share a coupon"),
            _value("--size", "COLUMN", "the flaws' sizes; 0 means none", required=True),
            _value("--response", "COLUMN", "the signal that grows with a flaw"),
            _value("--threshold", "VALUE", "the response above which a flaw is found", type=float),
            _value("--hit", "COLUMN", "whether each flaw was found, in place of a response"),
            _value("--censored", "VALUE", "the responses' floor and ceiling", type=float, nargs=2),
            ("--log-size", _EITHER),
            ("--log-response", _EITHER),
            _value("--out", "FILE.csv", "the curve and its bound"),
            _value("--figure", "FILE.png", "their drawing, as PNG, PDF or SVG"),
            _JSON,
        ],
    ),
    "features": Command(
        "write the feature table",
        ["manifest.csv --target crack_mm --out features.parquet"],
        [
            _DATA,
            _value("--out", "FILE.parquet", "Parquet, or CSV if it ends in .csv", required=True),
            _TARGET,
            _value(
                "--features",
                "SET",
                "paper (the default), refined, or a plugin of the config",
                default="paper",
            ),
            _CONFIG,
            _JSON,
        ],
    ),
    "run": Command(
        "run the paper's comparison; what follows -- goes to Snakemake",
        [
            "",
            "epfl-joints",
            "manifest.csv --target crack_mm",
            "nasa --effort full --cores 16",
            "-- --dry-run",
            "-- features",
        ],
        [
            _value("data", "DATA", f"{_DATA_HELP} (default: demo)", nargs="?"),
            _value("--out", "DIR", "the run's folder (default: results/<name>)"),
            _value("--target", "COLUMN", "what to predict (default: D)"),
            _value("--effort", "EFFORT", "smoke, quick (the default) or full"),
            _value("--cores", "N", "default: all", default="all"),
            _switch("--replace", "replace the folder's results of other data or another target"),
            _switch("--slurm", "submit the jobs to Slurm"),
            _CONFIG,
        ],
    ),
    "compare": Command(
        "say how finished runs differ, and test each model's change on the same rows",
        ["results/base results/ablation --out results/change"],
        [
            _value("first", "DIR", "the run that the others are compared with"),
            _value("others", "DIR", "another run's folder", nargs="+"),
            _value("--out", "DIR", "for the page and the tables (default: <first>_vs_<other>)"),
        ],
    ),
    "ui": Command(
        "open runs in MLflow, on this machine only",
        ["", "results/demo --port 5001"],
        [
            _value(
                "folder",
                "DIR",
                "a run's folder, or a folder of runs (default: all here or in results/)",
                nargs="?",
            ),
            _value("--port", "PORT", "default: 5000", type=int, default=5000),
        ],
    ),
}


def parser() -> argparse.ArgumentParser:
    """Build the parser of `lambent`, with a subparser for each command."""
    root = argparse.ArgumentParser(
        "lambent",
        description="Estimate fatigue damage from Lamb-wave recordings.",
        epilog="Try: lambent run --effort smoke. Each command's --help has examples.",
    )
    root.add_argument("--version", action="version", version=f"lambent {__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in _COMMANDS.items():
        examples = [f"  lambent {name} {example}".rstrip() for example in command.examples]
        subparser = commands.add_parser(
            name,
            help=command.purpose,
            description=command.purpose[0].upper() + command.purpose[1:] + ".",
            epilog="\n".join(["examples:", *examples]),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        for argument, options in command.arguments:
            subparser.add_argument(argument, **options)
    return root
