"""What each stage of the adaptive fit is worth: the test RMSE without it, over that with it.

On some real table, the error grows by 49% without the trees, 23% without the process, and 20%
without the second distance.
"""

from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from nearness import heaviest_rank
from sklearn.datasets import load_diabetes, make_friedman1
from sklearn.model_selection import ShuffleSplit
from tables import DEMO, UCI, Split, splits_of
from threadpoolctl import threadpool_limits

from lambent import AdaptiveMaxEntRegressor
from lambent.maxent import guide, learning, selection, stacking


def _always_with_trees(training):
    stacks = stacking.learn_stacks(training)
    return replace(stacks, treeless=stacks.whole)


# What to replace, by its path under lambent.maxent.
WITHOUT = {
    "nothing": {},
    **{
        f"the {part}": {"stacking.PARTS": tuple(one for one in stacking.PARTS if one != part)}
        for part in stacking.PARTS
    },
    "the choice of noise": {"stacking._NOISE_FACTORS": (1.0,)},
    "the power transform": {"guide.PowerTransform.candidates": lambda y: [guide.PowerTransform()]},
    "the warps": {"space.MAX_WARPED_FEATURES": 0},
    "the second distance": {"learning._MIN_ROWS_TO_REFINE": np.inf},
    "the treeless guide": {"learning.learn_stacks": _always_with_trees},
    "the drift": {
        "selection.GRID": selection.GRID | {"drift": [0.0]},
        "learning.START": learning.START._replace(drift=0.0),
    },
    "the search of settings": {"selection.CrossValidation.best": lambda self, start: start},
}


def _tables(uci: Path, demo: Path) -> dict[str, list[Split]]:
    names = [*UCI, *([DEMO] if demo.exists() else [])]
    counts = {"power-plant": 2, "yacht": 8}
    tables = {name: list(islice(splits_of(name, uci, demo), counts.get(name, 4))) for name in names}
    rng = np.random.default_rng(0)
    site, other = rng.integers(400, size=2600), rng.normal(size=(2600, 2))
    sites = np.c_[site, other], rng.normal(size=400)[site] + other[:, 0]
    x, y = make_friedman1(2000, 10, noise=0.1, random_state=0)
    later = np.arange(len(y)) % 2 == 0
    regimes = x + 2 * later[:, None], np.where(later, 30 + 10 * np.sin(6 * x[:, 5] * x[:, 6]), y)
    return tables | {
        "diabetes": _shuffled(*load_diabetes(return_X_y=True), 300, 6),
        "sparse (simulated)": _shuffled(
            *make_friedman1(1400, 100, noise=0.5, random_state=0), 400, 4
        ),
        "sites (simulated)": _shuffled(*sites, 2000, 1),
        "two regimes (simulated)": _shuffled(*regimes, 800, 1),
    }


def _shuffled(x: np.ndarray, y: np.ndarray, rows: int, count: int) -> list[Split]:
    splits = ShuffleSplit(count, train_size=rows, random_state=0).split(x)
    return [Split(x[train], y[train], x[test], y[test]) for train, test in splits]


def _scores(split: Split) -> tuple[float, float]:
    model = AdaptiveMaxEntRegressor().fit(split.x_train, split.y_train)
    misses = model.predict(split.x_test) - split.y_test
    return np.sqrt(np.mean(misses**2)), heaviest_rank(model, split.x_train, split.x_test)


def run(uci: Path, demo: Path) -> pd.DataFrame:
    """`rank` is the geometric mean, over the tables, of the heaviest neighbour's median rank."""
    tables, errors, ranks = _tables(uci, demo), {}, []
    for name, changes in WITHOUT.items():
        with ExitStack() as stack, threadpool_limits(1):
            for path, value in changes.items():
                stack.enter_context(patch(f"lambent.maxent.{path}", value))
            means = [np.mean(list(map(_scores, splits)), axis=0) for splits in tables.values()]
        errors[name] = pd.Series([error for error, _ in means], list(tables))
        ranks.append(np.exp(np.mean([np.log(rank) for _, rank in means])))
    ratios = pd.DataFrame(errors).T / errors["nothing"]
    return ratios.assign(rank=ranks).reset_index(names="without")
