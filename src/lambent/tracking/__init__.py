"""MLflow as a view of a run's files. No stage reads from it."""

import os

# It must be set before MLflow is first imported.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
