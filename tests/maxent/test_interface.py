import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from sklearn import config_context
from sklearn.datasets import load_iris, make_friedman1
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks
from threadpoolctl import threadpool_info, threadpool_limits

import lambent
from lambent import (
    AdaptiveMaxEntClassifier,
    AdaptiveMaxEntRegressor,
    MaxEntClassifier,
    MaxEntRegressor,
)
from lambent.maxent.threads import worker_threads

pytestmark = pytest.mark.slow
regressors = pytest.mark.parametrize("kind", [MaxEntRegressor, AdaptiveMaxEntRegressor])
classifiers = pytest.mark.parametrize("kind", [MaxEntClassifier, AdaptiveMaxEntClassifier])
X, Y = make_friedman1(120, 5, noise=0.3, random_state=0)
QUERIES = make_friedman1(40, 5, random_state=1)[0]


@parametrize_with_checks(
    [MaxEntRegressor(), MaxEntClassifier(), AdaptiveMaxEntRegressor(), AdaptiveMaxEntClassifier()]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@regressors
def test_the_explanation_gives_exactly_the_prediction(kind):
    x, y = np.vstack([X, X[:30]]), np.column_stack([np.r_[Y, Y[:30] + 1], np.arange(150)])
    model = kind().fit(x[:100], y[:100]).partial_fit(x[100:], y[100:])
    for why, predicted in zip(model.explain(QUERIES), model.predict(QUERIES), strict=True):
        assert why.weights.min() > 0
        assert why.weights.sum() == pytest.approx(1, abs=1e-12)
        np.testing.assert_allclose(why.weights @ y[why.rows], predicted, rtol=1e-12)


@classifiers
def test_probabilities_are_the_weights_of_string_classes(kind):
    x, y = load_iris(return_X_y=True)
    names = np.array(["setosa", "versicolor", "virginica"])[y]
    model = kind().fit(x[::2], names[::2])
    assert model.score(x[1::2], names[1::2]) > 0.9
    for why, shares in zip(model.explain(x[1::2]), model.predict_proba(x[1::2]), strict=True):
        np.testing.assert_allclose(
            np.bincount(y[::2][why.rows], why.weights, 3), shares, atol=1e-12
        )


@classifiers
def test_a_new_class_can_arrive_later(kind):
    x, y = load_iris(return_X_y=True)
    model = kind().fit(x[50:], y[50:]).partial_fit(x[:50], y[:50])
    assert model.classes_.tolist() == [0, 1, 2]
    assert model.score(x, y) > 0.93


@regressors
def test_row_order_threads_batches_and_pickling_change_nothing(kind):
    x, order = X.round(1), np.random.default_rng(0).permutation(len(X))
    groups = np.arange(len(X)) % 7
    one, other = (
        kind(n_jobs=1).fit(x, Y, groups=groups),
        kind(n_jobs=2).fit(x[order], Y[order], groups=groups[order]),
    )
    other = pickle.loads(pickle.dumps(other))
    np.testing.assert_allclose(
        one.predict_interval(QUERIES), other.predict_interval(QUERIES), rtol=1e-9
    )
    np.testing.assert_allclose(one.predict(QUERIES)[:1], other.predict(QUERIES[:1]), rtol=1e-9)


@regressors
@pytest.mark.parametrize(
    "change",
    [
        lambda x: x + 1e9,
        lambda x: x * 1e150,
        lambda x: x * 1e-150,
        np.float32,
        lambda x: np.c_[np.full(len(x), 0.1), x],
    ],
    ids=["offset", "huge", "tiny", "float32", "constant column"],
)
def test_units_and_constant_columns_hardly_matter(kind, change):
    expected = kind().fit(X, Y).predict(QUERIES)
    np.testing.assert_allclose(
        kind().fit(change(X), Y).predict(change(QUERIES)), expected, atol=0.01 * Y.std()
    )


@regressors
@pytest.mark.parametrize("rows", [1, 2, 3, 9])
def test_very_few_rows_with_more_columns(kind, rows):
    x, y = np.random.default_rng(0).normal(size=(rows, 80)), np.arange(rows) + 5.0
    model = kind().fit(x, y)
    queries = np.vstack([x, np.zeros(80), np.full(80, 1e200)])
    lower, upper = model.predict_interval(queries)
    assert (np.maximum(lower, 5 - 1e-9) <= model.predict(queries)).all()
    assert (model.predict(queries) <= np.minimum(upper, y.max() + 1e-9)).all()


@regressors
def test_equal_rows_give_their_mean_and_equal_labels_themselves(kind):
    assert kind().fit(np.ones((100, 2)), np.arange(100)).predict([[1, 1], [0, 7]]) == pytest.approx(
        [49.5, 49.5]
    )
    assert kind().fit(X, np.full(len(X), 0.3)).predict(QUERIES).tolist() == [0.3] * len(QUERIES)


@regressors
@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_sample_weights_are_not_taken_for_groups(kind, method):
    with pytest.raises(TypeError, match="positional"):
        getattr(kind(), method)(X, Y, np.arange(len(X)) % 3 + 1)


def test_whole_floats_name_the_same_groups_as_integers():
    groups = np.arange(len(X)) % 7
    intervals = (
        MaxEntRegressor().fit(X, Y, groups=named).predict_interval(QUERIES)
        for named in (groups, groups / 1.0)
    )
    np.testing.assert_array_equal(*intervals)


@regressors
def test_a_coverage_that_the_rows_cannot_support_is_unbounded(kind):
    model = kind().fit(X[:10], Y[:10])
    assert np.isfinite(model.predict_interval(QUERIES, 0.9)).all()
    lower, upper = model.predict_interval(QUERIES, 0.99)
    assert ({*lower}, {*upper}) == ({-np.inf}, {np.inf})
    in_three_groups = kind().fit(X, Y, groups=np.arange(len(X)) % 3)
    assert np.isfinite(in_three_groups.predict_interval(QUERIES, 0.95)).all()


@regressors
@pytest.mark.parametrize(("noise", "seed"), [(0, 0), (0.002, 0), (0, 1), (0.002, 2), (0.002, 3)])
def test_intervals_cover_the_large_labels_where_most_are_zero(kind, noise, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(size=(4000, 4))
    cracked = x[:, 0] > 0.83
    y = cracked * 10 * (x[:, 0] - 0.83) * rng.lognormal(0, 0.3, 4000) + rng.normal(0, noise, 4000)
    lower, upper = kind().fit(x[:1000], y[:1000]).predict_interval(x[1000:])
    y, cracked = y[1000:], cracked[1000:]
    assert ((lower <= y) & (y <= upper))[cracked].mean() > 0.85
    assert np.median((upper - lower)[~cracked]) < np.median((upper - lower)[cracked]) / 3


@regressors
@pytest.mark.parametrize("repeats", [2, 6])
def test_intervals_cover_new_rows_after_near_repeats_and_stay_narrow_beside_them(kind, repeats):
    x, y = make_friedman1(500, noise=1, random_state=0)
    near = np.repeat(x[:100], repeats, axis=0)
    near += np.random.default_rng(0).normal(0, 1e-3, near.shape)
    model = kind().fit(near, np.repeat(y[:100], repeats))
    lower, upper = model.predict_interval(x[100:])
    assert ((lower <= y[100:]) & (y[100:] <= upper)).mean() > 0.8
    beside = model.predict_interval(x[:100])
    assert np.mean(beside[1] - beside[0]) < np.mean(upper - lower) / 2


def test_groups_are_routed_through_cross_validation():
    groups = np.arange(len(X)) % 6
    with config_context(enable_metadata_routing=True):
        model = AdaptiveMaxEntRegressor().set_fit_request(groups=True)
        routed = cross_val_score(model, X, Y, cv=GroupKFold(2), params={"groups": groups})
    train, test = next(GroupKFold(2).split(X, Y, groups))
    by_hand = AdaptiveMaxEntRegressor().fit(X[train], Y[train], groups=groups[train])
    assert routed[0] == pytest.approx(by_hand.score(X[test], Y[test]))


def test_blas_is_restored_when_two_callers_overlap():
    with threadpool_limits(2, "blas"):
        first, second = worker_threads(None), worker_threads(None)
        assert first.__enter__() == second.__enter__() == 2
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == {2}


@regressors
def test_python_threads_leave_blas_as_it_was(kind):
    model = kind().fit(X, Y)
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(4) as pool:
        found = list(pool.map(model.predict, [QUERIES] * 40))
        assert blas_threads() == {2}
    np.testing.assert_array_equal(found, [model.predict(QUERIES)] * 40)


def blas_threads():
    """Of the builds that have threads at all."""
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return {pool["num_threads"] for pool in pools if pool["threading_layer"] != "disabled"}


def test_it_works_where_no_cache_folder_can_be_written(tmp_path):
    # A file in a folder's place stops even root.
    source, blocked = Path(lambent.__file__).parent, tmp_path / "blocked"
    shutil.copytree(source, tmp_path / "lambent", ignore=shutil.ignore_patterns("__pycache__"))
    for path in (blocked, tmp_path / "lambent/maxent/__pycache__"):
        path.touch()
    names = ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")
    code = """import lambent
lambent.AdaptiveMaxEntRegressor()
print(lambent.__file__, *lambent.MaxEntClassifier().fit([[0], [1]], [7, 8]).predict([[0.9]]))"""
    said = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | dict.fromkeys(names, str(blocked)),
        text=True,
    )
    assert said.strip() == f"{tmp_path / 'lambent/__init__.py'} 8"


@regressors
def test_intervals_cover_and_far_queries_are_flagged(kind):
    x, y = make_friedman1(2400, 5, noise=1.0, random_state=2)
    model = kind().fit(x[:400], y[:400])
    lower, upper = model.predict_interval(x[400:])
    assert 0.86 < np.mean((lower <= y[400:]) & (y[400:] <= upper)) < 0.96
    assert model.out_of_range(x[400:]).mean() < 0.02
    assert model.out_of_range(x[400:410] + 5).all()


@regressors
def test_intervals_cover_groups_never_seen(kind):
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(240), 6)
    centres = rng.normal(size=(240, 3))
    x = centres[groups] + 0.01 * rng.normal(size=(len(groups), 3))
    y = (centres[:, 0] + rng.normal(size=240))[groups]
    seen = groups < 50

    def coverage(given):
        lower, upper = kind().fit(x[seen], y[seen], groups=given).predict_interval(x[~seen])
        return np.mean((lower <= y[~seen]) & (y[~seen] <= upper))

    # Without the groups, it takes the rows for near-repeats, and so covers new ones too.
    assert min(coverage(groups[seen]), coverage(None)) > 0.82


def test_importing_the_estimators_loads_no_heavy_library():
    code = "import sys; from lambent import AdaptiveMaxEntRegressor; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"tensorflow", "mlflow", "snakemake", "lightgbm", "xgboost"}
