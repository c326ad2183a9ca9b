"""What `lambent watch` finds, and what it costs: python benchmarks/watching.py [PART...].

real     the verdicts on the real sets, in one table (the default)
arrays   false alarms, faults and damage on simulated arrays
cost     a new checkpoint from a cold process, and the page, at NASA's size (simulated)
places   how far off the map is on simulated rings, and how often its error holds
long     one more recording after 100, 2,000 and 10,000, by a call and under --follow (simulated)
trend    the warning of the end on real composite coupons
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import count as counting
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from timing import seconds

import lambent
from lambent.commands import api
from lambent.simulation.array import Plate
from lambent.simulation.campaign import simulate

VERDICTS = ["clear", "undecided", "damage"]
# For each real set, its states and the rows of its manifest that are in each.
STATES = {
    "ice": {"bare": "ice_cm == 0", "iced": "ice_cm > 0"},
    "impact": {"intact": "damaged == 0", "delaminated": "damaged == 1"},
    "phm2019": {
        "uncracked": "crack_mm == 0",
        "under 4.5 mm": "0 < crack_mm < 4.5",
        "from 4.5 mm": "crack_mm >= 4.5",
    },
}
# The transducers, and whether only those of opposite halves are joined, as on NASA's coupons.
ARRAYS = [(4, False), (8, False), (12, True)]
COLDEST_C, WARMEST_C = 18, 30
HEALTHY, PIPE_HEALTHY = 20, 199


def real(given: argparse.Namespace) -> None:
    """A coupon's first checkpoint is its baseline, and is not counted."""
    counts = {}
    for name, states in STATES.items():
        if not (manifest := given.data / name / "manifest.csv").exists():
            sys.exit(f"{manifest} does not exist. Give the folder of the real sets with --data.")
        table = lambent.watch(manifest).merge(pd.read_csv(manifest))
        table = table[table["cycles"] > table.groupby("coupon")["cycles"].transform("min")]
        for state, condition in states.items():
            counts[name, state] = table.query(condition)["verdict"].value_counts()
    pipe = pd.read_parquet(given.data / "pipe/manifest.parquet")
    order = np.sort(pipe["cycles"].unique())
    for baselines in (50, 6):
        table = lambent.watch(pipe.assign(baseline=pipe["cycles"].isin(order[:baselines])))
        verdicts = table.sort_values("cycles")["verdict"]
        counts[f"pipe, {baselines}", "healthy"] = verdicts[baselines:PIPE_HEALTHY].value_counts()
        counts[f"pipe, {baselines}", "damaged"] = verdicts[PIPE_HEALTHY:].value_counts()
    print("Real recordings after the baseline, by verdict")
    print(pd.DataFrame(counts).T.reindex(columns=VERDICTS).fillna(0).astype(int).to_string())


