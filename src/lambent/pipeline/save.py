"""Makes an MLflow model of each fit that was kept, with its scaler and its ranking."""

import hashlib
import json
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lambent.features.gaps import column_medians, gaps_filled
from lambent.files import atomic, read_json
from lambent.models import saved
from lambent.models.scalers import Scaling
from lambent.pipeline.provenance import requirements
from lambent.runs import layout
from lambent.runs.handed import read_features
from lambent.runs.results import Fit, read_model_facts


def save_models(folder: Path, fits: list[Fit], target: str, code: str) -> list[dict[str, str]]:
    """Return their keys. A model that is up to date stays, and one that the run lacks goes."""

    @cache
    def training(feature_set: str, seed: int) -> tuple[list[str], np.ndarray, np.ndarray]:
        """The columns' names, their medians, and the training rows with their gaps filled."""
        table = read_features(folder, feature_set)
        (fold,) = read_json(folder / layout.SPLIT.format(protocol="random", seed=seed))["folds"]
        x = table.to_numpy(float)[fold["train"]]
        return list(map(str, table)), (medians := column_medians(x)), gaps_filled(x, medians)

    @cache
    def scaling(scaler: str, *key: Any) -> Scaling | None:
        return None if scaler == "none" else Scaling.of(scaler, training(*key)[2])

    def preparation(fit: Fit) -> saved.Preparation:
        key, own = (fit["feature_set"], fit["seed"]), fit["saved"]
        scale = (own["ranking"], own["mean"], own["deviation"])
        return saved.Preparation(*training(*key)[:2], scaling(fit["scaler"], *key), *scale)

    kept = {folder / layout.MODEL.format(**fit): fit for fit in fits if "saved" in fit}
    for place, fit in kept.items():
        digest = hashlib.sha256(json.dumps([fit, target, code]).encode()).hexdigest()[:16]
        if read_model_facts(place).get("digest") != digest:
            facts = {key: fit[key] for key in ("model", "feature_set", "seed", "scaler", "started")}
            facts |= {"target": target, "loader": fit["saved"]["loader"], "digest": digest}
            _write(place, folder / layout.SAVED_FIT.format(part=0, **fit), preparation(fit), facts)
    for place in layout.existing(folder, layout.MODEL):
        if place not in kept and read_model_facts(place):
            shutil.rmtree(place)
    return [{key: fit[key] for key in ("feature_set", "model")} for fit in kept.values()]


def _write(place: Path, own: Path, preparation: saved.Preparation, facts: dict[str, Any]) -> None:
    from lambent.tracking.flavour import save_pyfunc  # noqa: PLC0415 (seconds to import)

    with tempfile.TemporaryDirectory() as scratch, atomic(place) as draft:
        data = Path(shutil.copytree(own, Path(scratch, Path(layout.MODEL_DATA).name)))
        saved.write_preparation(data, preparation, facts)
        save_pyfunc(draft, data, saved.__name__, preparation.columns, requirements())
