"""Speed and memory of the estimators, as ratios to scikit-learn and LightGBM in the same run."""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.neighbors import KNeighborsRegressor
from threadpoolctl import threadpool_limits
from timing import seconds, table

from lambent import AdaptiveMaxEntRegressor, MaxEntRegressor
from lambent.config import load_config
from lambent.models.lookup import find_model
from lambent.pipeline.scalers import prepare
from lambent.pipeline.search import tune

MODELS: dict[str, Callable[[], Any]] = {
    "wknn": lambda: KNeighborsRegressor(weights="distance", algorithm="brute"),
    "maxent": MaxEntRegressor,
    "maxent_adaptive": AdaptiveMaxEntRegressor,
}
_MILLION = """
import resource, numpy as np, lambent
x = np.random.default_rng(0).normal(size=(1_000_300, 20))
y = np.sin(x[:, 0]) + x[:, 1] * x[:, 2]
lambent.{}().fit(x[300:], y[300:]).predict(x[:300])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""
_COLD = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb')).predict([[0.0] * 530])"


def prediction_ratios() -> pd.DataFrame:
    rows = []
    for count, columns, factors in ((1192, 530, 12), (1192, 530, 0), (100_000, 20, 0)):
        x, y = table(count + 6000, columns, factors)
        fitted = {name: make().fit(x[:count], y[:count]) for name, make in MODELS.items()}
        for name, model in fitted.items():
            row: dict[str, Any] = {
                "table": f"{count} x {columns}, {factors} factors",
                "model": name,
            }
            for threads in (1, 2):
                with threadpool_limits(threads):
                    ours, knn = (
                        seconds(one.predict, x[-300:], repeats=9) for one in (model, fitted["wknn"])
                    )
                    row |= {f"ms_{threads}": 1e3 * ours, f"over_knn_{threads}": ours / knn}
                    row[f"batch_s_{threads}"] = seconds(model.predict, x[count:], repeats=2)
            rows.append(row | {"two_threads_gain": row["batch_s_1"] / row["batch_s_2"]})
    return pd.DataFrame(rows).drop(columns=["batch_s_1", "batch_s_2"])


def growth() -> pd.DataFrame:
    rows = []
    x, y = table(1000, 20)
    for make in MODELS.values():  # loads the compiled code
        make().fit(x, y).predict(x)
    for count in (1000, 3000, 10_000, 30_000, 100_000, 300_000):
        x, y = table(count + 300, 20)
        for name, make in MODELS.items():
            fit_s = seconds((model := make()).fit, x[:count], y[:count])
            rows.append((count, name, fit_s, seconds(model.predict, x[count:], repeats=3)))
    return pd.DataFrame(rows, columns=["rows", "model", "fit_s", "predict_s"])


def costs() -> pd.DataFrame:
    """Fitting against a search, a cold start, and the memory for a million rows."""
    x, y = table(1192, 530, 12)
    config, model, found = load_config(), AdaptiveMaxEntRegressor().fit(x[:50], y[:50]), {}
    found["fit 1192 x 530, two threads (s)"] = seconds(model.fit, x, y)
    split = {
        "train": list(range(982)),
        "validation": list(range(982, 1192)),
        "test": [0],
        "groups": None,
    }
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        found["fit 1192 x 530, one thread (s)"] = fit_s = seconds(model.fit, x, y)
        fold, search = (
            prepare(0, split, x, y, config["scalers"], 0),
            config["efforts"]["full"]["search"],
        )
        tuned = tune(
            find_model("lightgbm", config),
            fold,
            search["lightgbm"],
            config["scalers"],
            seed=0,
            threads=1,
            journals=[Path(scratch)],
            code="",
        )
        found |= {
            "LightGBM's full search, one thread (s)": tuned["tune_s"],
            "search over fit": tuned["tune_s"] / fit_s,
        }
        (saved := Path(scratch, "model")).write_bytes(pickle.dumps(model))
        cold = [sys.executable, "-c", _COLD, saved]
        found["first prediction in a new process (s)"] = seconds(
            subprocess.check_call, cold, repeats=2
        )
    for name in ("MaxEntRegressor", "AdaptiveMaxEntRegressor"):
        peak = subprocess.check_output([sys.executable, "-c", _MILLION.format(name)])
        found[f"peak for 1,000,000 x 20, {name} (GB)"] = float(peak)
    return pd.DataFrame(found.items(), columns=["measure", "value"])
