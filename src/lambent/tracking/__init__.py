"""MLflow as a view of a run's files. No stage reads from it."""

import os

# They must be set before MLflow is first imported.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "WARNING")
# The server's address reaches its job in this variable, so that no file gets its password.
TRACKING_URI = "LAMBENT_TRACKING_URI"
