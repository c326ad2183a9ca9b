from dataclasses import replace

import numpy as np
import pytest
from sklearn.preprocessing import PowerTransformer, scale

from lambent.features.gaps import column_medians, gaps_filled
from lambent.models.base import Task, load_model
from lambent.models.scalers import SCALERS, scaled
from lambent.models.yeo_johnson import YeoJohnson

pytestmark = pytest.mark.slow
RNG = np.random.default_rng(0)
X = RNG.normal(size=(300, 20))
Y = X[:, 19] + 0.5 * X[:, 18] ** 2 - 0.5
NOISE = np.random.default_rng(1).normal(size=300)
NETWORK = {"layers": 3, "neurons": 50, "batches": 4, "l2": 1e-4, "features": 2}
SETTINGS = {
    "lightgbm": {"num_leaves": 8},
    "xgboost": {"max_depth": 3},
    "nn_15": NETWORK,
    "nn_n": NETWORK,
}


def task(name, y=Y, budget=60):
    return Task(
        X[:200], y[:200], None, np.arange(20)[::-1], (X[200:], y[200:]), SETTINGS[name], budget
    )


@pytest.mark.parametrize("name", SETTINGS)
def test_a_model_learns_repeats_and_reports_its_curve(name):
    first, again = (load_model(name).fit(task(name)) for _ in range(2))
    np.testing.assert_array_equal(first.predict(X), again.predict(X))
    assert np.mean((first.predict(X[200:]) - Y[200:]) ** 2) < 0.4 * Y.var()
    assert min(first.curves[1]) < 0.4 * Y.var() < first.curves[1][0]


@pytest.mark.parametrize("name", SETTINGS)
def test_training_stops_early_on_noise(name):
    assert len(load_model(name).fit(task(name, NOISE, 500)).curves[1]) < 250


def test_a_network_that_goes_on_from_a_smaller_budget_ends_as_a_fresh_one_does():
    model, short = load_model("nn_n"), task("nn_n", budget=20)
    model.fit(short)
    assert short.kept
    resumed, fresh = model.fit(replace(short, budget=60)), model.fit(task("nn_n"))
    assert resumed.curves == fresh.curves
    np.testing.assert_array_equal(resumed.predict(X), fresh.predict(X))


@pytest.mark.parametrize("change", [{"y": -Y[:200]}, {"x": X[199::-1]}, {"budget": 5}])
def test_a_network_takes_nothing_from_one_on_other_rows_or_a_longer_one(change):
    model, first = load_model("nn_n"), task("nn_n", budget=10)
    model.fit(first)
    shared, alone = replace(first, **change), replace(first, **change, kept={})
    np.testing.assert_array_equal(model.fit(shared).predict(X), model.fit(alone).predict(X))


def test_knn_spends_its_budget_as_a_share_of_the_rows():
    fitted = load_model("wknn").fit(Task(X, Y, parameters={"n_neighbors": 1}, budget=1 / 3))
    assert np.isclose(fitted.predict(X), Y).sum() == 100


@pytest.mark.parametrize("name", SCALERS)
def test_a_scaler_survives_offsets_constants_and_gaps_and_sees_only_training_rows(name):
    x = np.column_stack(
        [X[:, 0], 6e7 + 1e6 * (X[:, 1] > 0), np.full(300, 0.1), np.full(300, np.nan)]
    )
    x[5, 0], training = np.inf, np.arange(200)
    shifted = x.copy()
    shifted[200:] += 1e12
    plain, moved = (
        scaled(name, gaps_filled(table, column_medians(table[training])), training)
        for table in (x, shifted)
    )
    np.testing.assert_array_equal(plain[:200], moved[:200])
    assert np.abs(moved).max() <= 30
    assert (plain[:200].std(axis=0) > 0.1).tolist() == [True, True, False, False]


def test_yeo_johnson_finds_scikit_learns_powers_to_the_last_bit():
    x = X[:, :4]
    x = scale(np.hstack([x, np.exp(3 * x), -np.exp(x), x > 1.5, x**3, np.eye(300, 1)]))
    np.testing.assert_array_equal(YeoJohnson().fit(x).lambdas_, PowerTransformer().fit(x).lambdas_)
