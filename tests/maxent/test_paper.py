import numpy as np
import pytest
from scipy.optimize import nnls
from sklearn.datasets import load_breast_cancer, load_digits, load_wine
from sklearn.model_selection import StratifiedKFold, cross_val_score

from lambent import MaxEntClassifier, MaxEntRegressor
from lambent.reporting.run.figures.toy import classes, functions


def slow(x, query, cap=256):
    """The algorithm as the manual words it, with SciPy's solver."""
    low, high = x.min(axis=0), x.max(axis=0)
    x, query = (2 * (rows - low) / (high - low) - 1 for rows in (x, query))
    order = np.argsort(((x - query) ** 2).sum(axis=1))[:cap]
    count, previous = 16, np.inf
    while True:
        rows = order[:count]
        d2 = ((x[rows] - query) ** 2).sum(axis=1)
        grid = [h2 for j in range(-8, 400) if (h2 := d2[0] * 2 ** (j / 4)) <= d2[-1]]
        rbfs = [r[r > 0.01] for r in (np.exp(-d2 / h2) for h2 in grid)]
        best = np.argmax([np.mean(-r * np.log(r)) for r in rbfs])
        r = rbfs[best]
        rows, pull = rows[: len(r)], np.sqrt(1e-6 * d2[: len(r)].mean())
        # On the simplex the problem is homogeneous, so the weights are a normalised NNLS solution.
        system = np.vstack(
            [(x[rows] - query).T, pull * (np.eye(len(r)) - (r / r.sum())[:, None]), np.ones(len(r))]
        )
        w = nnls(system, np.eye(len(system))[-1], maxiter=10000)[0]
        w /= w.sum()
        error = np.linalg.norm(query - w @ x[rows]) / np.linalg.norm(query)
        if error < 0.01 or abs(error - previous) < 1e-9 or count >= len(order):
            return rows, w, np.sqrt(grid[best]), error
        count, previous = 2 * count, error


@pytest.mark.parametrize("shape", [(500, 2), (300, 8), (3000, 5), (9000, 3), (120, 200), (10, 1)])
def test_agrees_with_the_plain_slow_version(shape):
    rng = np.random.default_rng(0)
    x, y, queries = (
        rng.normal(size=shape),
        rng.normal(size=(shape[0], 2)),
        rng.normal(size=(15, shape[1])),
    )
    model = MaxEntRegressor().fit(x, y)
    for query, predicted, why in zip(
        queries, model.predict(queries), model.explain(queries), strict=True
    ):
        rows, w, bandwidth, error = slow(x, query)
        np.testing.assert_allclose(predicted, w @ y[rows], atol=1e-5)
        assert (why.bandwidth, why.reconstruction_error) == pytest.approx(
            (bandwidth, error), abs=1e-7
        )


def test_the_classifier_takes_the_mode_of_the_first_prefilters_subset():
    rng = np.random.default_rng(1)
    x, y, queries = rng.normal(size=(200, 4)), rng.integers(3, size=200), rng.normal(size=(40, 4))
    for query, predicted in zip(
        queries, MaxEntClassifier().fit(x, y).predict(queries), strict=True
    ):
        votes = np.bincount(kept := y[slow(x, query, cap=16)[0]])
        assert predicted == next(label for label in kept if votes[label] == votes.max())


@pytest.mark.parametrize("load", [load_wine, load_breast_cancer, load_digits])
def test_the_classifier_errs_on_few_rows_of_the_bundled_tables(load):
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    assert cross_val_score(MaxEntClassifier(), *load(return_X_y=True), cv=folds).mean() > 0.95


@pytest.mark.parametrize("scale", [True, False])
@pytest.mark.parametrize("far", [1e6, 1e8, 1e10, 1e13, 9.9e37])
def test_an_overloaded_reading_gets_a_label_from_the_nearest_side(scale, far):
    x = np.random.default_rng(0).normal(size=(60, 3))
    (predicted,) = MaxEntRegressor(scale=scale).fit(x, x[:, 0]).predict([[far, 0, 0]])
    assert (1 if scale else x.min()) < predicted <= x[:, 0].max() + 1e-9


def test_a_tied_vote_goes_to_the_nearest():
    model = MaxEntClassifier().fit([[0.0], [1.0]], ["z", "a"])
    assert model.predict([[0.49], [0.51]]).tolist() == ["z", "a"]


def test_the_toys_are_solved_as_well_as_the_paper_shows():
    x, diagonal = np.random.default_rng(3).random((500, 2)), np.linspace([0, 0], [1, 1], 50)
    misses = MaxEntRegressor().fit(x, functions(x)).predict(diagonal) - functions(diagonal)
    assert np.sqrt((misses**2).mean()) < 0.02
    assert (
        MaxEntClassifier().fit(x, classes(x)).predict(diagonal) == classes(diagonal)
    ).mean() > 0.85


def test_a_query_on_training_rows_gets_their_mean_however_many_they_are():
    x, y = np.r_[np.ones(1000), 2.0, 3.0][:, None], np.r_[np.arange(1000.0), -5, -5]
    assert MaxEntRegressor().fit(x, y).predict([[1.0]]) == pytest.approx([499.5])


def test_adding_rows_is_the_same_as_fitting_them_all():
    rng = np.random.default_rng(0)
    x, y, queries = rng.normal(size=(60, 3)), rng.normal(size=60), rng.normal(size=(9, 3))
    online = MaxEntRegressor()
    for row in range(60):
        online.partial_fit(x[[row]], y[[row]])
    np.testing.assert_array_equal(
        online.predict(queries), MaxEntRegressor().fit(x, y).predict(queries)
    )
