"""A rehearsal at NASA's size, on a simulated archive: python benchmarks/rehearsal.py FOLDER.

It needs 20 GB of disk. Name parts after FOLDER to run only those:

extract  the features against a bare loadmat loop
largest  each model's dearest trial of effort=full
fold     one whole fold of effort=full, a model at a time
whole    the workflow from the archive to MLflow, under all protocols with short searches
growth   the demo against ten times the demo
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from speed import seconds
from threadpoolctl import threadpool_limits

from lambent.baselines.history import History
from lambent.commands.measuring import dataset_of
from lambent.config import load_config
from lambent.data.archive import unpack
from lambent.data.reading import Reading
from lambent.data.source import Source, resolve
from lambent.features.coupon import measure_coupon
from lambent.features.gaps import column_medians, gaps_filled
from lambent.models.base import Task, load_model
from lambent.models.catalogue import card
from lambent.models.scalers import scaled
from lambent.schema import Entry
from lambent.signals.settings import SignalSettings
from lambent.simulation.archive import write_archive


def recordings(folder: Path) -> Source:
    if not (folder / "recordings").exists():
        if not (folder / "nasa-simulated.zip").exists():
            write_archive(folder / "nasa-simulated.zip", threads=2)
        unpack([folder / "nasa-simulated.zip"], folder / "recordings")
    return resolve(folder / "recordings", "D", load_config())


def process(*words: object) -> tuple[float, float]:
    """Seconds, and the peak memory in GB of the largest process, of a Lambent command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "lambent", *map(str, words)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def extract(folder: Path) -> None:
    coupons = list(recordings(folder).coupons.values())
    bare = one = 0.0
    with threadpool_limits(1):
        for entries in coupons:  # in turns, so that both meet the same cache and load
            bare += sum(seconds(loadmat, entry.paths[0]) for entry in entries)
            one += seconds(measured, entries)
        with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
            two = seconds(lambda: list(pool.map(measured, coupons)))
    print(
        f"{sum(map(len, coupons))} files: loadmat {bare:.1f} s, both feature sets {one:.1f} s "
        f"({one / bare:.2f}x)"
    )
    print(f"Two processes: {two:.1f} s ({two / one:.2f} of one)")
    taken, peak = process(
        "run", folder / "recordings", "--out", folder / "run", "--cores", 2, "--", "-F", "features"
    )
    print(f"Through Snakemake on two cores: {taken:.1f} s, largest job {peak:.2f} GB")


def measured(entries: list[Entry]) -> None:
    measure_coupon(
        Reading().in_turn(entries), entries, Reading().give_up, History(SignalSettings())
    )


def largest(folder: Path) -> None:
    config = load_config()
    dataset = dataset_of(recordings(folder), "D", config)
    rows = dataset.rows.sample(frac=1, random_state=0).index.to_numpy()
    train, validation = rows[:1047], rows[1047:1271]
    x = dataset.features["paper"].to_numpy()
    x = scaled("standard", gaps_filled(x, column_medians(x[train])), train)
    y = (dataset.rows["target"] / dataset.rows["target"].std()).to_numpy()
    for name, search in config["efforts"]["full"]["search"].items():
        model = load_model(name)
        # The top of each size, and the bottom of each penalty, which lets trees grow most.
        dearest = {
            key: int(span.high) if span.whole else span.low
            for key, span in model.space(*x[train].shape).items()
        }
        task = Task(
            x=x[train],
            y=y[train],
            ranking=np.arange(x.shape[1]),
            validation=(x[validation], y[validation]),
            parameters=dearest,
            budget=search["budget"],
        )
        with threadpool_limits(1):
            print(f"{name} at {dearest}: {seconds(model.fit, task):.1f} s", flush=True)


def fold(folder: Path) -> None:
    recordings(folder)
    options = ["run", folder / "recordings", "--out", folder / "run", "--effort", "full"]
    options += ["--cores", 1, "--"]
    for feature_set in ("paper", "refined"):
        settings = ["--config", "efforts={full: {protocols: [random], seeds: 1}}"]
        settings += [f"feature_sets=[{feature_set}]"]
        process(*options, "features", *settings)
        taken, peak = process(*options, "scale", *settings)
        print(f"{feature_set}, scaling and ranking: {taken:.0f} s, {peak:.2f} GB", flush=True)
        for model in (
            model_name for model_name in load_config()["models"] if not card(model_name).by_coupon
        ):
            taken, peak = process(*options, "predict", *settings, f"models=[{model}]")
            print(f"{feature_set}, {model}: {taken:.0f} s, {peak:.2f} GB", flush=True)


def whole(folder: Path) -> None:
    recordings(folder)
    options = ["--out", folder / "whole", "--effort", "smoke", "--cores", 1, "--", "--config"]
    protocols = "protocols: [random, checkpoint, coupon, layup], coupon_folds: 12"
    taken, peak = process(
        "run", folder / "nasa-simulated.zip", *options, f"efforts={{smoke: {{{protocols}}}}}"
    )
    size = sum(path.stat().st_size for path in (folder / "whole").rglob("*") if path.is_file())
    print(f"The whole workflow: {taken:.0f} s, largest job {peak:.2f} GB, {size / 1e9:.1f} GB kept")


def growth(folder: Path) -> None:
    for coupons in (12, 120):
        options = ["run", "--out", folder / f"demo{coupons}", "--effort", "smoke"]
        options += ["--cores", 2, "--"]
        settings = [
            "--config",
            f"efforts={{smoke: {{demo: {{coupons: {coupons}, recordings: 42}}}}}}",
        ]
        settings += ["models=[lightgbm,wknn,maxent,maxent_adaptive]", "feature_sets=[paper]"]
        for stage in ("recordings", "features", "predict", "all"):
            taken, peak = process(*options, stage, *settings)
            print(
                f"{42 * coupons} recordings, up to {stage}: {taken:.0f} s, largest job "
                f"{peak:.2f} GB",
                flush=True,
            )


PARTS = {"extract": extract, "largest": largest, "fold": fold, "whole": whole, "growth": growth}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    given = parser.parse_args()
    for part in given.parts:
        # Each in a new process, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(PARTS[part], given.folder).result()
