"""Could the learned model use the adaptive estimator's trees and process instead of its own?

    python benchmarks/history_model.py [--data ../shared/data]

Each candidate learns D from the histories of 6 and of 12 units of a fleet, on the same inputs, and
reads the next 25. The errors and the times are ratios to those of the model in use.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from lambent import Feature
from lambent.maxent import stacking
from lambent.maxent.calibration import folds_of
from lambent.maxent.training import TrainingSet
from lambent.prognosis import history_model as learned
from lambent.prognosis.history import Steps


def steps_of(fleet: pd.DataFrame, names: np.ndarray) -> Steps:
    rows = fleet[fleet["coupon"].isin(names)]
    features = rows.drop(columns=["coupon", "cycles", "life"]).rename(columns=Feature)
    return Steps.of(rows.assign(target=rows["cycles"] / rows["life"]), features)


def by_the_guide(x: np.ndarray, y: np.ndarray, coupons: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return what the trees and the process of the guide predict for the new rows."""
    order = np.random.default_rng(0).permutation(len(x))
    groups = np.unique(coupons[order], return_inverse=True)[1]
    training = TrainingSet(x[order], y[order, None], groups, folds_of(groups), 0, 1)
    stacking.PARTS = ("trees", "process")
    return stacking.learn_stacks(training).whole.guide(new)[:, 0]


def errors(known: Steps, new: Steps) -> dict[str, float]:
    start = time.process_time()
    model = learned.learn(known, is_life=True)
    seconds = time.process_time() - start
    x, x_new = (model.standardised(steps).clip(*model.limits) for steps in (known, new))
    y = (known.target - model.label_mean) / model.label_deviation
    start = time.process_time()
    both = by_the_guide(x, y, known.coupon, x_new)
    guide_seconds = time.process_time() - start
    forest, process = model.forest(x_new).mean(axis=1), model.process(x_new)
    candidates = {
        "without its process": forest,
        "without its forest": process,
        "the guide's trees and process": both,
    }
    rmse = np.sqrt(np.mean((model.read(new)[0] - new.target) ** 2))
    ratios = {
        name: np.sqrt(np.mean((model.label_mean + model.label_deviation * z - new.target) ** 2))
        / rmse
        for name, z in candidates.items()
    }
    return ratios | {"the guide's time": guide_seconds / seconds}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data")
    rows = []
    for path in sorted(parser.parse_args().data.glob("fleets/*.csv")):
        fleet = pd.read_csv(path)
        for seed, count in ((seed, count) for seed in range(4) for count in (6, 12)):
            names = np.random.default_rng(seed).permutation(sorted(fleet["coupon"].unique()))
            known, new = steps_of(fleet, names[:count]), steps_of(fleet, names[count:][:25])
            rows.append({"fleet": path.stem} | errors(known, new))
    print(pd.DataFrame(rows).groupby("fleet").mean().round(2).T)
