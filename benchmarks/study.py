"""Every model on the public data sets: python benchmarks/study.py [--also FILE TARGET]...

Each set is downloaded if need be, and goes through the workflow with whole coupons held out.
`lambent compare` then ranks the models, and the rival with no sensor is scored on the same folds.
A second call runs only what has changed.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np

import lambent
from lambent.config import load_config
from lambent.data.named import source_of
from lambent.driver.plan import run_name
from lambent.evaluation.scores import r2
from lambent.files import read_json
from lambent.prognosis.campaign import Campaign
from lambent.prognosis.clock import from_cycles_alone
from lambent.runs import layout
from lambent.runs.dataset import read_inputs
from lambent.runs.results import read_predictions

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


def without_a_sensor(folder: Path, target: str) -> float:
    """Return the R² of the cycles and the stress alone, on the rows that `monitor` was given."""
    scored = read_predictions(folder).query("model == 'monitor' and seed == 0")
    rows, features = read_inputs(folder, scored["feature_set"].iloc[0], "coupon", plain=False)
    estimates = [
        from_cycles_alone(
            Campaign.of_fold(rows, features, target == "D", fold), rows.loc[fold["test"]]
        )
        for fold in read_json(folder / layout.SPLIT.format(protocol="coupon", seed=0))["folds"]
    ]
    return r2(scored["target"].to_numpy(), np.concatenate(estimates))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--also", nargs=2, action="append", default=[], metavar=("FILE", "TARGET"))
    parser.add_argument("--out", type=Path, default=ROOT / "results/study")
    parser.add_argument("--effort", default="quick")
    given = parser.parse_args()
    targets = TARGETS | dict(given.also)
    runs = [
        run(data, target, given.out / run_name(data), given.effort)
        for data, target in targets.items()
    ]
    found = lambent.compare(*runs, out=given.out / "ranks")
    print(*found.sentences, found.ranks.round(2).to_string(index=False), sep="\n")
    for folder, target in zip(runs, targets.values(), strict=True):
        print(f"{folder.name}, from the cycles alone: R² {without_a_sensor(folder, target):.2f}")
