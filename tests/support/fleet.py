"""Feature tables of small fleets whose damage is known exactly."""

import numpy as np
import pandas as pd


def fleet(names="ABCDEF", steps=10, noise=0.02, reach=1.0, seed=0):
    """`wear` grows with the share of life spent, on top of each unit's own offset.

    `area` is 1,000 times that share. A unit with a `reach` above 1 outlives its nominal life.
    """
    tables = []
    for name in names:
        rng = np.random.default_rng([seed, *name.encode()])
        life, spent = round(rng.uniform(5e4, 2e5), -3), np.linspace(0, reach, steps + 1)
        columns = {
            "coupon": name,
            "cycles": np.rint(spent * life).astype(int),
            "wear": rng.normal(0, 0.05) + spent + rng.normal(0, noise, len(spent)),
            "hum": rng.normal(size=len(spent)),
            "area": 1000 * spent,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def saved(path, table):
    table.to_csv(path, index=False)
    return path
