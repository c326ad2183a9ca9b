"""The adaptive estimator where it has only a few coupons to learn from."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesRegressor

from lambent import AdaptiveMaxEntRegressor

pytestmark = pytest.mark.slow


def test_the_guide_stays_level_past_the_training_range():
    rng = np.random.default_rng(0)
    x = rng.uniform(size=(80, 3))
    geometry = AdaptiveMaxEntRegressor().fit(x, x @ [1, 2, -1] + rng.normal(0, 0.2, 80)).geometry_
    far = geometry.standardised(np.array([[x[:, 0].max(), 0.5, 0.5], [50, 0.5, 0.5]]))
    assert geometry.guide.linear[0, 0] > 0
    assert geometry.guide(far)[1] == pytest.approx(geometry.guide(far)[0])


@pytest.mark.parametrize("name", ["xjtu", "nca"])
def test_on_four_real_cells_it_keeps_up_with_extra_trees(shared, name):
    fleet, errors = pd.read_csv(shared / f"fleets/{name}.csv"), []
    x, y = fleet.drop(columns=["coupon", "cycles", "life"]), fleet["cycles"] / fleet["life"]
    for seed in range(8):
        cells = np.random.default_rng(seed).permutation(sorted(fleet["coupon"].unique()))
        known, new = (fleet["coupon"].isin(coupons) for coupons in (cells[:4], cells[4:29]))
        ours = AdaptiveMaxEntRegressor().fit(x[known], y[known], groups=fleet["coupon"][known])
        theirs = ExtraTreesRegressor(random_state=0).fit(x[known], y[known])
        errors.append(
            [np.sqrt(np.mean((model.predict(x[new]) - y[new]) ** 2)) for model in (ours, theirs)]
        )
    ours, theirs = np.mean(errors, axis=0)
    assert ours < 1.05 * theirs
