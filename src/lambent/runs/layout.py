"""Where each file lies in a run's folder. The braces are Snakemake's wildcards too."""

import re
from collections.abc import Mapping
from pathlib import Path

# The main file holds the paper's feature set or a ready table. Each other set has its own file.
MAIN_FEATURES = "features.parquet"
FEATURES = "features_{feature_set}.parquet"
MODEL = "models/{feature_set}/{model}"
# This path is relative to a model's folder.
MODEL_DATA = "data/fit"
PREDICTIONS = "predictions.parquet"
CURVE_PREDICTIONS = "learning_curve.parquet"
TABLE = "tables/{name}.{kind}"
TABLE_KINDS = ("csv", "tex")
FIGURE = "figures/{name}.{kind}"
FIGURE_KINDS = ("png", "pdf")
REPORT = "report.html"
RECORD = "run.json"
# The config that repeats the run. It takes the second name where the first is a user's own file.
CONFIG, SECOND_CONFIG = "config.yaml", "lambent-config.yaml"
PLUGINS = "plugins"
STORE = "mlflow.db"
# These lie beside the runs' folders, so that the UI can show all runs at once.
COMBINED_STORE, COMBINED_ARTIFACTS = ".mlflow-all.db", ".mlflow-all/mlartifacts"
ARTIFACTS = "mlartifacts"
RECORDINGS = "recordings"
LOGS = "logs"

# The files that pass from one rule to the next. A part is a share of one protocol's folds.
DOWNLOAD = "work/download.json"
SHARD = "work/measured/{shard}.bin"
PAPER_SHARD = "work/measured/paper/{shard}.bin"
PLUGIN_SHARD = "work/measured/{feature_set}/{shard}.bin"
COLUMNS = "work/features/{feature_set}.json"
WARNINGS = "work/warnings.json"
PLAN = "work/plan.json"
ROWS = "work/rows.parquet"
DATASET = "work/dataset.json"
# The same before the waves are inspected for faults. Only the refined set needs that inspection.
PLAIN_ROWS, PLAIN_DATASET = "work/plain_rows.parquet", "work/plain_dataset.json"
SPLIT = "work/splits/{protocol}-seed{seed}.json"
_PART = "work/{feature_set}/{protocol}/seed{seed}/part{part}"
SCALED = _PART + "/scaled.npz"
IMPORTANCES = _PART + "/importances.json"
TUNED = _PART + "/{model}/tuned.json"
JOURNALS = _PART + "/{model}/journals"
FITTED = _PART + "/{model}/fitted.json"
SAVED_FIT = _PART + "/{model}/saved"
STREAMED = _PART + "/streamed.json"
MODEL_SCORE = "work/scores/{model}.txt"
MODEL_INDEX = "work/models.json"
STORED_TABLE = "work/tables/{name}.parquet"
# A group's figures that apply, and its index, which also says why the others do not.
PLOTS = "work/plots/{group}"
PLOT_INDEX = "index.json"
BENCHMARKS = "work/benchmarks"
SOURCE = "work/source.json"
SUMMARY = "work/summary.txt"
RUN_LOCK = "work/run.lock"
STORE_LOCK = "work/mlflow.lock"
MARK = "work/lambent.json"
ORIGIN = "work/origin.json"
LOGGED, LOGGED_TRIALS = "work/logged.json", "work/logged_trials"
PUBLISHED = "work/published.json"
DIGESTS = "work/digests.json"

# What a run may replace, besides the files that its features, models, tables and figures name.
ALWAYS_WRITTEN = (
    PREDICTIONS, CURVE_PREDICTIONS, REPORT, RECORD, SECOND_CONFIG, STORE, ARTIFACTS, DOWNLOAD,
    SHARD, WARNINGS, SPLIT, _PART, MODEL_INDEX, STORED_TABLE, PLOTS, BENCHMARKS, SOURCE, SUMMARY,
    MARK, ORIGIN, LOGGED, LOGGED_TRIALS, PUBLISHED, DIGESTS, MODEL_SCORE,
)  # fmt: skip


def existing(folder: Path, pattern: str) -> list[Path]:
    """Return the files that match a pattern, without the drafts that a killed job left."""
    return sorted(folder.glob(re.sub(r"{\w+}", "[!.]*", pattern)))


def wildcards_of(pattern: str, path: str) -> dict[str, str]:
    """Return the wildcards that give this path when they are put into the pattern."""
    match = re.fullmatch(re.sub(r"{(\w+)}", r"(?P<\1>[^/]+)", pattern), path)
    return match.groupdict() if match else {}


def filled(pattern: str, wildcards: Mapping[str, object]) -> str:
    """Return the pattern with these wildcards put in, and the others left as they are."""
    return re.sub(r"{(\w+)}", lambda match: str(wildcards.get(match[1], match[0])), pattern)
