"""`damage` on units never seen, through `lambent.fit` and `lambent.predict` with default settings.

    python benchmarks/coupons.py [--data ../shared/data] [--against COMMIT]

The data folder holds `phm2019/manifest.csv`, `phm2019-corrected/features.csv`, and `fleets/` with
a feature table a fleet. With `--against`, that commit is scored and timed in the same run.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import lambent

ROOT = Path(__file__).resolve().parents[1]
STATE = {"prediction": "damage", "lower": "damage_lower", "upper": "damage_upper"}


def estimates(table: pd.DataFrame, training: list, testing: list, target: str) -> pd.DataFrame:
    """Fit on some units and predict others, which are given neither their label nor their life."""
    new = table[table["coupon"].isin(testing)]
    with tempfile.TemporaryDirectory() as scratch:
        known, unknown, model = (Path(scratch, name) for name in ("a.csv", "b.csv", "model"))
        table[table["coupon"].isin(training)].to_csv(known, index=False)
        new.drop(columns=[target, "life"], errors="ignore").to_csv(unknown, index=False)
        lambent.fit(known, model, target)
        found = lambent.predict(model, unknown)
    if "damage" not in found:  # a commit that has a state only for D
        found = found.rename(columns=STATE)
    facts = new.filter(["life", target]).rename(columns={target: "target"})
    return found.join(facts.reset_index(drop=True))


def each_held_out(table: pd.DataFrame, target: str) -> pd.DataFrame:
    names = list(table["coupon"].unique())
    others = {name: [other for other in names if other != name] for name in names}
    return pd.concat(
        [estimates(table, others[name], [name], target) for name in names], ignore_index=True
    )


def crack_scores(found: pd.DataFrame) -> dict[str, float]:
    misses, widths = (
        found["damage"] - found["target"],
        found["damage_upper"] - found["damage_lower"],
    )
    return {
        "R²": 1 - np.mean(misses**2) / found["target"].var(ddof=0),
        "RMSE (mm)": np.sqrt(np.mean(misses**2)),
        "coverage": found["target"].between(found["damage_lower"], found["damage_upper"]).mean(),
        "median width (mm)": widths.median(),
        "unbounded": np.isinf(widths).mean(),
    }


def life_scores(found: pd.DataFrame) -> dict[str, float]:
    """The late figures are over the second half of each life, as shares of that life."""
    spent = found["cycles"] / found["life"]
    late = found[spent >= 0.5]
    left, last = (
        late["life"] - late["cycles"],
        found.loc[found.groupby("coupon")["cycles"].idxmax()],
    )
    return {
        "RMSE of D": np.sqrt(np.mean((found["damage"] - spent) ** 2)),
        "late error": ((late["remaining_cycles"] - left).abs() / late["life"]).mean(skipna=False),
        "late coverage": left.between(late["remaining_lower"], late["remaining_upper"]).mean(),
        "late width": ((late["remaining_upper"] - late["remaining_lower"]) / late["life"]).median(),
        "allows another life at the end": (last["remaining_upper"] > last["life"]).mean(),
    }


def fleet_scores(table: pd.DataFrame) -> dict[str, float]:
    """The mean over three seeds of fitting on 6 units and on 12, and predicting the next 25."""
    scores = []
    for seed in range(3):
        names = list(np.random.default_rng(seed).permutation(sorted(table["coupon"].unique())))
        for count in (6, 12):
            found = estimates(table, names[:count], names[count : count + 25], "D")
            scores.append(life_scores(found))
    return pd.DataFrame(scores).mean().to_dict()


def simulated_scores(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Each coupon of the demo held out, beside the estimate that knows only the cycle count."""
    lives = table.groupby("coupon")["cycles"].max()
    found = each_held_out(table.drop(columns="D").assign(life=table["coupon"].map(lives)), "D")
    methods = {"simulated": found}
    if "caution" in found:
        from lambent.prognosis.life import life_from_cycles  # noqa: PLC0415

        blind = []
        for name, coupon_rows in found.groupby("coupon"):
            cycles, others = coupon_rows["cycles"].to_numpy(float), lives.drop(name).to_numpy()
            low, life, high = (life_from_cycles(cycles, others, q) for q in (0.05, 0.5, 0.95))
            left = {"cycles": life, "lower": low, "upper": high}
            left = {f"remaining_{key}": value - cycles for key, value in left.items()}
            blind.append(coupon_rows.assign(damage=cycles / life, **left))
        methods["simulated, cycle count alone"] = pd.concat(blind)

    def hits(rows: pd.DataFrame, at: float) -> float:
        later = rows[(rows["cycles"] / rows["life"]).between(at, 1, "left")].sort_values("cycles")
        first = later.drop_duplicates("coupon")
        return (
            (first["remaining_cycles"] / (first["life"] - first["cycles"]) - 1).abs() <= 0.2
        ).mean()

    return {
        name: life_scores(rows) | {f"α-λ at {at:.0%}": hits(rows, at) for at in (0.25, 0.5, 0.75)}
        for name, rows in methods.items()
    }


