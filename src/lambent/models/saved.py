"""Saves and loads a fit, with all that takes a feature table's rows to its predictions.

`model.json` and `preparation.npz` lie beside the files that the model itself wrote. MLflow opens
the folder through `_load_pyfunc`. See docs/formats.md.
"""

import logging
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
from lambent.errors import InputError, refusal
from lambent.features.gaps import gaps_filled
from lambent.files import atomic, read_json, write_json
from lambent.models.base import Fitted, Model
from lambent.models.lookup import ResolvedModel
from lambent.models.scalers import Scaling

logger = logging.getLogger(__name__)

FORMAT = 3
# The scalers need only this type besides those that skops itself trusts.
_TRUSTED = ["lambent.models.yeo_johnson.YeoJohnson"]


def write_fit(folder: Path, resolved: ResolvedModel, fitted: Fitted) -> str:
    """Write a fit into a new folder, and return the reference of the function that opens it."""
    folder.mkdir(parents=True)
    user_modules = plugins.plugin_modules(resolved.plugin) if resolved.plugin else {}
    for relative, module in user_modules.items():
        # The code is stored too, so that moving or editing the user's files cannot change the fit.
        cloudpickle.register_pickle_by_value(module)
        (folder / "code" / relative).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(str(module.__file__), folder / "code" / relative)
    if not (fitted.save and resolved.model.load):
        (folder / "predict.pkl").write_bytes(cloudpickle.dumps(fitted.predict))
        return f"{__name__}:unpickled"
    fitted.save(folder)
    return (
        f"code/{plugins.portable(resolved.loader)}"
        if plugins.file_of(resolved.loader)
        else resolved.loader
    )


def save_fit(
    folder: Path, resolved: ResolvedModel, fitted: Fitted, record: Any, **facts: Any
) -> None:
    """Write a fit, and add the facts to its record as `saved`, or else add a warning."""
    try:
        with atomic(folder) as draft:
            loader = write_fit(draft, resolved, fitted)
    except InputError:
        raise
    except Exception as error:  # a user's model may hold anything, and its scores still count
        logger.exception("saving failed")
        cure = "; give it `save` and `load`" if isinstance(resolved.model, Model) else ""
        problem = f"{resolved.name} is not saved ({plugins.explained(error)}){cure}"
        record["warnings"] = [*record["warnings"], problem]
    else:
        record["saved"] = {"loader": loader, **facts}


def unpickled(folder: Path) -> Fitted:
    """Load a fit that was saved as its pickled `predict`."""
    return Fitted(cloudpickle.loads((folder / "predict.pkl").read_bytes()))


@dataclass(frozen=True)
class Preparation:
    """The steps around a model: filling gaps, scaling the features and standardising the target.

    The model itself predicts (target − mean)/deviation. `ranking` lists the columns' positions from
    most to least important.
    """

    columns: Sequence[str]
    medians: np.ndarray
    scaling: Scaling | None
    ranking: Sequence[int]
    mean: float
    deviation: float


def write_preparation(folder: Path, preparation: Preparation, facts: dict[str, Any]) -> None:
    """Write `model.json`, `preparation.npz` and any scaler into a fit's folder.

    `facts` holds the `loader`, and whatever else a reader should know.
    """
    scaling, arrays = preparation.scaling, {"medians": preparation.medians}
    if scaling:
        import skops.io  # noqa: PLC0415 (a second to import)

        skops.io.dump(scaling.scaler, folder / "scaler.skops")
        arrays |= {"varies": scaling.varies, "low": scaling.low, "high": scaling.high}
    np.savez(folder / "preparation.npz", allow_pickle=False, **arrays)
    about = {
        "mean": preparation.mean,
        "deviation": preparation.deviation,
        "columns": list(preparation.columns),
    }
    about["ranking"] = [preparation.columns[place] for place in preparation.ranking]
    write_json(folder / "model.json", {"format": FORMAT} | facts | about)


class SavedFit:
    """A fit loaded from its folder, which predicts the target from rows of its feature table."""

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
            if others := set(skops.io.get_untrusted_types(file=file)) - set(_TRUSTED):
                raise refusal(file, f"holds {', '.join(sorted(others))}, which is no scaler's")
            scaler = skops.io.load(file, _TRUSTED)
            self.scaling = Scaling(**arrays, scaler=scaler)
        if (folder / "code").is_dir():
            sys.path.append(str(folder.absolute() / "code"))
        loader = plugins.anchored({"loader": self.facts["loader"]}, folder)["loader"]
        self.fitted: Fitted = plugins.load(loader)(folder)

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> np.ndarray:
        """Return the prediction of each row. MLflow passes `params`, which is not used."""
        x = gaps_filled(model_input[self.facts["columns"]].to_numpy(float), self.medians)
        x = np.ascontiguousarray(self.scaling(x) if self.scaling else x, float)
        standard = np.asarray(self.fitted.predict(x), float).ravel()
        return np.asarray(self.facts["mean"] + self.facts["deviation"] * standard)


def _load_pyfunc(path: str) -> SavedFit:
    return SavedFit(Path(path))
