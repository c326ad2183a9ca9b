import numpy as np
import pytest
from lightgbm import LGBMRegressor
from sklearn.datasets import make_friedman1

from lambent import AdaptiveMaxEntRegressor
from lambent.maxent.space import Space

pytestmark = pytest.mark.slow


def rmse(model, x, y):
    return np.sqrt(np.mean((model.predict(x) - y) ** 2))


@pytest.mark.parametrize("columns", [10, 100])
def test_it_finds_the_features_that_matter_and_beats_default_boosting(columns):
    x, y = make_friedman1(900, columns, noise=0.5, random_state=0)
    model = AdaptiveMaxEntRegressor().fit(x[:400], y[:400])
    rival = LGBMRegressor(verbose=-1, n_jobs=1).fit(x[:400], y[:400])
    assert rmse(model, x[400:], y[400:]) < 0.7 * rmse(rival, x[400:], y[400:])
    assert set(np.argsort(model.feature_relevances_)[-5:]) == {0, 1, 2, 3, 4}
    assert model.feature_relevances_.sum() == pytest.approx(1)


def test_on_pure_noise_it_stays_near_the_mean():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(1100, 10)), rng.normal(size=1100)
    assert rmse(AdaptiveMaxEntRegressor().fit(x[:100], y[:100]), x[100:], y[100:]) < 1.08 * y.std()


def test_a_long_table_learns_structure_that_only_close_neighbours_show():
    rng = np.random.default_rng(0)
    site = rng.integers(400, size=2400)
    x = np.column_stack([site, rng.normal(size=(2400, 2))])
    y = rng.normal(size=400)[site] + x[:, 1]
    # A model that cannot tell the sites apart is left with their deviation, 1.
    assert rmse(AdaptiveMaxEntRegressor().fit(x[:2000], y[:2000]), x[2000:], y[2000:]) < 0.93


def test_a_knot_moves_into_the_gap_between_two_regimes():
    x = np.r_[np.linspace(0, 1, 330), np.linspace(3, 4, 270)][:, None]
    knots = Space.plain(np.hstack([x, x.round()])).knots
    assert knots[0, 3] == 2
    assert set(knots[1]) <= {0, 1, 3, 4}


def test_cells_of_a_factorial_design_use_all_their_rows():
    rng = np.random.default_rng(0)
    x = rng.integers(2, size=(900, 2))
    y = 3 * (x[:, 0] ^ x[:, 1]) + rng.normal(size=900)
    cell = (x == [0, 1]).all(axis=1)
    assert AdaptiveMaxEntRegressor().fit(x, y).predict([[0, 1]]) == pytest.approx(
        [y[cell].mean()], abs=0.05
    )


def test_concrete_is_predicted_better_than_the_published_models(shared):
    table = np.loadtxt(shared / "uci/concrete/data.txt")
    test = np.loadtxt(shared / "uci/concrete/index_test_0.txt").astype(int)
    train = np.delete(table, test, axis=0)
    model = AdaptiveMaxEntRegressor().fit(train[:, :-1], train[:, -1])
    assert rmse(model, table[test, :-1], table[test, -1]) < 4.82


def test_beyond_the_training_range_it_holds_the_last_label_rather_than_the_mean():
    x = np.repeat(np.arange(4.0), 5)[:, None] + np.random.default_rng(0).normal(0, 0.01, (20, 1))
    model = AdaptiveMaxEntRegressor().fit(np.c_[x, x**2], np.repeat([0, 1, 5, 6], 5))
    assert model.predict([[5, 25], [9, 81]]) == pytest.approx([6, 6], abs=0.3)
