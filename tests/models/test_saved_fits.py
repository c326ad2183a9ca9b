"""Models that a run on simulated data saved in each format still predict what they did."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

# In its own process, since TensorFlow's threads cannot be set once a network has been loaded.
CHECK = """
import mlflow.pyfunc, numpy as np, pandas as pd
rows = pd.read_csv("simulated_rows.csv")
for name, values in pd.read_csv("predictions.csv", index_col="file").items():
    found = mlflow.pyfunc.load_model(name).predict(rows)
    np.testing.assert_allclose(found, values, atol=1e-5, err_msg=name)
    print("the same")
"""


@pytest.mark.parametrize(("number", "models"), [(1, 8), (2, 1)])
def test_each_stored_model_loads_and_predicts_the_same(tmp_path, number, models):
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored" / f"fits-{number}.zip") as archive:
        archive.extractall(tmp_path)
    said = subprocess.check_output([sys.executable, "-c", CHECK], cwd=tmp_path, text=True)
    assert said.count("the same") == models
