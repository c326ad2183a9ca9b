"""Models that a run on simulated data saved in format 1 still predict what they did."""

import subprocess
import sys
import zipfile
from pathlib import Path

# In its own process, since TensorFlow's threads cannot be set once a network has been loaded.
CHECK = """
import mlflow.pyfunc, numpy as np, pandas as pd
rows = pd.read_csv("simulated_rows.csv")
for name, values in pd.read_csv("predictions.csv", index_col="file").items():
    found = mlflow.pyfunc.load_model(name).predict(rows)
    np.testing.assert_allclose(found, values, atol=1e-5, err_msg=name)
    print("the same")
"""


def test_each_stored_model_loads_and_predicts_the_same(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored" / "fits-1.zip") as archive:
        archive.extractall(tmp_path)
    said = subprocess.check_output([sys.executable, "-c", CHECK], cwd=tmp_path, text=True)
    assert said.count("the same") == 8
