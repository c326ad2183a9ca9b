"""Loads the saved fit of a user's coupon model, for MLflow. See docs/formats.md."""

import sys
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from lambent.errors import InputError, refusal
from lambent.files import read_json
from lambent.models.replaying import Replay
from lambent.models.saved import FORMAT


class SavedCouponFit:
    """A fit that predicts each row of a feature table from its coupon's rows so far."""

    def __init__(self, folder: Path) -> None:
        self.facts = read_json(folder / "model.json")
        if self.facts["format"] > FORMAT:
            raise refusal(folder, "was written by a newer Lambent; upgrade")
        sys.path.append(str(folder.absolute() / "code"))
        estimate = cloudpickle.loads((folder / "predict.pkl").read_bytes())
        self.replay = Replay(self.facts["model"], estimate)

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> np.ndarray:
        """Return the prediction of each row. MLflow passes `params`, which is not used."""
        table, columns = model_input.reset_index(drop=True), self.facts["columns"]
        if missing := {"coupon", "cycles", *columns} - set(table):
            raise InputError(f"{self.facts['model']} needs the column {min(missing)!r}.")
        rows = table.reindex(columns=self.facts["row_columns"])
        estimates = self.replay(rows, table[columns], self.facts["coverage"])
        return estimates["prediction"].reindex(table.index).to_numpy(float)


def _load_pyfunc(path: str) -> SavedCouponFit:
    return SavedCouponFit(Path(path))
