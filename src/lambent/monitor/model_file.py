"""Writes and reads a saved model: a zip of NumPy arrays and one JSON text, with no pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent import __version__
from lambent.errors import InputError, refusal
from lambent.files import atomic
from lambent.limits import MAX_MODEL_BYTES
from lambent.monitor.migrations import facts_of_format_2, rows_of_format_1
from lambent.prognosis.saved_model import FORMAT, ROW_COLUMNS, Facts, SavedModel, stored_rows

_KIND = "lambent model"
_ARRAYS = ("x", "medians", "traces", "durations_s")


def write_model(path: Path, model: SavedModel) -> None:
    header = {"kind": _KIND, "format": FORMAT, "lambent": __version__}
    header |= {"facts": model.facts.to_dict(), "rows": model.rows[ROW_COLUMNS].to_dict("list")}
    arrays = {name: getattr(model, name) for name in _ARRAYS}
    arrays |= {f"learned.{name}": array for name, array in model.learned.items()}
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
        stored = header["facts"] if header["format"] > 2 else facts_of_format_2(header["facts"])
        facts, rows = Facts.from_dict(stored), pd.DataFrame(header["rows"])
        if arrays["x"].shape != (len(rows), len(facts.features)):
            raise refusal(path, "is damaged: its rows and its features do not match")
        if header["format"] == 1:
            rows = rows_of_format_1(rows, arrays["x"], facts.features)
        learned = {
            name.removeprefix("learned."): array
            for name, array in arrays.items()
            if name.startswith("learned.")
        }
        data_arrays = {name: arrays[name] for name in _ARRAYS}
        model = SavedModel(
            facts, stored_rows(rows), learned=learned, format=header["format"], **data_arrays
        )
        # Rebuilding the estimator here lets a damaged file be reported as damaged.
        _ = model.estimator if model.format == 1 else model.monitor
    except InputError:
        raise
    except Exception as error:  # zip, JSON and NumPy each have their own ways to fail
        raise refusal(path, f"is not a Lambent model, or is damaged ({error})") from error
    return model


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
