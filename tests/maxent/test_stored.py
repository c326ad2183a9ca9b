"""Estimators that commit e19c3ab pickled, with what it predicted from them."""

import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

from lambent import MaxEntClassifier

STORED = zipfile.Path(Path(__file__).parents[1] / "stored/estimators-e19c3ab.zip")
NAMES = [file.stem for file in STORED.iterdir() if file.suffix == ".pkl"]
pytestmark = [
    pytest.mark.filterwarnings("ignore:X does not have valid feature names"),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
]


def stored(name):
    with (STORED / f"{name}.npz").open("rb") as file:
        expected = dict(np.load(file))
    return pickle.loads((STORED / f"{name}.pkl").read_bytes()), expected.pop("queries"), expected


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"paper-classifier"}))
def test_it_predicts_the_same_even_when_pickled_again(name):
    model, queries, expected = stored(name)
    for loaded in (model, pickle.loads(pickle.dumps(model))):
        for method, values in expected.items():
            # Three rows support 75% at most, and the release gave that interval for 90% too.
            few = method == "predict_interval" and name == "adaptive-three-rows"
            found = getattr(loaded, method)(queries, *[0.75] * few)
            np.testing.assert_allclose(found, values, 1e-5, 1e-6)


def test_the_papers_classifier_votes_as_a_new_one_does():
    model, queries, _ = stored("paper-classifier")
    rows, labels = model._stream.table()[0], model.classes_[model.memory_.labels.argmax(axis=1)]
    fresh = MaxEntClassifier().fit(rows, labels)
    np.testing.assert_array_equal(model.predict_proba(queries), fresh.predict_proba(queries))


def test_it_explains_by_rows_and_by_features():
    model, queries, expected = stored("adaptive")
    (why,) = model.explain(queries[:1])
    assert why.weights @ model.memory_.labels[why.rows] == pytest.approx(expected["predict"][:1])
    assert abs(why.remainder) < 0.2 * np.abs(why.contributions).sum()
    assert sorted(why.drivers) == list("abcde")


@pytest.mark.parametrize("name", ["paper", "adaptive-three-rows"])
def test_one_that_kept_its_rows_goes_on_learning(name):
    model, _, _ = stored(name)
    x = 5 + np.random.default_rng(0).random((200, 5))
    assert model.partial_fit(x[:150], 9 * x[:150, 0]).score(x[150:], 9 * x[150:, 0]) > 0.9


def test_one_that_kept_no_rows_takes_more_and_says_that_it_cannot_learn():
    model, queries, _ = stored("adaptive-skewed")
    with pytest.warns(UserWarning, match="cannot learn again"):
        model.partial_fit(queries, np.zeros(len(queries)))
    assert model.explain(queries[:1])[0].rows[0] == 60
