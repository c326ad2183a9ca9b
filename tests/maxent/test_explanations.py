import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import load_wine, make_friedman1

from lambent import AdaptiveMaxEntClassifier, AdaptiveMaxEntRegressor, MaxEntRegressor

X = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 4)), columns=list("abcd"))


def test_each_query_names_the_feature_that_drove_it_and_by_how_much():
    model = AdaptiveMaxEntRegressor().fit(X, 100 + 30 * X["a"] - 10 * X["b"])
    queries = pd.DataFrame([[1, 0, 1, 1], [0, 1.5, 1, 1]], columns=X.columns)
    first, second = model.explain(queries)
    assert (first.drivers[0], second.drivers[0]) == ("a", "b")
    expected = (queries - X.mean()) * [30, -10, 0, 0]
    np.testing.assert_allclose([first.contributions, second.contributions], expected, atol=0.5)


@pytest.mark.parametrize(
    "label",
    [
        lambda x: np.sin(x["a"]) * x["b"],
        lambda x: 5.0 * (x["a"] > 0.7) + (x["b"] > -0.5),
        lambda x: np.exp(x["a"] + x["b"] / 2),
    ],
    ids=["smooth", "steps", "skewed"],
)
def test_the_contributions_explain_nearly_all_and_give_idle_features_little(label):
    y = label(X)
    model = AdaptiveMaxEntRegressor().fit(X[:350], y[:350])
    found = model.explain(X[350:])
    totals = [why.baseline + why.contributions.sum() + why.remainder for why in found]
    np.testing.assert_allclose(totals, model.predict(X[350:]), atol=1e-9)
    assert np.median([abs(why.remainder) for why in found]) < 0.03 * y.std()
    sizes = np.mean([np.abs(why.contributions) for why in found], axis=0)
    assert sizes[2:].sum() < 0.05 * sizes[:2].sum()


def test_an_outlier_added_later_leaves_the_contributions_alone():
    model = AdaptiveMaxEntRegressor().fit(X[:60], 3 * X["a"][:60])
    before = model.explain(X[-1:])[0].contributions
    model.partial_fit(X[:1].assign(a=-15.0), [100.0])
    np.testing.assert_array_equal(model.explain(X[-1:])[0].contributions, before)


def test_a_wide_tables_drivers_are_the_features_that_matter():
    x, y = make_friedman1(420, 80, noise=0.3, random_state=0)
    found = AdaptiveMaxEntRegressor().fit(x[:400], y[:400]).explain(x[400:])
    assert {why.drivers[0] for why in found} <= {0, 1, 2, 3, 4}


def test_a_classifiers_contributions_add_up_to_its_probabilities():
    x, y = load_wine(return_X_y=True)
    model = AdaptiveMaxEntClassifier().fit(x[::2], y[::2])
    for why, shares in zip(model.explain(x[1::2]), model.predict_proba(x[1::2]), strict=True):
        assert why.contributions.shape == (13, 3)
        total = why.baseline + why.contributions.sum(axis=0) + why.remainder
        np.testing.assert_allclose(total, shares, atol=1e-9)


def test_the_heaviest_row_is_near_in_the_features_and_not_only_in_the_label():
    # Rows all over the table share each label, so a like label says nothing of a like row.
    x, y = X.to_numpy(), X.sum(axis=1).to_numpy()
    y = y + np.random.default_rng(1).normal(0, 0.05, len(y))
    found = AdaptiveMaxEntRegressor().fit(x[:350], y[:350]).explain(x[350:])
    ranks = cdist(x[350:], x[:350]).argsort().argsort() + 1
    assert (
        np.median([query_ranks[why.rows[0]] for query_ranks, why in zip(ranks, found, strict=True)])
        <= 3
    )


def test_the_papers_estimator_gives_rows_alone():
    (why,) = MaxEntRegressor().fit(X, X["a"]).explain(X[:1])
    assert (why.rows.tolist(), why.reconstruction_error, why.contributions) == ([0], 0, None)
