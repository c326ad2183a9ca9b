"""Do the commands give what another commit's did? python benchmarks/unchanged.py COMMIT

It runs `watch`, `features`, `fit` and `predict` of both on the real sets in --data, and lists
every column that differs.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import lambent

ROOT = Path(__file__).resolve().parents[1]
# Each set of recordings, and its target.
RECORDINGS = {
    "phm2019/manifest.csv": "crack_mm",
    "ice/manifest.csv": "ice_cm",
    "impact/manifest.csv": "damaged",
    "pipe/manifest.parquet": "cycles",
    "nasa": "cycles",
}
FITTED = {"phm2019/manifest.csv": "crack_mm", "epfl/joints.csv": "D"}


def freeze(data: Path, out: Path) -> None:
    tables = {}
    for name, target in RECORDINGS.items():
        tables[f"watch {name}"] = lambent.watch(data / name)
        for features in ("paper", "refined"):
            tables[f"{features} {name}"] = lambent.feature_table(data / name, features, target)
    for name, target in FITTED.items():
        lambent.fit(data / name, out.with_suffix(".lambent"), target)
        tables[f"predict {name}"] = lambent.predict(out.with_suffix(".lambent"), data / name)
    pd.to_pickle(tables, out)


def differing(then: pd.DataFrame, now: pd.DataFrame) -> dict[str, int]:
    """The number of rows that differ in each column."""
    counts = dict.fromkeys(then.columns.symmetric_difference(now.columns), len(now))
    for name in then.columns.intersection(now.columns):
        if then[name].dtype.kind == "f":
            same = np.isclose(then[name], now[name], rtol=1e-9, atol=1e-12, equal_nan=True)
        else:
            same = then[name].astype(str) == now[name].astype(str)
        counts[name] = int((~same).sum())
    return {name: count for name, count in counts.items() if count}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("commit")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--kept", type=Path, default=ROOT / "results/unchanged")
    parser.add_argument("--freeze", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    frozen, fresh = given.kept / f"{given.commit}.pkl", given.kept / "now.pkl"
    given.kept.mkdir(parents=True, exist_ok=True)
    if given.freeze:
        sys.exit(freeze(given.data, frozen))
    if not frozen.exists():
        with tempfile.TemporaryDirectory() as scratch:
            archive = subprocess.check_output(["git", "archive", given.commit], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
            environment = os.environ | {"PYTHONPATH": f"{scratch}/src"}
            subprocess.run([sys.executable, *sys.argv, "--freeze"], env=environment, check=True)
    freeze(given.data, fresh)
    now = pd.read_pickle(fresh)
    for name, table in pd.read_pickle(frozen).items():
        print(f"{name}: {differing(table, now[name]) or 'the same'}")