def plate_trials(count: int, facing: bool, seed: int, jitter: float) -> pd.DataFrame:
    """Six baselines and then, at any of their temperatures, healthy recordings and each change."""
    plate = Plate(count, seed, jitter, facing=facing)
    rng = np.random.default_rng([seed, count, facing])
    rows = plate.baselines(rng.permutation(np.linspace(COLDEST_C, WARMEST_C, 6)))
    some = [plate.paths[place] for place in rng.permutation(len(plate.paths))[: count // 2]]
    spot = 120 * np.sqrt(rng.random()) * np.exp(2j * np.pi * rng.random())
    changes = {
        "a transducer loses 70%": {"couplings": {int(rng.integers(count)) + 1: 0.3}},
        "one path loses 15%": {"damage": {some[0]: 0.85}},
        "all paths lose 20%": {"cracking": 0.8},
        "some paths gain 60%": {"damage": dict.fromkeys(some, 1.6)},
        "some paths are 4 µs late": {"delays_us": dict.fromkeys(some, 4)},
        "one slow packet loses 70%": {"delamination": {some[0]: 0.3}},
        "an echo of 40%": {"echo": (spot.real, spot.imag, 0.4)},
    }
    states = [*["healthy"] * HEALTHY, *(state for name in changes for state in (name, "healthy"))]
    for cycles, state in enumerate(states, 1):
        rows += plate.record(cycles, rng.uniform(COLDEST_C, WARMEST_C), **changes.get(state, {}))
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "config.yaml")
        config.write_text(json.dumps({"geometry": {"sensors_mm": plate.sensors_mm}}))
        table = lambent.watch(pd.DataFrame(rows), config=config).query("cycles > 0")
    miss_mm = np.hypot(table["peak_x_mm"] - spot.real, table["peak_y_mm"] - spot.imag)
    return table.assign(state=states, placed=miss_mm < 25)[["state", "verdict", "placed"]]


def arrays(given: argparse.Namespace) -> None:
    seeds = range(given.first_seed, given.first_seed + given.plates)
    for jitter in given.jitter:
        shares = {}
        for count, facing in ARRAYS:
            table = pd.concat(
                Parallel(2)(delayed(plate_trials)(count, facing, s, jitter) for s in seeds)
            )
            name = f"{count}{' facing' * facing}"
            for verdict in VERDICTS[1:]:
                shares[name, verdict] = (
                    table["verdict"].eq(verdict).groupby(table["state"], sort=False).mean()
                )
            shares[name, "damage"]["the echo is within 25 mm"] = table.query(
                "state == 'an echo of 40%'"
            )["placed"].mean()
        print(f"Simulated: per cent of the recordings of {given.plates} plates, jitter {jitter:g}")
        print((100 * pd.concat(shares, axis=1)).round(1).to_string(na_rep=""))


def place_trial(layup: str | None, kind: str, seed: int) -> dict[str, float]:
    plate, rng = Plate(8, seed, layup=layup), np.random.default_rng(seed)
    spot = 120 * np.sqrt(rng.random()) * np.exp(2j * np.pi * rng.random())
    change = {"echo": (spot.real, spot.imag, 0.4)}
    if kind == "an echo on half":
        change["echo_on"] = [plate.paths[place] for place in rng.permutation(28)[:14]]
    elif kind == "dimmed paths":
        at = {name: complex(*place) for name, place in plate.sensors_mm.items()}
        detours = {
            (a, b): abs(at[a] - spot) + abs(at[b] - spot) - abs(at[a] - at[b])
            for a, b in plate.paths
        }
        change = {"damage": {path: 1 - 0.5 * np.exp(-mm / 5) for path, mm in detours.items()}}
    rows = plate.baselines(np.linspace(COLDEST_C, WARMEST_C, 6)) + plate.record(1, 24, **change)
    config = {"geometry": {"sensors_mm": plate.sensors_mm}}
    last = lambent.watch(pd.DataFrame(rows), config=config).iloc[-1]
    miss_mm = abs(complex(last["peak_x_mm"], last["peak_y_mm"]) - spot)
    if np.isnan(miss_mm):
        return {"placed": 0}
    scores = {
        "placed": 1,
        "within 20 mm": miss_mm < 20,
        "within its error": miss_mm < last["place_error_mm"],
    }
    return scores | {"miss (mm)": miss_mm, "error (mm)": last["place_error_mm"]}


def places(given: argparse.Namespace) -> None:
    seeds, scores = range(given.first_seed, given.first_seed + given.plates), {}
    for layup in (None, "[0_2/±45]s", "[0/90]2s"):
        for kind in ("an echo", "an echo on half", "dimmed paths"):
            trials = Parallel(2)(delayed(place_trial)(layup, kind, seed) for seed in seeds)
            scores[layup or "isotropic", kind] = pd.DataFrame(trials).astype(float).mean()
    print("Simulated rings of eight, as means\n", pd.DataFrame(scores).T.round(2).to_string())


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


def long(_: argparse.Namespace) -> None:
    plate, times = Plate(2, seed=0), {}
    with tempfile.TemporaryDirectory() as scratch:
        (rig := Path(scratch, "rig")).mkdir()
        config, out, page = (Path(scratch, name) for name in ("c.yaml", "watch.csv", "watch.html"))
        config.write_text(json.dumps({"files": {"pattern": "{cycles}.csv"}}))
        command = [sys.executable, "-m", "lambent", "watch", rig, "--config", config, "--out", out]
        cycles = counting()

        def land() -> int:
            row = plate.record(count := next(cycles), 24, cracking=1 - count / 30_000)[0]
            signals = [row["interval_s"] * np.arange(1000), row["excitation"], row["signal"]]
            np.savetxt(
                rig / f"{count}.csv",
                np.transpose(signals),
                "%.6g",
                ",",
                header="time,ch1,ch2",
                comments="",
            )
            return count

        for last in (100, 2000, 10_000):
            while land() < last:
                pass
            time.sleep(3)  # as in a real test, the files are no longer new
            call = partial(subprocess.run, check=True, capture_output=True)
            call(command)
            calls = [land() and seconds(call, command) for _ in range(5)]
            results = api.follow(rig, out, None, config, None)
            turns = [land() and seconds(lambda: next(results).write()) for _ in range(6)]  # noqa: B023
            call([*command, "--report", page])
            times[last] = np.median(calls), np.median(turns[1:]), page.stat().st_size / 1e6
    table = pd.DataFrame(times, ["a call (s)", "--follow (s)", "the page (MB)"]).T
    print("Simulated: one more recording after this many")
    print(table.assign(**{"a call, over the first": table.iloc[:, 0] / table.iloc[0, 0]}).round(2))


def trend(given: argparse.Namespace) -> None:
    nasa = "nasa-features/checkpoints_150khz_loaded.csv"
    for name, column in (
        ("epfl/joints.csv", "stiffness_loss"),
        ("epfl/laminates.csv", "stiffness_loss"),
        (nasa, "stiffness_loss"),
        (nasa, "rms_median36"),
    ):
        rows = pd.read_csv(given.data / name)
        rows["warns"] = lambent.watch(rows, column=column)["trend"] == "accelerating"
        failed = rows[rows["runout"] == "no"] if "runout" in rows else rows
        last = failed.dropna(subset=column).groupby("coupon")["warns"].last()
        early = rows.query("cycles < 0.4 * life")["warns"].mean()
        print(f"{name}, {column}: {last.sum()} of {len(last)} at the end, {early:.1%} before 40%")


PARTS = {
    "real": real,
    "arrays": arrays,
    "places": places,
    "cost": cost,
    "long": long,
    "trend": trend,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=["real"])
    parser.add_argument("--plates", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--jitter", type=float, nargs="+", default=[0.01])
    parser.add_argument(
        "--data",
        type=Path,
        default=Path(__file__).parents[2] / "shared/data",
    )
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)
