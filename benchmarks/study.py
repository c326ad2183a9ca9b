"""Every model on every real data set: python benchmarks/study.py [--data ../shared/data]

Each set goes through the workflow with whole coupons held out, and `lambent compare` ranks them.
A second call runs only what has changed.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import lambent

ROOT = Path(__file__).resolve().parents[1]
# Each set's file, and its target.
SETS = {
    "phm2019": ("phm2019/manifest.csv", "crack_mm"),
    "phm2019-corrected": ("phm2019-corrected/features.csv", "crack_mm"),
    "xjtu": ("fleets/xjtu.csv", "D"),
    "nca": ("fleets/nca.csv", "D"),
}


def run(data: Path, target: str, folder: Path, effort: str) -> Path:
    settings = [f"efforts={{{effort}: {{protocols: [coupon]}}}}"]
    if data.stem == "manifest":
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
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--out", type=Path, default=ROOT / "results/study")
    parser.add_argument("--effort", default="quick")
    given = parser.parse_args()
    runs = [
        run(given.data / file, target, given.out / name, given.effort)
        for name, (file, target) in SETS.items()
    ]
    found = lambent.compare(*runs, out=given.out / "ranks")
    print(*found.sentences, found.ranks.round(2).to_string(index=False), sep="\n")
