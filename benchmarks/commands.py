"""Each command's seconds on a small and a tenfold input: python benchmarks/commands.py [NAME...]

The data is simulated. The command line starts a new process, and Python is timed after its
imports. `run` has no function, and `ui` does not end. Nothing else should be running.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import seconds

import lambent
from lambent.simulation.array import Plate

DATA, MODEL = "manifest.csv", "model.lambent"
# Each command's words, and the same call from Python.
COMMANDS = {
    "plan": (
        "--config panel.yaml --report p.html",
        lambda: lambent.plan("panel.yaml", report="p.html"),
    ),
    "check": (DATA, lambda: lambent.check(DATA)),
    "features": (
        f"{DATA} --features refined --out f.csv",
        lambda: lambent.feature_table(DATA, "refined").to_csv("f.csv"),
    ),
    "watch": (f"{DATA} --report w.html", lambda: lambent.watch(DATA, report="w.html")),
    "fit": (f"{DATA} --out {MODEL}", lambda: lambent.fit(DATA, MODEL)),
    "predict": (
        f"{MODEL} new.csv --out e.csv --report e.html",
        lambda: lambent.predict(MODEL, "new.csv", "e.csv", "e.html"),
    ),
    "update": ("updated.lambent new.csv", lambda: lambent.update("updated.lambent", "new.csv")),
    "sn": ("lives.csv --figure sn.png", lambda: lambent.sn_curve("lives.csv", "sn.png")),
    "pod": (
        "flaws.csv --size size --response response --threshold 2",
        lambda: lambent.pod("flaws.csv", "size", "response", 2),
    ),
    "run": ("table.csv --target y --effort smoke --out run --config run.yaml", None),
    "compare": ("run run --out compared", lambda: lambent.compare("run", "run", out="compared")),
}
NEEDS = {"predict": "fit", "update": "fit", "compare": "run"}


def write_coupon(name: int, checkpoints: int) -> pd.DataFrame:
    """Write a file for each of a coupon's three paths at each checkpoint, and return its rows."""
    plate, life, rows = Plate(3, seed=name), 100_000 + 17_000 * name, []
    for spent in np.linspace(0, 1, checkpoints):
        for row in plate.record(round(spent * life), 24, cracking=1 - spent / 2):
            file = f"{name}_{row['cycles']}_{row['actuator']}_{row['sensor']}.csv"
            signals = [
                row["interval_s"] * np.arange(1000),
                row.pop("excitation"),
                row.pop("signal"),
            ]
            np.savetxt(file, np.transpose(signals), "%.6g", ",", header="time,ch1,ch2", comments="")
            rows.append(row | {"coupon": f"C{name}", "file": file, "life": life})
    return pd.DataFrame(rows)


def write_inputs(size: int) -> None:
    """For each unit of size: 60 recordings, 20 lives, 40 flaws, 120 rows and about 6 paths."""
    rng = np.random.default_rng(size)
    pd.concat(write_coupon(name, 10 * size) for name in range(6)).to_csv(DATA, index=False)
    write_coupon(6, 10 * size).to_csv("new.csv", index=False)
    stress = rng.uniform(200, 400, 20 * size)
    cycles = np.rint(1e5 * (stress / 300) ** -9 * rng.lognormal(0, 0.5, len(stress)))
    lives = {"stress": stress, "cycles": cycles.clip(max=2e6), "runout": cycles > 2e6}
    pd.DataFrame(lives).to_csv("lives.csv", index=False)
    flaws = pd.DataFrame({"size": np.geomspace(0.3, 10, 40 * size)})
    flaws["response"] = flaws["size"] * rng.lognormal(0, 0.3, len(flaws))
    flaws.to_csv("flaws.csv", index=False)
    table = pd.DataFrame(rng.normal(size=(120 * size, 4)), columns=list("abcd")).eval(
        "y = a + b**2"
    )
    table.assign(coupon=table.index % 6).to_csv("table.csv", index=False)
    places = {n + 1: rng.uniform(0, 300, 2).tolist() for n in range(round(3.7 * size**0.5))}
    panel = {"layups": {"skin": "[0/90]2s"}, "geometry": {"sensors_mm": places}}
    Path("panel.yaml").write_text(json.dumps(panel))
    Path("run.yaml").write_text(json.dumps({"models": ["wknn", "maxent_adaptive", "mean"]}))


def by_command_line(name: str) -> None:
    words = [sys.executable, "-m", "lambent", name, *COMMANDS[name][0].split()]
    if (done := subprocess.run(words, capture_output=True, text=True)).returncode:
        raise SystemExit(done.stdout + done.stderr)


def timed(name: str) -> dict[str, float]:
    ways = {"command line": partial(by_command_line, name), "Python": COMMANDS[name][1]}
    times = {}
    for way, call in ways.items():
        if name == "update":
            shutil.copy(MODEL, "updated.lambent")
        times[way] = seconds(call) if call else np.nan
    return times


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", default=list(COMMANDS))
    asked = parser.parse_args().names
    names = [name for name in COMMANDS if name in asked or name in map(NEEDS.get, asked)]
    found = {}
    for size in (1, 10):
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            write_inputs(size)
            for name in names:
                if size == 1 and COMMANDS[name][1]:
                    timed(name)  # it imports and compiles
                found[name, f"{size}×"] = timed(name)
    print(pd.DataFrame(found).T.unstack().loc[names].round(2).to_string(na_rep=""))
