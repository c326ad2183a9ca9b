"""The adaptive estimator on four training units: python benchmarks/few.py [--data ../shared/data]

Each draw trains on four units of a fleet with `groups`, and tests on 25 others. The design was
chosen on draws 0 to 7.

With four training cells, its RMSE is 5% below that of extra trees on xjtu, and 2% below on nca. On
the eight splits that were used to design it, it is 4% above and 5% below.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor

from lambent import AdaptiveMaxEntRegressor

DRAWS = 16


def errors(fleet: pd.DataFrame, seed: int) -> dict[str, float]:
    names = np.random.default_rng(seed).permutation(sorted(fleet["coupon"].unique()))
    known, new = (fleet["coupon"].isin(coupons) for coupons in (names[:4], names[4:29]))
    x, y = fleet.drop(columns=["coupon", "cycles", "life"]), fleet["cycles"] / fleet["life"]
    models = {
        "adaptive": AdaptiveMaxEntRegressor().fit(
            x[known], y[known], groups=fleet["coupon"][known]
        ),
        "extra trees": ExtraTreesRegressor(random_state=0).fit(x[known], y[known]),
    }
    return {
        name: np.sqrt(np.mean((model.predict(x[new]) - y[new]) ** 2))
        for name, model in models.items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data")
    rows = [
        {"fleet": path.stem, "fresh draws": seed >= DRAWS // 2} | errors(pd.read_csv(path), seed)
        for path in sorted(parser.parse_args().data.glob("fleets/*.csv"))
        for seed in range(DRAWS)
    ]
    means = pd.DataFrame(rows).groupby(["fleet", "fresh draws"]).mean()
    print(means.assign(ratio=means["adaptive"] / means["extra trees"]).round(3))
