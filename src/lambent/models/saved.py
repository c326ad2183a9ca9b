"""A fit as files, with all that takes a feature table's rows to its predictions.

`model.json` and `preparation.npz` lie beside the files that the model itself wrote. MLflow opens
the folder through `_load_pyfunc`. See docs/formats.md.
"""

import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from lambent import plugins
from lambent.errors import refusal
from lambent.features.gaps import gaps_filled
from lambent.files import read_json, write_json
from lambent.models.base import Fitted
from lambent.models.lookup import ResolvedModel
from lambent.models.scalers import Scaling

FORMAT = 3


def write_fit(folder: Path, found: ResolvedModel, fitted: Fitted) -> str:
    """Return the reference of the function that opens it again."""
    folder.mkdir(parents=True)
    own = plugins.own_modules(found.plugin) if found.plugin else {}
    for relative, module in own.items():
        # So that the fit needs neither the user's files nor their later edits.
        cloudpickle.register_pickle_by_value(module)
        (folder / "code" / relative).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(str(module.__file__), folder / "code" / relative)
    if not (fitted.save and found.model.load):
        (folder / "predict.pkl").write_bytes(cloudpickle.dumps(fitted.predict))
        return f"{__name__}:unpickled"
    fitted.save(folder)
    return (
        f"code/{plugins.portable(found.loader)}" if plugins.file_of(found.loader) else found.loader
    )


def unpickled(folder: Path) -> Fitted:
    return Fitted(cloudpickle.loads((folder / "predict.pkl").read_bytes()))


@dataclass(frozen=True)
class Preparation:
    """What the workflow does around a model. The model itself predicts (target − mean)/deviation.

    `ranking` lists the columns' positions from most to least important.
    """

    columns: Sequence[str]
    medians: np.ndarray
    scaling: Scaling | None
    ranking: Sequence[int]
    mean: float
    deviation: float


def write_preparation(folder: Path, preparation: Preparation, facts: dict[str, Any]) -> None:
    """`facts` holds the `loader`, and whatever else a reader should know."""
    own, arrays = preparation, {"medians": preparation.medians}
    if own.scaling:
        import skops.io  # noqa: PLC0415 (a second to import)

        skops.io.dump(own.scaling.scaler, folder / "scaler.skops")
        arrays |= {"varies": own.scaling.varies, "low": own.scaling.low, "high": own.scaling.high}
    np.savez(folder / "preparation.npz", allow_pickle=False, **arrays)
    about = {"mean": own.mean, "deviation": own.deviation, "columns": list(own.columns)}
    about["ranking"] = [own.columns[place] for place in own.ranking]
    write_json(folder / "model.json", {"format": FORMAT} | facts | about)


class SavedFit:
    """Predicts the target from rows of its feature set's table."""

    def __init__(self, folder: Path) -> None:
        self.facts = read_json(folder / "model.json")
        if self.facts["format"] > FORMAT:
            raise refusal(folder, "was written by a newer Lambent; upgrade")
        with np.load(folder / "preparation.npz") as stored:
            arrays = dict(stored)
        self.medians, self.scaling = arrays.pop("medians"), None
        if arrays:
            import skops.io  # noqa: PLC0415

            file = folder / "scaler.skops"
            scaler = skops.io.load(file, skops.io.get_untrusted_types(file=file))
            self.scaling = Scaling(**arrays, scaler=scaler)
        if (folder / "code").is_dir():
            sys.path.append(str(folder.absolute() / "code"))
        loader = plugins.anchored({"loader": self.facts["loader"]}, folder)["loader"]
        self.fitted: Fitted = plugins.load(loader)(folder)

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> np.ndarray:
        x = gaps_filled(model_input[self.facts["columns"]].to_numpy(float), self.medians)
        x = np.ascontiguousarray(self.scaling(x) if self.scaling else x, float)
        standard = np.asarray(self.fitted.predict(x), float).ravel()
        return np.asarray(self.facts["mean"] + self.facts["deviation"] * standard)


def _load_pyfunc(path: str) -> SavedFit:
    return SavedFit(Path(path))
