"""The 90% intervals where calibration is hard: python benchmarks/intervals.py [UCI FOLDER].

120 rows of each UCI table are repeated five times with a little noise, and no groups are given.
The simulated labels that are mostly zero are scored on the others.

With near-repeats and no groups, the 90% intervals cover 92 to 100% of new rows if the repeats lie
0.1% of a column's spread apart, and 69 to 84% at 3%. Where simulated labels are mostly zero, they
cover 91% of the other labels on average, and 86% in the worst of 16 draws.
"""

import sys
from pathlib import Path

import numpy as np
from tables import UCI, splits_of

from lambent import AdaptiveMaxEntRegressor


def coverage(x_train, y_train, x_test, y_test) -> float:
    lower, upper = AdaptiveMaxEntRegressor().fit(x_train, y_train).predict_interval(x_test)
    return float(((lower <= y_test) & (y_test <= upper)).mean())


def after_repeats(x: np.ndarray, y: np.ndarray, noise: float) -> float:
    rng = np.random.default_rng(0)
    kept, others = np.split(rng.permutation(len(x)), [120])
    repeats = np.repeat(x[kept], 5, axis=0)
    repeats += noise * x.std(axis=0) * rng.normal(size=repeats.shape)
    return coverage(repeats, np.repeat(y[kept], 5), x[others[:500]], y[others[:500]])


def among_zeros(rows: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    x = rng.uniform(size=(rows + 3000, 4))
    cracked = np.maximum(x[:, 0] - 0.83, 0)
    y = 10 * cracked * rng.lognormal(0, 0.3, len(x)) + rng.normal(0, 0.002, len(x))
    test = rows + np.flatnonzero(cracked[rows:])
    return coverage(x[:rows], y[:rows], x[test], y[test])


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "downloads/uci")
    for name in UCI:
        split = next(splits_of(name, folder, Path()))
        found = (after_repeats(split.x_train, split.y_train, noise) for noise in (0.001, 0.03))
        print("{}: {:.0%} with repeats 0.1% apart, {:.0%} with 3%".format(name, *found))
    for rows in (300, 1000):
        found = [among_zeros(rows, seed) for seed in range(8)]
        print(f"Mostly zero, {rows} rows: {np.mean(found):.0%}, and {min(found):.0%} at the least")
