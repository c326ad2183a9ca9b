"""The models of the accuracy benchmark. Each is fitted, with any search, on training rows alone."""

import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import catboost
import lightgbm
import numpy as np
import xgboost
from scipy.stats import loguniform, randint, uniform
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern, WhiteKernel
from sklearn.model_selection import GridSearchCV, KFold, ParameterSampler
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

import lambent
from lambent.maxent.calibration import folds_of
from lambent.maxent.space import Standardiser
from lambent.maxent.stacking import learn_stacks
from lambent.maxent.training import TrainingSet, standardised_labels

TRIALS = 24
MAX_ROUNDS = 2000
Fit = Callable[[np.ndarray, np.ndarray], Any]


def _folds(x: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Five folds; on a long table one of them, whose 1,000 rows or more judge as well."""
    folds = list(KFold(5, shuffle=True, random_state=0).split(x))
    return folds[:1] if len(x) >= 5000 else folds


def _halving(space: dict[str, Any], score: Callable[..., np.ndarray]) -> tuple[dict[str, Any], int]:
    """Try every setting at a fast rate, and the best three again at a slow one."""
    settings = list(ParameterSampler(space, TRIALS, random_state=0))
    best = sorted(settings, key=lambda one: score(one | {"learning_rate": 0.15}, 500).min())[:3]
    slow = [one | {"learning_rate": 0.04} for one in best]
    chosen, curve = min(((one, score(one, MAX_ROUNDS)) for one in slow), key=lambda x: x[1].min())
    return chosen, int(1.1 * (curve.argmin() + 1))


def tuned_lightgbm(x: np.ndarray, y: np.ndarray) -> Any:
    fixed = {"verbose": -1, "num_threads": 1, "bagging_freq": 1, "min_data_in_bin": 1}
    wide = x.shape[1] > 100
    space = {
        "num_leaves": [4, 6, 8, 12, 16, 32, 64, 128],
        "min_data_in_leaf": [1, 2, 3, 5, 10, 20],
        "feature_fraction": uniform(0.05, 0.25) if wide else uniform(0.5, 0.5),
        "bagging_fraction": uniform(0.6, 0.4),
        "lambda_l2": loguniform(1e-3, 10),
        "extra_trees": [False, False, True],
        "max_bin": [63] if wide else [255, 1023],
    }

    def score(setting: dict[str, Any], rounds: int) -> np.ndarray:
        stop = [lightgbm.early_stopping(50, verbose=False)]
        settings = fixed | setting | {"metric": "l2"}
        history = lightgbm.cv(settings, lightgbm.Dataset(x, y), rounds, _folds(x), callbacks=stop)
        return np.array(history["valid l2-mean"])

    chosen, rounds = _halving(space, score)
    return lightgbm.train(fixed | chosen, lightgbm.Dataset(x, y), rounds)


def tuned_xgboost(x: np.ndarray, y: np.ndarray) -> Any:
    wide = x.shape[1] > 100
    fixed = {"nthread": 1, "max_bin": 64 if wide else 512}
    space = {
        "max_depth": randint(2, 10),
        "min_child_weight": [1, 2, 5, 10],
        "colsample_bytree": uniform(0.05, 0.25) if wide else uniform(0.6, 0.4),
        "subsample": uniform(0.6, 0.4),
        "reg_lambda": loguniform(1e-2, 10),
    }

    def score(setting: dict[str, Any], rounds: int) -> np.ndarray:
        history = xgboost.cv(
            fixed | setting,
            xgboost.DMatrix(x, y),
            rounds,
            folds=_folds(x),
            early_stopping_rounds=50,
        )
        return np.array(history["test-rmse-mean"])

    chosen, rounds = _halving(space, score)
    return xgboost.XGBRegressor(n_estimators=rounds, **fixed, **chosen).fit(x, y)


def _tuned_knn(model: Any, scoring: str) -> Fit:
    grid = {
        "scale": [StandardScaler(), MinMaxScaler(), "passthrough"],
        "knn__n_neighbors": [1, 2, 3, 5, 7, 10, 15, 25, 40, 80],
        "knn__p": [1, 2],
    }
    pipeline = Pipeline([("scale", "passthrough"), ("knn", model(weights="distance"))])
    return lambda x, y: GridSearchCV(pipeline, grid, cv=_folds(x), scoring=scoring).fit(x, y)


def gaussian_process(x: np.ndarray, y: np.ndarray) -> Any:
    """A Matérn kernel with a length for each feature, on tables small enough for it."""
    if len(x) > 2000 or x.shape[1] > 32:
        return None
    kernel = 1.0 * Matern(np.full(x.shape[1], 3.0), nu=2.5) + WhiteKernel(0.05, (1e-7, 1))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        process = GaussianProcessRegressor(kernel, normalize_y=True)
        return make_pipeline(StandardScaler(), process).fit(x, y)


def guide_alone(x: np.ndarray, y: np.ndarray) -> Any:
    """The adaptive estimator's stack, with no neighbours."""
    order, standardiser = np.random.default_rng(0).permutation(len(x)), Standardiser.of(x)
    labels, groups = standardised_labels(y[order, None]), np.arange(len(x))
    training = TrainingSet(standardiser(x[order]), labels, groups, folds_of(groups), 0, 1)
    guide = learn_stacks(training).whole.guide
    return SimpleNamespace(predict=lambda q: y.mean() + y.std() * guide(standardiser(q))[:, 0])


def _default_catboost(model: Any) -> Fit:
    return lambda x, y: model(verbose=0, thread_count=1, allow_writing_files=False).fit(x, y)


REGRESSORS: dict[str, Fit] = {
    "maxent_adaptive": lambda x, y: lambent.AdaptiveMaxEntRegressor().fit(x, y),
    "guide_alone": guide_alone,
    "maxent": lambda x, y: lambent.MaxEntRegressor().fit(x, y),
    "lightgbm_tuned": tuned_lightgbm,
    "lightgbm_default": lambda x, y: lightgbm.LGBMRegressor(verbose=-1, n_jobs=1).fit(x, y),
    "xgboost_tuned": tuned_xgboost,
    "catboost_default": _default_catboost(catboost.CatBoostRegressor),
    "wknn_tuned": _tuned_knn(KNeighborsRegressor, "neg_mean_squared_error"),
    "random_forest": lambda x, y: RandomForestRegressor(random_state=0).fit(x, y),
    "gaussian_process": gaussian_process,
}
CLASSIFIERS: dict[str, Fit] = {
    "maxent_adaptive": lambda x, y: lambent.AdaptiveMaxEntClassifier().fit(x, y),
    "maxent": lambda x, y: lambent.MaxEntClassifier().fit(x, y),
    "lightgbm_default": lambda x, y: lightgbm.LGBMClassifier(verbose=-1, n_jobs=1).fit(x, y),
    "wknn_tuned": _tuned_knn(KNeighborsClassifier, "accuracy"),
    "random_forest": lambda x, y: RandomForestClassifier(random_state=0).fit(x, y),
}
