"""Models that a run on simulated data saved in format 1 still predict what they did."""

import zipfile
from pathlib import Path

import mlflow.pyfunc
import numpy as np
import pandas as pd


def test_each_stored_model_loads_and_predicts_the_same(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored" / "fits-1.zip") as archive:
        archive.extractall(tmp_path)
    rows = pd.read_csv(tmp_path / "simulated_rows.csv")
    expected = pd.read_csv(tmp_path / "predictions.csv", index_col="file")
    assert expected.shape == (3, 8)
    for name, values in expected.items():
        found = mlflow.pyfunc.load_model(tmp_path / name).predict(rows)
        np.testing.assert_allclose(found, values, atol=1e-5, err_msg=name)
