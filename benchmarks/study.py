"""Every model on the public data sets: python benchmarks/study.py [--also FILE TARGET]...

Each set is downloaded if need be, and goes through the workflow with whole coupons held out.
`lambent compare` then ranks the models. A second call runs only what has changed.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import lambent
from lambent.config import load_config
from lambent.data.named import source_of
from lambent.driver.plan import run_name

ROOT = Path(__file__).resolve().parents[1]
TARGETS = {"epfl-joints": "D", "epfl-laminates": "D", "phm2019": "crack_mm"}


def run(data: str, target: str, folder: Path, effort: str) -> Path:
    settings = [f"efforts={{{effort}: {{protocols: [coupon]}}}}"]
    if source_of(data, target, load_config()).kind != "table":
        settings.append("feature_sets=[refined]")
    command = ["run", data, "--target", target, "--effort", effort, "--out", folder]
    subprocess.run(
        [sys.executable, "-m", "lambent", *command, "--", "--config", *settings], check=True
    )
    return folder


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--also", nargs=2, action="append", default=[], metavar=("FILE", "TARGET"))
    parser.add_argument("--out", type=Path, default=ROOT / "results/study")
    parser.add_argument("--effort", default="quick")
    given = parser.parse_args()
    runs = [
        run(data, target, given.out / run_name(data), given.effort)
        for data, target in (TARGETS | dict(given.also)).items()
    ]
    found = lambent.compare(*runs, out=given.out / "ranks")
    print(*found.sentences, found.ranks.round(2).to_string(index=False), sep="\n")
