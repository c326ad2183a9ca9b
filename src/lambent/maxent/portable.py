"""An adaptive regressor's learned state as plain arrays, so that it can be saved without pickle."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_type_hints

import numpy as np

from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.maxent.calibration import Calibration
from lambent.maxent.geometry import Geometry
from lambent.maxent.guide import RENAMED


def learned_arrays(model: AdaptiveMaxEntRegressor) -> dict[str, np.ndarray]:
    """Return the learned state as arrays, without the training rows.

    The keys are attribute paths, such as geometry.guide.trees.leaves.
    """
    learned = flatten("geometry", model.geometry_) | flatten("calibration", model.calibration_)
    return learned | {"relevances": model.feature_relevances_}


def restored(
    arrays: Mapping[str, np.ndarray], x: np.ndarray, y: np.ndarray
) -> AdaptiveMaxEntRegressor:
    """Return the regressor that has this learned state and holds these rows."""
    model = AdaptiveMaxEntRegressor()
    model.geometry_ = rebuild(Geometry, "geometry", _migrated(arrays))
    model.calibration_ = rebuild(Calibration, "calibration", arrays)
    model.feature_relevances_, model.n_features_in_ = arrays["relevances"], x.shape[1]
    guide = model.geometry_.guide
    # Compiled code checks no bounds, so a file must not be able to point it outside its arrays.
    if guide and not guide.trees.fits(len(model.geometry_.standardiser.columns)):
        raise ValueError("its trees do not fit its features")
    model._remember(x, model._encode(y, first=True))
    return model


def _migrated(arrays: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
    """Return the arrays in the current layout.

    Saved models before format 4, and saved fits before format 2, lack two fields and have other
    names for two more.
    """
    if "geometry.drift" in arrays:
        return arrays
    paths = {".".join(RENAMED.get(part, part) for part in old.split(".")): old for old in arrays}
    return {path: arrays[old] for path, old in paths.items()} | {
        f"geometry.{name}": np.array(getattr(Geometry, name)) for name in ("drift", "neighbours")
    }


def flatten(path: str, value: Any) -> dict[str, np.ndarray]:
    """Turn a dataclass of arrays, numbers and further dataclasses into arrays named from `path`."""
    if not is_dataclass(value):
        return {} if value is None else {path: np.asarray(value)}
    parts = (flatten(f"{path}.{field.name}", getattr(value, field.name)) for field in fields(value))
    return {name: array for part in parts for name, array in part.items()}


def rebuild(kind: Any, path: str, arrays: Mapping[str, np.ndarray]) -> Any:
    """Rebuild a value of the type `kind` from the arrays that `flatten` made of it."""
    if get_args(kind):  # an optional part
        present = any(f"{name}.".startswith(f"{path}.") for name in arrays)
        return rebuild(get_args(kind)[0], path, arrays) if present else None
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind)
        return kind(
            **{name: rebuild(hint, f"{path}.{name}", arrays) for name, hint in hints.items()}
        )
    return arrays[path] if kind is np.ndarray else kind(arrays[path])
