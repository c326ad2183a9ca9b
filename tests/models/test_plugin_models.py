"""A user's regressors fit as they would expect, and load again without the user's files."""

import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from lambent.errors import InputError
from lambent.models.base import Task
from lambent.models.lookup import find_model
from lambent.models.saved import Preparation, SavedFit, write_fit, write_preparation
from lambent.models.scalers import Scaling
from lambent.schema import Feature

pytestmark = pytest.mark.slow
NAMES = ["lag [µs]", "peak 150 kHz, 1 to 7"]
X = np.random.default_rng(0).normal(size=(120, 2))
LAB = """
from lightgbm import LGBMRegressor
from sklearn.base import BaseEstimator
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from xgboost import XGBRegressor

class Late(BaseEstimator):
    def fit(self, X, y):
        return self

    def predict(self, X):
        from their_helper import first
        return first(X)

by_name = make_pipeline(ColumnTransformer([("own", "passthrough", ["lag [µs]"])]), Ridge())
grid = GridSearchCV(Ridge(), {"alpha": [0.1, 1]}, cv=GroupKFold(2))
lgbm, xgb = LGBMRegressor(verbose=-1), XGBRegressor()
"""
LOAD = f"""
import pathlib, numpy as np, pandas as pd
from lambent.models.saved import SavedFit
rows = pd.DataFrame(np.load("x.npy"), columns={NAMES})
for folder in pathlib.Path("saved").iterdir():
    np.testing.assert_allclose(SavedFit(folder).predict(rows), np.load(folder / "then.npy"))
"""


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
def test_each_kind_learns_and_loads_in_a_new_process(config, tmp_path, monkeypatch):
    lab = tmp_path / "lab"
    lab.mkdir()
    (lab / "their_lab.py").write_text(LAB, "utf-8")
    (lab / "their_helper.py").write_text("first = lambda X: X.iloc[:, 0]")
    monkeypatch.syspath_prepend(lab)
    plugins = {
        plugin: f"{lab}/their_lab.py:{plugin}" for plugin in ("by_name", "grid", "lgbm", "xgb")
    }
    plugins["late"] = "their_lab:Late"
    task = Task(X, X[:, 0], np.arange(120) % 4, features=tuple(map(Feature, NAMES)))
    for name in plugins:
        found, folder = find_model(name, config | {"plugins": plugins}), tmp_path / "saved" / name
        fitted = found.model.fit(task)
        assert np.mean((fitted.predict(X) - X[:, 0]) ** 2) < 0.2
        facts = {"loader": write_fit(folder, found, fitted)}
        write_preparation(folder, Preparation(NAMES, np.zeros(2), None, [0, 1], 0, 1), facts)
        np.save(folder / "then.npy", fitted.predict(X))
    assert {path.parent.name for path in tmp_path.glob("saved/*/*.pkl")} == {
        "by_name",
        "grid",
        "late",
    }
    shutil.rmtree(lab)
    np.save(tmp_path / "x.npy", X)
    subprocess.run([sys.executable, "-c", LOAD], cwd=tmp_path, check=True)


def test_a_scalers_file_may_hold_no_other_type(tmp_path):
    scaling = replace(Scaling.of("standard", np.eye(2)), scaler=Feature("no scaler"))
    write_preparation(tmp_path, Preparation(["a", "b"], np.zeros(2), scaling, [0, 1], 0, 1), {})
    with pytest.raises(InputError, match=r"scaler\.skops: holds .*Feature"):
        SavedFit(tmp_path)
