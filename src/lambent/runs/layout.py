"""Where each file lies in a run's folder. The braces are Snakemake's wildcards too."""

import re
from pathlib import Path

# The paper's set or a ready table's, and then any other.
MAIN_FEATURES = "features.parquet"
FEATURES = "features_{feature_set}.parquet"
MODEL = "models/{feature_set}/{model}"
# Inside a model's folder.
MODEL_DATA = "data/fit"
PREDICTIONS = "predictions.parquet"
CURVE_PREDICTIONS = "learning_curve.parquet"
TABLE = "tables/{name}.{kind}"
FIGURE = "figures/{name}.{kind}"
FIGURE_KINDS = ("png", "pdf")
REPORT = "report.html"
RECORD = "run.json"
STORE = "mlflow.db"
# Beside the runs' folders, for showing them all at once.
COMBINED_STORE = ".mlflow-all.db"
ARTIFACTS = "mlartifacts"
RECORDINGS = "recordings"
LOGS = "logs"

# What the stages hand on. A part is a share of one protocol's folds.
DOWNLOAD = "work/download.json"
SHARD = "work/measured/{shard}.npz"
PLUGIN_SHARD = "work/measured/{feature_set}/{shard}.npz"
COLUMNS = "work/features/{feature_set}.json"
SELECTION = "work/selection.json"
PLAN = "work/plan.json"
ROWS = "work/rows.parquet"
DATASET = "work/dataset.json"
# Copies that change only when their own part of the data does: "labels", or "features-<set>".
HANDED = "work/handed/{piece}.parquet"
HANDED_KEY = "work/handed/{piece}.key"
SPLIT = "work/splits/{protocol}-seed{seed}.json"
_PART = "work/{feature_set}/{protocol}/seed{seed}/part{part}"
SCALED = _PART + "/scaled.npz"
IMPORTANCES = _PART + "/importances.json"
TUNED = _PART + "/{model}/tuned.json"
JOURNALS = _PART + "/{model}/journals"
FITTED = _PART + "/{model}/fitted.json"
SAVED_FIT = _PART + "/{model}/saved"
STREAMED = _PART + "/streamed.json"
MODEL_INDEX = "work/models.json"
STORED_TABLE = "work/tables/{name}.parquet"
FIGURE_INDEX = "work/figures/{group}.json"
SUMMARY = "work/summary.txt"
STORE_LOCK = "work/mlflow.lock"
MARK = "work/lambent.json"
ORIGIN = "work/origin.json"
PUBLISHED = "work/published.json"


def existing(folder: Path, pattern: str) -> list[Path]:
    """The files that fit a pattern, without the drafts that a killed job left."""
    return sorted(folder.glob(re.sub(r"{\w+}", "[!.]*", pattern)))