def phm_manifest(data: Path) -> pd.DataFrame:
    table = pd.read_csv(data / "phm2019/manifest.csv")
    return table.assign(file=[(data / "phm2019" / file).resolve() for file in table["file"]])


def all_scores(data: Path, demo: Path) -> dict[str, dict[str, float]]:
    joints = each_held_out(phm_manifest(data), "crack_mm")
    corrected = each_held_out(pd.read_csv(data / "phm2019-corrected/features.csv"), "crack_mm")
    scores = {"phm2019": crack_scores(joints), "phm2019-corrected": crack_scores(corrected)}
    for fleet in sorted(data.glob("fleets/*.csv")):
        scores[fleet.stem] = fleet_scores(pd.read_csv(fleet))
    return scores | simulated_scores(pd.read_parquet(demo))


def times(data: Path, versions: dict[str, dict[str, str]], scratch: Path) -> pd.DataFrame:
    """Seconds for each command in a new process: the median of seven, the versions taking turns."""
    table, rows = phm_manifest(data), []
    table[table["coupon"] == "T4"].to_csv(scratch / "new.csv", index=False)
    commands = {
        "fit": [
            "fit",
            data / "phm2019/manifest.csv",
            "--target",
            "crack_mm",
            "--out",
            scratch / "m",
        ],
        "predict": ["predict", scratch / "m", scratch / "new.csv", "--out", scratch / "out.csv"],
    }
    for _ in range(7):
        for version, environment in versions.items():
            for name, words in commands.items():
                start = time.perf_counter()
                command = [sys.executable, "-m", "lambent", *words]
                subprocess.run(command, env=environment, check=True, capture_output=True)
                rows.append((name, version, time.perf_counter() - start))
    seconds = pd.DataFrame(rows, columns=["command", "version", "s"])
    return seconds.pivot_table("s", "command", "version", "median", sort=False)


def compare(given: argparse.Namespace, scratch: Path) -> None:
    demo, versions = scratch / "demo.parquet", {"now": dict(os.environ)}
    features = ["features", "demo", "--features", "refined", "--out", demo]
    subprocess.run([sys.executable, "-m", "lambent", *features], check=True, capture_output=True)
    if given.against:
        archive = subprocess.check_output(["git", "archive", given.against], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        versions[given.against] = os.environ | {"PYTHONPATH": str(scratch / "src")}
    scores = {}
    for version, environment in versions.items():
        command = [sys.executable, __file__, "--data", given.data, "--demo", demo]
        found = json.loads(subprocess.check_output(command, env=environment))
        scores[version] = pd.Series(
            {(a, b): v for a, set_scores in found.items() for b, v in set_scores.items()}
        )
    print(pd.concat(scores, axis=1).round(3).to_string(na_rep=""))
    seconds = times(given.data, versions, scratch)
    if given.against:
        seconds["ratio"] = seconds["now"] / seconds[given.against]
    print(seconds.round(2).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--demo", type=Path, help=argparse.SUPPRESS)  # scores one version
    given = parser.parse_args()
    if given.demo:
        print(json.dumps(all_scores(given.data, given.demo)))
    else:
        with tempfile.TemporaryDirectory() as folder:
            compare(given, Path(folder))
