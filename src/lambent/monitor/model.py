"""The saved model: a zip of NumPy arrays and one JSON text, with no pickle. See docs/formats.md."""

import json
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent import __version__
from lambent.errors import InputError, refusal
from lambent.files import atomic
from lambent.limits import MAX_MODEL_BYTES
from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.maxent.portable import restored

FORMAT = 1
ROW_COLUMNS = ["coupon", "cycles", "file", "life", "target", "sha256", "signals"]
_KIND = "lambent model"


@dataclass(frozen=True)
class Facts:
    """What a model was fitted on. `settings` is the part of the config that prediction needs."""

    target: str
    feature_set: str
    features: list[str]
    channels: dict[str, int]
    settings: dict[str, Any]
    assessment: dict[str, Any]
    shown_channel: str | None
    simulated: bool


@dataclass(frozen=True)
class Model:
    """`medians` has filled the gaps in `x`. `traces` is each row's shown channel."""

    facts: Facts
    rows: pd.DataFrame
    x: np.ndarray
    medians: np.ndarray
    traces: np.ndarray
    durations_s: np.ndarray
    learned: dict[str, np.ndarray]

    @cached_property
    def estimator(self) -> AdaptiveMaxEntRegressor:
        return restored(self.learned, self.x, self.rows["target"].to_numpy(float))


def gaps_filled(x: np.ndarray, medians: np.ndarray) -> np.ndarray:
    """The one way to fill both a model's own rows and new ones."""
    return np.where(np.isnan(x), medians, x)


_ARRAYS = ("x", "medians", "traces", "durations_s")


def save_model(path: Path, model: Model) -> None:
    header = {"kind": _KIND, "format": FORMAT, "lambent": __version__, "facts": vars(model.facts)}
    header["rows"] = model.rows[ROW_COLUMNS].to_dict("list")
    arrays = {name: getattr(model, name) for name in _ARRAYS}
    arrays |= {f"learned.{name}": array for name, array in model.learned.items()}
    with atomic(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.json", json.dumps(header))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def load_model(path: Path) -> Model:
    if not path.is_file():
        raise refusal(path, "is not a file. Make a model with: lambent fit DATA --out MODEL")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
                raise refusal(
                    path, f"unpacks to more than the limit of {MAX_MODEL_BYTES >> 30} GiB"
                )
            header = json.loads(archive.read("model.json"))
            if header["kind"] != _KIND:
                raise refusal(path, "is not a Lambent model")
            if header["format"] > FORMAT:
                cause = (
                    f"has format {header['format']}, from a newer Lambent; this one reads up to "
                    f"{FORMAT}"
                )
                raise refusal(path, f"{cause}. Upgrade Lambent")
            if damaged := archive.testzip():
                raise refusal(path, f"is damaged: {damaged} fails its checksum")
            names = [
                name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")
            ]
            arrays = {
                name: np.load(archive.open(f"{name}.npy"), allow_pickle=False) for name in names
            }
        learned = {
            name.removeprefix("learned."): a
            for name, a in arrays.items()
            if name.startswith("learned.")
        }
        rows = pd.DataFrame(header["rows"])
        model = Model(
            Facts(**header["facts"]),
            rows,
            learned=learned,
            **{name: arrays[name] for name in _ARRAYS},
        )
        if model.x.shape != (len(rows), len(model.facts.features)):
            raise refusal(path, "is damaged: its rows and its features do not match")
        model.estimator  # noqa: B018 (rebuilt here, so that damage shows as such)
    except InputError:
        raise
    except Exception as error:  # zip, JSON and NumPy each have their own ways to fail
        raise refusal(path, f"is not a Lambent model, or is damaged ({error})") from error
    return model
