"""What `lambent watch` finds, and what it costs: python benchmarks/watching.py [PART...].

arrays   false alarms, faults and damage on simulated arrays
joints   the smallest crack from which each real joint stays in alarm
cost     a new checkpoint from a cold process, and the page, at NASA's size (simulated)
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from timing import seconds

import lambent
from lambent.simulation.array import Plate
from lambent.simulation.campaign import simulate

# The transducers, and whether only those of opposite halves are joined, as on NASA's coupons.
ARRAYS = [(4, False), (6, False), (6, True), (12, False), (12, True)]
COLDEST_C, WARMEST_C = 18, 30
HEALTHY, EVENTS = 20, 3


def plate_trials(count: int, facing: bool, seed: int, jitter: float) -> dict[str, float]:
    """Six undamaged recordings and then, at any temperature, healthy ones between the events."""
    plate, rng = Plate(count, seed, jitter, facing), np.random.default_rng([seed, count, facing])
    rows = plate.baselines(rng.permutation(np.linspace(COLDEST_C, WARMEST_C, 6)))
    truths: list[tuple[str, str, str]] = []

    def add(
        kind: str, transducer: object = "", path: tuple[int, ...] = (), **state: object
    ) -> None:
        truths.append((kind, str(transducer), "-".join(map(str, path))))
        rows.extend(plate.record(1000 * len(truths), rng.uniform(COLDEST_C, WARMEST_C), **state))

    for _ in range(HEALTHY):
        add("healthy")
    for kind in ["fault", "damage", "both", "cracking"] * EVENTS:
        name, path = int(rng.integers(count)) + 1, plate.paths[rng.integers(len(plate.paths))]
        fault, damage = {name: rng.choice([0.8, 0.6, 0.4])}, {path: 0.85}
        if kind == "fault":
            add(kind, name, couplings=fault)
        elif kind == "damage":
            add(kind, path=path, damage=damage)
        elif kind == "both":
            add(kind, name, path, couplings=fault, damage=damage)
        else:
            add(kind, cracking=0.85)
        add("after")
    table = lambent.watch(pd.DataFrame(rows)).query("cycles > 0").reset_index(drop=True)
    kind, transducer, path = (pd.Series(own) for own in zip(*truths, strict=True))
    named, found = table["transducers"] == transducer, table["alarm"] & (table["path"] == path)
    return {
        "false alarms": table["alarm"][kind.isin(["healthy", "after"])].mean(),
        "falsely named": (~named)[transducer == ""].mean(),
        "fault named": (table["cause"] == "transducer " + transducer)[kind == "fault"].mean(),
        "alarm at a fault": table["alarm"][kind == "fault"].mean(),
        "15% found": found[kind == "damage"].mean(),
        "alarm at both": table["alarm"][kind == "both"].mean(),
        "both told": (found & named)[kind == "both"].mean(),
        "15% on all found": table["alarm"][kind == "cracking"].mean(),
    }


def arrays(given: argparse.Namespace) -> None:
    seeds, shares = range(given.first_seed, given.first_seed + given.plates), {}
    for jitter in given.jitter:
        for count, facing in ARRAYS:
            trials = Parallel(2)(delayed(plate_trials)(count, facing, s, jitter) for s in seeds)
            shares[jitter, count, "facing" if facing else "all pairs"] = pd.DataFrame(trials).mean()
    print(f"Simulated: per cent of the recordings of {given.plates} plates")
    print((100 * pd.DataFrame(shares).T).round(1).to_string())


def joints(given: argparse.Namespace) -> None:
    table = lambent.watch(given.joints).merge(pd.read_csv(given.joints))
    for coupon, rows in table.groupby("coupon"):
        quiet_mm = rows.loc[~rows["alarm"], "crack_mm"].max()
        cracks = rows["crack_mm"]
        print(
            f"{coupon}: {rows['alarm'][cracks == 0].sum()} alarms while uncracked, "
            f"quiet up to {quiet_mm} mm, in alarm from {cracks[cracks > quiet_mm].min()} mm"
        )


def cost(_: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        simulate(folder / "all", seed=0, coupons=1, recordings=150, samples=2000, threads=2)
        listed = [one.entry for one in lambent.read_recordings(folder / "all")]
        manifest = pd.DataFrame(
            {"coupon": one.coupon, "cycles": one.cycles, "file": one.paths[0]} for one in listed
        ).sort_values("cycles", kind="stable")

        def cold(count: int, *more: str) -> float:
            manifest.head(count).to_csv(folder / "manifest.csv", index=False)
            command = [sys.executable, "-m", "lambent", "watch", "manifest.csv", *more]
            return seconds(
                partial(subprocess.run, cwd=folder, check=True, capture_output=True), command
            )

        times = {}
        for last in (6, len(manifest)):
            cold(last - 3, "--out", "watch.csv")
            turns = [cold(count, "--out", "watch.csv") for count in range(last - 2, last + 1)]
            times[f"recording {last}"] = np.median(turns)
        times["no new file, with the page"] = cold(last, "--out", "watch.csv", "--report", "p.html")
        times["no cache"] = cold(last)
        for name, taken in times.items():
            print(
                f"Simulated, {name}: {taken:.1f} s, {taken / times['recording 6']:.2f} of the 6th"
            )
        for name in ("p.html", "watch.csv.lambent-cache"):
            print(f"{name}: {(folder / name).stat().st_size / 1e6:.1f} MB")


PARTS = {"arrays": arrays, "joints": joints, "cost": cost}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--plates", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--jitter", type=float, nargs="+", default=[0.01, 0.02])
    parser.add_argument(
        "--joints",
        type=Path,
        default=Path(__file__).parents[2] / "shared/data/phm2019/manifest.csv",
    )
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)
