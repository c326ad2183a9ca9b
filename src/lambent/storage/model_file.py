"""Writes and reads a saved model: a zip of NumPy arrays and one JSON text, with no pickle."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent import __version__
from lambent.errors import InputError, refusal
from lambent.fatigue.curve import SNCurve
from lambent.fatigue.left_out import as_stored, from_stored
from lambent.features.gaps import gaps_filled
from lambent.files import atomic
from lambent.limits import MAX_MODEL_BYTES
from lambent.maxent.portable import flatten, learned_arrays, rebuild, restored
from lambent.prognosis.damage_model import DamageModel
from lambent.prognosis.saved_model import ROW_COLUMNS, Facts, SavedModel, stored_rows
from lambent.prognosis.state import Prognosis
from lambent.storage.migrations import migrated_facts, migrated_prognosis, migrated_rows

FORMAT = 7
_KIND = "lambent model"
_ARRAYS = ("x", "medians", "traces", "durations_s")


def write_model(path: Path, model: SavedModel) -> None:
    header = {"kind": _KIND, "format": FORMAT, "lambent": __version__}
    header |= {
        "facts": model.facts.to_dict(),
        "rows": as_stored(model.rows[ROW_COLUMNS]).to_dict("list"),
    }
    arrays = {name: getattr(model, name) for name in _ARRAYS}
    arrays |= {
        f"learned.{name}": array for name, array in _learned_arrays(model.damage_model).items()
    }
    with atomic(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.json", json.dumps(header))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def require_model(path: Path) -> None:
    if not path.is_file():
        raise refusal(path, "is not a file. Make a model with: lambent fit DATA --out MODEL")


def read_model(path: Path) -> SavedModel:
    """Read a saved model of any known format, and refuse a file that is damaged."""
    require_model(path)
    try:
        header, arrays = _read_archive(path)
        number = header["format"]
        facts = Facts.from_dict(migrated_facts(header["facts"], number))
        rows = from_stored(pd.DataFrame(header["rows"]))
        if arrays["x"].shape != (len(rows), len(facts.features)):
            raise refusal(path, "is damaged: its rows and its features do not match")
        rows = stored_rows(migrated_rows(rows, arrays["x"], facts, number))
        damage_model = _damage_model(facts, rows, arrays)
        kept = {name: arrays[name] for name in _ARRAYS}
        model = SavedModel(facts, rows, damage_model=damage_model, **kept)
        damage_model = replace(damage_model, prognosis=migrated_prognosis(model, number))
    except InputError:
        raise
    except Exception as error:  # zip, JSON and NumPy each have their own ways to fail
        raise refusal(path, f"is not a Lambent model, or is damaged ({error})") from error
    return replace(model, damage_model=damage_model)


def _learned_arrays(model: DamageModel) -> dict[str, np.ndarray]:
    """Return all that a model has learned, as named arrays."""
    parts = flatten("prognosis", model.prognosis) | flatten("curve", model.curve)
    return learned_arrays(model.estimator) | parts


def _damage_model(facts: Facts, rows: pd.DataFrame, arrays: dict[str, np.ndarray]) -> DamageModel:
    """Return the model that a file's rows and arrays hold."""
    learned = {name.removeprefix("learned."): array for name, array in arrays.items()}
    labelled, medians = rows["target"].notna().to_numpy(), arrays["medians"]
    x, y = gaps_filled(arrays["x"][labelled], medians), rows["target"].to_numpy(float)[labelled]
    prognosis = rebuild(Prognosis | None, "prognosis", learned)
    curve = rebuild(SNCurve | None, "curve", learned)
    return DamageModel(restored(learned, x, y), medians, prognosis, facts.target == "D", curve)


def _read_archive(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return a model file's header and arrays. Refuse one that is too big, too new or corrupt."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
            raise refusal(path, f"unpacks to more than the limit of {MAX_MODEL_BYTES >> 30} GiB")
        header = json.loads(archive.read("model.json"))
        if header["kind"] != _KIND:
            raise refusal(path, "is not a Lambent model")
        if header["format"] > FORMAT:
            cause = f"has format {header['format']}, from a newer Lambent; this one reads up to"
            raise refusal(path, f"{cause} {FORMAT}. Upgrade Lambent")
        if damaged := archive.testzip():
            raise refusal(path, f"is damaged: {damaged} fails its checksum")
        return header, {
            name.removesuffix(".npy"): np.load(archive.open(name), allow_pickle=False)
            for name in archive.namelist()
            if name.endswith(".npy")
        }
