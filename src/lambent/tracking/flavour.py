"""Wraps a saved fit as an MLflow model."""

import platform
from collections.abc import Sequence
from pathlib import Path

import mlflow.pyfunc
import numpy as np
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, Schema, TensorSpec


def save_pyfunc(
    place: Path, data: Path, loader_module: str, columns: Sequence[str], requirements: list[str]
) -> None:
    """Save the fit in the folder `data` as an MLflow model at `place`.

    The requirements are stated, since MLflow would find them by loading the model afresh. Without
    `columns`, MLflow passes the input on as it is.
    """
    signature = None
    if columns:
        signature = ModelSignature(
            Schema([ColSpec("double", name) for name in columns]),
            Schema([TensorSpec(np.dtype(float), (-1,))]),
        )
    needs = [f"python={platform.python_version()}", "pip", {"pip": requirements}]
    environment = {"name": "lambent", "channels": ["conda-forge"], "dependencies": needs}
    mlflow.pyfunc.save_model(
        str(place), loader_module, str(data), conda_env=environment, signature=signature
    )
