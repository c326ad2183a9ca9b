"""Ablations, a model's declared scaling, and the search of a coupon model."""

import numpy as np
import pandas as pd
import pytest

from lambent import CouponModel, Fitted, MaxEntRegressor, Model, Range
from lambent.commands.measuring import dataset_of
from lambent.data.source import resolve
from lambent.errors import InputError
from lambent.models.lookup import ResolvedModel, find_model
from lambent.pipeline.coupon_search import tune_by_coupon
from lambent.pipeline.fit import fit_and_predict
from lambent.pipeline.scalers import prepare
from lambent.pipeline.search import tune
from lambent.schema import Feature

X = np.random.default_rng(0).normal(5, 3, size=(80, 3))
Y = X[:, 0] + X[:, 1] ** 2
ROWS = {"train": [*range(50)], "validation": [*range(50, 65)], "test": [*range(65, 80)]}
FOLD = prepare(0, ROWS | {"groups": None}, X, Y, ["quantile_normal"], 0)
FEATURES = tuple(map(Feature, "abc"))
SEARCH = {"brackets": 1, "rungs": 2, "budget": 1}


def ablate(resolved, **ablations):
    options = {"seed": 0, "threads": 1, "coverage": 0.9, "ablations": ablations}
    return fit_and_predict(resolved, FOLD, FEATURES, None, **options)


def test_each_value_predicts_as_the_estimator_does_with_that_setting_alone(config):
    fit = ablate(find_model("maxent", config), threshold_entropy=[0.01, 0.3], scaler="all")
    found = {(one["setting"], one["value"]): one["prediction"] for one in fit["ablations"]}
    wide = MaxEntRegressor(threshold_entropy=0.3).fit(X[:65], Y[:65]).predict(X[65:])
    standard = FOLD.x["standard"].astype(float)
    unscaled = MaxEntRegressor(scale=False).fit(standard[:65], Y[:65]).predict(standard[65:])
    assert found["threshold_entropy", "0.3"] == pytest.approx(wide)
    assert found["scaler", "standard"] == pytest.approx(unscaled)
    assert found["threshold_entropy", "0.01"] == found["scaler", "none"] == fit["prediction"]
    assert wide != pytest.approx(fit["prediction"])
    assert len(found) == 5


@pytest.mark.parametrize(
    ("ablations", "message"),
    [
        ({"entropy": [1]}, "maxent has no setting 'entropy'"),
        ({"threshold_entropy": ["high"]}, "maxent fails with threshold_entropy 'high'"),
    ],
)
def test_a_wrong_setting_or_value_is_refused_by_name(config, ablations, message):
    with pytest.raises(InputError, match=message):
        ablate(find_model("maxent", config), **ablations)


def test_a_setting_that_a_users_model_ignores_is_warned_of():
    model = Model(lambda task: Fitted(lambda x: task.parameters.get("slope", 1) * x[:, 0]))
    fit = ablate(ResolvedModel("mine", model, ""), slope=[2], sloop=[2])
    assert fit["ablations"][0]["prediction"] == pytest.approx(2 * X[65:, 0])
    assert fit["warnings"] == [
        "mine's ablation of sloop changes no prediction, so it may have no such setting"
    ]


@pytest.mark.parametrize(("declared", "unscaled"), [("none", True), (None, False)])
def test_a_tuned_model_gets_the_scaling_that_it_declares(tmp_path, declared, unscaled):
    seen = []

    def fit(task):
        seen.append(np.allclose(task.x[:50], X[:50]))
        return Fitted(lambda x: task.parameters["slope"] * x[:, 0])

    mine = ResolvedModel("mine", Model(fit, lambda *_: {"slope": Range(0, 1)}, declared), "")
    options = {"seed": 0, "threads": 1}
    tuned = tune(mine, FOLD, SEARCH, ["standard"], journals=tmp_path, code="", **options)
    fit_and_predict(mine, FOLD, FEATURES, tuned, coverage=0.9, **options)
    assert set(seen) == {unscaled}


def test_a_coupon_models_search_scores_validation_coupons_and_never_meets_a_test_coupon(
    config, tmp_path
):
    frame = pd.DataFrame({"coupon": np.repeat(list("ABCDEFGH"), 10), "cycles": [*range(10)] * 8})
    dataset = dataset_of(resolve(frame.assign(a=X[:, 0], y=Y), "y", config), "y", config)
    learned, asked = set(), set()

    def fit(rows, features, is_damage, level):
        learned.update(rows["coupon"])

        def estimate(rows, features, coverage):
            asked.update(rows["coupon"])
            return pd.DataFrame({"prediction": level}, rows.index)

        return estimate

    model = CouponModel(fit, space=lambda *_: {"level": Range(0, 80)})
    fold = {"train": [*range(50)], "validation": [*range(50, 60)], "test": [*range(60, 80)]}
    case = (dataset.rows, dataset.features["table"], fold | {"unseen": []}, False, 0.9)
    options = {"seed": 0, "journals": tmp_path, "code": ""}
    tuned = tune_by_coupon(ResolvedModel("mine", model, "", "mine"), 0, SEARCH, *case, **options)
    assert (learned, asked) == (set("ABCDE"), {"F"})
    for trial in tuned["trials"]:
        assert trial["loss"] == pytest.approx(
            np.mean((Y[50:60] - trial["parameters"]["level"]) ** 2)
        )
