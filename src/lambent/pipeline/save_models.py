"""Makes an MLflow model of each fit that was kept, with its scaler and its ranking."""

import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lambent.evaluation.fits import Fit
from lambent.features.gaps import column_medians, gaps_filled
from lambent.files import atomic, read_json, write_json
from lambent.models import saved, saved_coupon_fit
from lambent.models.scalers import Scaling
from lambent.pipeline.job import Job, folder_of
from lambent.runs import layout
from lambent.runs.dataset import read_dataset
from lambent.runs.environment import requirements
from lambent.runs.results import read_lists, read_model_facts
from lambent.tracking.flavour import save_pyfunc


def run(job: Job) -> None:
    """Write the models and list them. A model that the run no longer has is removed."""
    folder = folder_of(job)

    @cache
    def training(feature_set: str) -> tuple[list[str], np.ndarray, np.ndarray]:
        """Return the columns' names, their medians, and the training rows with no gaps."""
        table = read_dataset(folder, [feature_set], plain=True).features[feature_set]
        (fold,) = read_json(job.input.split[0])["folds"]
        x = table.to_numpy(float)[fold["train"]]
        return list(map(str, table)), (medians := column_medians(x)), gaps_filled(x, medians)

    @cache
    def scaling(scaler: str, feature_set: str) -> Scaling | None:
        return None if scaler == "none" else Scaling.of(scaler, training(feature_set)[2])

    def preparation(fit: Fit) -> saved.Preparation:
        name, saved_facts = fit["feature_set"], fit["saved"]
        scale = (saved_facts["ranking"], saved_facts["mean"], saved_facts["deviation"])
        return saved.Preparation(*training(name)[:2], scaling(fit["scaler"], name), *scale)

    kept = {layout.MODEL.format(**fit): fit for fit in read_lists(job.input.fits) if "saved" in fit}
    for name, fit in kept.items():
        facts = {key: fit[key] for key in ("model", "feature_set", "seed", "scaler", "started")}
        facts |= {"target": job.params.target, "loader": fit["saved"]["loader"]}
        fit_folder = folder / layout.SAVED_FIT.format(part=0, **fit)
        if "row_columns" in fit["saved"]:
            _write(folder / name, fit_folder, None, facts | fit["saved"])
        else:
            _write(folder / name, fit_folder, preparation(fit), facts)
    for place in layout.existing(folder, layout.MODEL):
        if place.relative_to(folder).as_posix() not in kept and read_model_facts(place):
            shutil.rmtree(place)
    for place in job.output.models:
        Path(place).mkdir(parents=True, exist_ok=True)  # see remove_placeholders
    index = [
        {key: fit[key] for key in ("feature_set", "model")}
        | {"files": sorted(entry.name for entry in (folder / name).iterdir())}
        for name, fit in kept.items()
    ]
    write_json(job.output.listing, index)


def _write(
    place: Path, fit_folder: Path, preparation: saved.Preparation | None, facts: dict[str, Any]
) -> None:
    """Write a saved fit and its preparation as an MLflow model at `place`.

    A coupon model has no preparation.
    """
    with tempfile.TemporaryDirectory() as scratch, atomic(place) as draft:
        data = Path(scratch, Path(layout.MODEL_DATA).name)
        shutil.copytree(fit_folder, data, ignore=shutil.ignore_patterns(".snakemake*"))
        if preparation:
            saved.write_preparation(data, preparation, facts)
            save_pyfunc(draft, data, saved.__name__, preparation.columns, requirements())
        else:
            write_json(data / "model.json", {"format": saved.FORMAT} | facts)
            save_pyfunc(draft, data, saved_coupon_fit.__name__, (), requirements())
