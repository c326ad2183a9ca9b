"""The estimators' speed beside another commit's, the two taking turns on one thread."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from nearness import heaviest_rank
from sklearn.neighbors import KNeighborsRegressor
from tables import DEMO, splits_of
from threadpoolctl import threadpool_limits
from timing import seconds, table

from lambent import AdaptiveMaxEntRegressor, MaxEntRegressor

_TURNS = 3


def measures(uci: Path, demo: Path) -> dict[str, float]:
    concrete, found = next(splits_of("concrete", uci, demo)), {}
    adaptive = AdaptiveMaxEntRegressor().fit(*table(1000, 3)).fit(*table(60, 90))
    found["fit, concrete (s)"] = seconds(adaptive.fit, concrete.x_train, concrete.y_train)
    for columns, factors in (("correlated", 12), ("independent", 0)):
        x, y = table(1492, 530, factors)
        models = {"paper": MaxEntRegressor().fit(x[300:], y[300:])}
        if factors:
            found["fit, 1192 x 530 (s)"] = seconds(adaptive.fit, x[300:], y[300:])
            models["adaptive"] = adaptive
        knn = KNeighborsRegressor(weights="distance", algorithm="brute").fit(x[300:], y[300:])
        for name, model in models.items():
            ours, theirs = (seconds(one.predict, x[:300], repeats=15) for one in (model, knn))
            found[f"prediction over kNN, {name}, {columns}"] = ours / theirs
    if demo.exists():
        scores = []
        for split in splits_of(DEMO, uci, demo):
            misses = adaptive.fit(split.x_train, split.y_train).predict(split.x_test) - split.y_test
            scores.append(
                [
                    misses.dot(misses) / len(misses),
                    heaviest_rank(adaptive, split.x_train, split.x_test),
                ]
            )
        mse, found["heaviest neighbour's rank, demo"] = np.mean(scores, axis=0)
        found["RMSE, demo"] = np.sqrt(mse)
    return found


def run(commit: str, uci: Path, demo: Path) -> pd.DataFrame:
    """Medians over the turns."""
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        versions = {"now": os.environ, commit: os.environ | {"PYTHONPATH": f"{scratch}/src"}}
        command = [sys.executable, __file__, uci, demo]
        turns = [
            {"version": name} | json.loads(subprocess.check_output(command, env=environment))
            for name, environment in list(versions.items()) * _TURNS
        ]
    medians = pd.DataFrame(turns).groupby("version").median().T
    return medians.assign(ratio=medians["now"] / medians[commit]).reset_index(names="measure")


if __name__ == "__main__":
    with threadpool_limits(1):
        print(json.dumps(measures(*map(Path, sys.argv[1:]))))
