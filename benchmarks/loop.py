"""The daily loop beside another commit's, on two cores: python benchmarks/loop.py [PART...]

default  the default run from a fresh checkout, then a figure's edit and a cheap model's edit
fold     one fold of effort=full, with the paper's features

All on the simulated demo. Nothing else should be running.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

ROOT = Path(__file__).resolve().parents[1]
FOLD = ["effort=full", "feature_sets=[paper]", "efforts={full: {protocols: [random], seeds: 1}}"]
# Where to edit, what, and what it becomes at each turn.
EDITS = {
    "a figure's edit": (
        "reporting/run/figures/*.py",
        r'xlabel="R² *", t',
        'xlabel="R²{spaces}", t',
    ),
    "a cheap model's edit": ("models/ridge.py", r"logspace\(-2, 5[.\d]*", "logspace(-2, 5.{turn}"),
}
_TURNS = 3
Row = dict[str, object]


def checkouts(scratch: Path, commit: str) -> dict[str, Path]:
    then, now = scratch / "then", scratch / "now"
    then.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", then], input=archive, check=True)
    for name in ("src", "workflow", "envs", "profiles"):
        shutil.copytree(ROOT / name, now / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "config.yaml"):
        shutil.copy(ROOT / name, now)
    return {commit: then, "now": now}


def memory() -> float:
    """The GB that all processes below this one hold, with shared pages counted once."""
    total = 0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += child.memory_full_info().pss
    return total / 1e9


def timed(checkout: Path, *words: str) -> Row:
    start, used, peak = time.perf_counter(), sum(os.times()[2:4]), 0.0
    run = subprocess.Popen(
        [sys.executable, "-m", "snakemake", "--cores", "2", *words],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout / "src")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    said = None
    while said is None:
        peak = max(peak, memory())
        with suppress(subprocess.TimeoutExpired):
            said = run.communicate(timeout=2)[0]
    if run.returncode:
        raise SystemExit(said[-4000:])
    return {
        "seconds": time.perf_counter() - start,
        "CPU seconds": sum(os.times()[2:4]) - used,
        "lines": said.count("\n"),
        "GB": peak,
    }


def trials(run: Path) -> int:
    return sum(path.read_bytes().count(b"\n") for path in run.glob("work/**/*.jsonl"))


def edit(checkout: Path, files: str, old: str, new: str) -> None:
    (path,) = (
        source
        for source in checkout.glob(f"src/lambent/{files}")
        if re.search(old, source.read_text("utf-8"))
    )
    path.write_text(re.sub(old, new, path.read_text("utf-8")), "utf-8")


def default(versions: dict[str, Path]) -> Iterator[Row]:
    for version, checkout in versions.items():
        row = {"case": "the default run", "version": version} | timed(checkout)
        yield row | {"trials": trials(checkout / "results/demo")}
    for case, (files, old, new) in EDITS.items():
        for turn in range(1, _TURNS + 1):
            for version, checkout in versions.items():
                edit(checkout, files, old, new.format(spaces=" " * turn, turn=turn))
                yield {"case": case, "version": version} | timed(checkout)


def fold(versions: dict[str, Path]) -> Iterator[Row]:
    for version, checkout in versions.items():
        settings = ["--config", "out=fold", *FOLD]
        timed(checkout, "features", *settings)
        row = {"case": "a fold of full", "version": version} | timed(checkout, "predict", *settings)
        yield row | {"trials": trials(checkout / "fold")}


PARTS = {"default": default, "fold": fold}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--against", default="5f28be2", metavar="COMMIT")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        both = checkouts(Path(folder), given.against)
        for part in given.parts:
            found = []
            for row in PARTS[part](both):
                print(f"{row['case']}, {row['version']}: {row['seconds']:.0f} s", flush=True)
                found.append(row)
            rows = pd.DataFrame(found)
            medians = rows.groupby(["case", "version"]).median().stack().unstack("version")
            print(
                medians.assign(ratio=medians["now"] / medians[given.against]).round(2), flush=True
            )
