import pickle
from unittest.mock import patch

import numpy as np
import pytest
from sklearn.datasets import load_wine, make_friedman1
from sklearn.metrics import recall_score

from lambent import AdaptiveMaxEntClassifier, AdaptiveMaxEntRegressor, MaxEntRegressor
from lambent.maxent.memory import Memory
from lambent.maxent.stream import Stream

pytestmark = pytest.mark.slow
ROWS = 600
X, Y = make_friedman1(ROWS + 1500, 6, noise=0.5, random_state=0)


def streamed(model, x, y):
    for row in range(len(x)):
        model.partial_fit(x[[row]], y[[row]])
    return model


def rmse(model, x, y):
    return np.sqrt(np.mean((model.predict(x) - y) ** 2))


def zeros_first():
    y = np.maximum(Y - 9, 0)
    order = np.r_[np.argsort(y[:ROWS] > 0, kind="stable"), ROWS : len(y)]
    return X[order], y[order]


def shifting():
    later = np.r_[np.arange(ROWS) >= ROWS // 2, np.arange(len(Y) - ROWS) % 2 == 0]
    return X + 2 * later[:, None], np.where(later, 40 - Y + 8 * X[:, 5], Y)


@pytest.mark.parametrize("table", [lambda: (X, Y), zeros_first, shifting])
def test_a_stream_of_single_rows_ends_near_one_fit_and_its_intervals_cover(table):
    (x, queries), (y, truth) = (np.split(part, [ROWS]) for part in table())
    model = streamed(AdaptiveMaxEntRegressor(), x, y)
    whole = AdaptiveMaxEntRegressor().fit(x, y)
    assert rmse(model, queries, truth) < 1.15 * rmse(whole, queries, truth)
    lower, upper = model.predict_interval(queries)
    assert 0.85 < np.mean((lower <= truth) & (truth <= upper)) < 0.96


@pytest.mark.parametrize("kind", [MaxEntRegressor, AdaptiveMaxEntRegressor])
def test_the_first_label_that_is_not_zero_opens_the_intervals(kind):
    model = streamed(kind(), X[:40], np.zeros(40))
    assert np.ptp(model.predict_interval(X[41:42])) == 0
    assert np.ptp(model.partial_fit(X[40:41], [1.0]).predict_interval(X[40:41] + 0.01)) > 0


def test_a_stream_that_starts_with_one_row_learns():
    x = np.random.default_rng(0).random((40, 1))
    model = streamed(AdaptiveMaxEntRegressor(), x, 3 * x[:, 0])
    assert model.predict([[0.5]]) == pytest.approx([1.5], abs=0.05)


def test_classes_that_come_one_after_another_are_learned():
    x, y = load_wine(return_X_y=True)
    model = streamed(AdaptiveMaxEntClassifier(), x[::2], y[::2])
    assert recall_score(y[1::2], model.predict(x[1::2]), average=None).min() > 0.8
    # The last class is still arriving when the stream last learns, so one fit is the yardstick.
    # It gets 85 of the 89 rows right and the stream 83, and rounding can move a row or two.
    whole = AdaptiveMaxEntClassifier().fit(x[::2], y[::2]).score(x[1::2], y[1::2])
    assert whole > 0.93
    assert model.score(x[1::2], y[1::2]) > whole - 0.04


def test_a_large_batch_gives_what_one_fit_gives():
    model = AdaptiveMaxEntRegressor().fit(X[:50], Y[:50]).partial_fit(X[50:150], Y[50:150])
    whole = AdaptiveMaxEntRegressor().fit(X[:150], Y[:150])
    np.testing.assert_array_equal(model.predict(X[-20:]), whole.predict(X[-20:]))


@pytest.mark.parametrize("kind", [MaxEntRegressor, AdaptiveMaxEntRegressor])
def test_a_stream_goes_on_the_same_after_pickling_or_a_refused_row(kind):
    one = streamed(kind(), X[:50], Y[:50])
    other = pickle.loads(pickle.dumps(one))
    for row, label in [(X[:1, :3], [1.0]), (X[:1], [np.nan]), (X[:1] + np.inf, [1.0])]:
        with pytest.raises(ValueError, match=r"features|NaN"):
            other.partial_fit(row, label)
    ends = [streamed(m, X[50:90], Y[50:90]).predict_interval(X[-20:]) for m in (one, other)]
    np.testing.assert_array_equal(*ends)


def test_an_interrupted_call_leaves_the_estimator_as_it_was():
    x, y = load_wine(return_X_y=True)
    model = AdaptiveMaxEntClassifier().fit(x[:120], y[:120])
    before = pickle.dumps(model)
    interrupted = patch("lambent.maxent.adaptive.learn", side_effect=KeyboardInterrupt)
    with interrupted, pytest.raises(KeyboardInterrupt):
        model.partial_fit(x[120:], y[120:])
    assert pickle.dumps(model) == before


@pytest.mark.parametrize(("labels", "classes"), [([0, 1], [0.5, 0.2]), (["a", "b"], None)])
def test_weights_or_text_do_not_become_classes_among_numbers(labels, classes):
    model = AdaptiveMaxEntClassifier().fit(X[:4], [0, 1, 0, 1])
    with pytest.raises(ValueError, match="classes"):
        model.partial_fit(X[4:6], labels, classes)
    assert model.classes_.tolist() == [0, 1]


def test_a_group_is_the_same_whether_it_comes_as_a_whole_number_or_a_float():
    groups = np.arange(60) % 6
    model = MaxEntRegressor().fit(X[:30], Y[:30], groups=groups[:30])
    model.partial_fit(X[30:60], Y[30:60], groups=groups[30:] / 1.0)
    whole = MaxEntRegressor().fit(X[:60], Y[:60], groups=groups)
    np.testing.assert_array_equal(model.predict_interval(X[-5:]), whole.predict_interval(X[-5:]))


@pytest.mark.parametrize("surprising", [False, True])
def test_the_rows_learned_from_add_up_to_under_ten_times_the_stream(surprising):
    stream, total = Stream(X[:1], None), 0
    for _ in range(2000):
        stream = stream.extended(X[:1], None)
        if stream.grown or stream.observe(np.array([surprising])):
            stream.mark_learned()
            total += stream.count
    assert 2000 < total < 10 * 2000


def test_the_papers_estimator_calibrates_again_only_when_it_has_grown():
    model = MaxEntRegressor().fit(X[:900], Y[:900])
    first = model._calibration()
    assert streamed(model, X[900:940], Y[900:940])._calibration() is first
    assert model.partial_fit(X[940:1100], Y[940:1100])._calibration() is not first


def test_rows_added_singly_are_remembered_as_if_they_came_together():
    rng = np.random.default_rng(0)
    x, y, queries = rng.integers(9, size=(400, 3)) / 1.0, rng.normal(size=(400, 2)), X[:9, :3]
    grown, whole = Memory(x[:3], y[:3]), Memory(x, y)
    for count in range(4, 401):
        grown = grown.extended(x[count - 1 : count], y[:count])
    for name in ("points", "copies", "mean", "variance"):
        ours, theirs = (getattr(memory, name)[memory.point_of] for memory in (grown, whole))
        np.testing.assert_allclose(ours, theirs, atol=1e-12)
    np.testing.assert_array_equal(grown.nearest(queries, 5)[1], whole.nearest(queries, 5)[1])
