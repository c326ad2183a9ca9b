"""A search's fixed settings take effect or warn, and a user's regressor can be searched."""

import numpy as np
import pytest

from lambent.config import merged
from lambent.models.lookup import find_model
from lambent.pipeline.fit import fit_and_predict
from lambent.pipeline.scalers import prepare
from lambent.pipeline.search import tune
from lambent.schema import Feature

X = np.random.default_rng(0).normal(size=(80, 3))
ROWS = {"train": [*range(50)], "validation": [*range(50, 65)], "test": [*range(65, 80)]}
FOLD = prepare(0, ROWS | {"groups": None}, X, X[:, 0] + X[:, 1] ** 2, ["standard"], 0)
FEATURES = tuple(map(Feature, "abc"))


@pytest.fixture
def searched(config, tmp_path):
    def run(name, plugin=None, budget=9, **settings):
        search = {"brackets": 1, "rungs": 2, "budget": budget} | settings
        search_config = merged(config, {"plugins": {name: plugin} if plugin else {}})
        search_config["efforts"]["quick"]["search"] = {name: search}
        found, options = find_model(name, search_config), {"seed": 0, "threads": 1}
        tuned = tune(
            found,
            FOLD,
            search,
            ["standard"],
            journals=tmp_path,
            code="",
            features=FEATURES,
            **options,
        )
        return fit_and_predict(found, FOLD, FEATURES, tuned, coverage=0.9, **options)

    return run


@pytest.mark.parametrize(
    ("model", "alias", "name", "value"),
    [
        ("xgboost", "eta", "learning_rate", 0.7),
        ("xgboost", "lambda", "reg_lambda", 90),
        ("xgboost", "colsample_bytree", "colsample_bytree", 0.4),
        ("lightgbm", "eta", "learning_rate", 0.7),
        ("lightgbm", "min_child_samples", "min_data_in_leaf", 15),
        ("lightgbm", "colsample_bytree", "feature_fraction", 0.4),
    ],
)
def test_a_setting_takes_effect_by_any_of_its_names(searched, model, alias, name, value):
    by_alias, by_name, unset = (
        searched(model, fixed={"learning_rate": 0.2} | setting)["prediction"]
        for setting in ({alias: value}, {name: value}, {})
    )
    assert by_alias == by_name != unset


@pytest.mark.parametrize("model", ["xgboost", "lightgbm"])
def test_a_stated_share_of_columns_is_kept_and_auto_shows_all_of_a_few(searched, model):
    stated, auto, whole = (
        searched(model, fixed={"learning_rate": 0.2, "colsample_bytree": share})["prediction"]
        for share in (0.3, "auto", 1.0)
    )
    assert stated != auto == whole


@pytest.mark.parametrize("model", ["xgboost", "lightgbm", "wknn"])
def test_a_setting_that_the_model_lacks_is_warned_of(searched, model):
    known = {"n_neighbors": 3} if model == "wknn" else {"max_bin": 8, "subsample": 0.9}
    assert searched(model, fixed=known | {"etta": 0.5})["warnings"] == [
        f"{model} has no setting 'etta', so fixing it has no effect"
    ]


def test_a_fixed_setting_is_not_searched(searched):
    fit = searched("xgboost", fixed={"max_depth": 1}, ranges={"max_depth": [5, 9]})
    assert fit["parameters"]["max_depth"] == 1
    assert not any("max_depth" in trial["parameters"] for trial in fit["trials"])
    assert fit["warnings"] == ["xgboost's max_depth is fixed at 1, so its range has no effect"]


def test_a_regressors_ranges_are_searched_in_their_own_types(searched):
    ranges = {"min_samples_leaf": [1, 9], "ccp_alpha": [0, 1]}
    fit = searched(
        "tree", "sklearn.tree:DecisionTreeRegressor", 1, ranges=ranges, fixed={"max_depth": 1}
    )
    assert all(trial["error"] is None for trial in fit["trials"])
    assert [type(fit["parameters"][name]) for name in ranges] == [int, float]
    assert len(set(fit["prediction"])) <= 2
