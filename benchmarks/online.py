"""Streams of single rows, beside one fit of them all.

Adding rows one at a time takes 4 to 8 times as long as one fit, and ends within 5% of that fit's
RMSE.
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.datasets import make_friedman1
from tables import Split, splits_of
from threadpoolctl import threadpool_limits

from lambent import AdaptiveMaxEntRegressor, MaxEntRegressor

ROWS = 2000


def _streams(uci: Path, demo: Path) -> dict[str, Split]:
    def cut(x: np.ndarray, y: np.ndarray) -> Split:
        return Split(x[:ROWS], y[:ROWS], x[ROWS:], y[ROWS:])

    x, y = make_friedman1(2 * ROWS, 10, noise=0.5, random_state=0)
    cracked = np.maximum(y - 9, 0)
    zeros_first = np.r_[np.argsort(cracked[:ROWS] > 0, kind="stable"), ROWS : len(y)]
    later = np.r_[np.arange(ROWS) >= ROWS // 2, np.arange(ROWS) % 2 == 0]
    other = y + 15 + 10 * x[:, 5] * x[:, 6] - 10 * x[:, 3]
    drifting = np.r_[np.argsort(x[:ROWS, 0]), ROWS : len(y)]
    plant, concrete = (next(splits_of(name, uci, demo)) for name in ("power-plant", "concrete"))
    shuffled = np.random.default_rng(0).permutation(len(concrete.y_train))
    return {
        "shuffled (simulated)": cut(x, y),
        "zeros first (simulated)": cut(x[zeros_first], cracked[zeros_first]),
        "shifting midway (simulated)": cut(x + 2 * later[:, None], np.where(later, other, y)),
        "drifting (simulated)": cut(x[drifting], y[drifting]),
        "80 columns (simulated)": cut(*make_friedman1(2 * ROWS, 80, noise=0.5, random_state=0)),
        "power-plant": cut(plant.x_train[: 2 * ROWS], plant.y_train[: 2 * ROWS]),
        "concrete, 927 rows": Split(
            concrete.x_train[shuffled], concrete.y_train[shuffled], concrete.x_test, concrete.y_test
        ),
    }


def run(uci: Path, demo: Path) -> pd.DataFrame:
    rows, streams = [], _streams(uci, demo)
    warm = streams["power-plant"]
    AdaptiveMaxEntRegressor().fit(warm.x_train, warm.y_train)
    for name, split in streams.items():
        with threadpool_limits(1):
            start = time.process_time()
            whole = AdaptiveMaxEntRegressor().fit(split.x_train, split.y_train)
            fitted, model = time.process_time(), AdaptiveMaxEntRegressor()
            for row, label in zip(split.x_train, split.y_train, strict=True):
                model.partial_fit([row], [label])
            cost = (time.process_time() - fitted) / (fitted - start)
        ours, theirs = (
            np.linalg.norm(m.predict(split.x_test) - split.y_test) for m in (model, whole)
        )
        lower, upper = model.predict_interval(split.x_test)
        coverage = np.mean((lower <= split.y_test) & (split.y_test <= upper))
        rows.append((name, cost, ours / theirs, coverage))
    return pd.DataFrame(rows, columns=["stream", "cost_over_fit", "error_over_fit", "coverage"])


def steps() -> pd.DataFrame:
    """The median time to add a row and then give an interval, over 51 rows."""
    rows = []
    for columns in (10, 530):
        x, y = make_friedman1(8100, columns, noise=0.5, random_state=0)
        for kind in (AdaptiveMaxEntRegressor, MaxEntRegressor):
            for count in (500, 1950, 2100, 8000):
                model, times = kind().fit(x[:count], y[:count]), []
                for row in range(count, count + 51):
                    start = time.perf_counter()
                    model.partial_fit(x[[row]], y[[row]]).predict_interval(x[[row + 1]])
                    times.append(time.perf_counter() - start)
                rows.append((kind.__name__, columns, count, 1e3 * np.median(times)))
    return pd.DataFrame(rows, columns=["model", "columns", "rows", "median_ms"])
