"""The saved model: a zip of NumPy arrays and one JSON text, with no pickle. See docs/formats.md."""

import json
import zipfile
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lambent import __version__
from lambent.errors import InputError, refusal
from lambent.features.gaps import gaps_filled
from lambent.files import atomic
from lambent.limits import MAX_MODEL_BYTES
from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.maxent.portable import flatten, learned_arrays, rebuild, restored
from lambent.miner import SNCurve, is_proportional
from lambent.monitor.migrations import facts_of_format_2, prognosis_of_format_5, rows_of_format_1
from lambent.prognosis.history import FACTS, TEST_FACTS, with_facts
from lambent.prognosis.learning import Learner
from lambent.prognosis.monitor import Monitor
from lambent.prognosis.state import Prognosis
from lambent.schema import Channel, Feature

FORMAT = 6
_IDENTITY = ["coupon", "cycles", "file", "target", "sha256", "signals"]
ROW_COLUMNS = [*_IDENTITY, *FACTS, *TEST_FACTS, "frequency_khz"]
_KIND = "lambent model"
_ARRAYS = ("x", "medians", "traces", "durations_s")


@dataclass(frozen=True)
class Facts:
    """What a model was fitted on. `settings` is the part of the config that prediction needs."""

    target: str
    feature_set: str
    features: list[Feature]
    channels: dict[Channel, int]
    settings: dict[str, Any]
    assessment: dict[str, Any]
    shown_channel: Channel | None
    simulated: bool

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "features": list(map(asdict, self.features)),
            "channels": [[asdict(channel), number] for channel, number in self.channels.items()],
            "shown_channel": self.shown_channel and asdict(self.shown_channel),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Facts":
        typed: dict[str, Any] = {
            "features": list(map(Feature.from_dict, stored["features"])),
            "channels": {Channel(**channel): number for channel, number in stored["channels"]},
            "shown_channel": stored["shown_channel"] and Channel(**stored["shown_channel"]),
        }
        return cls(**stored | typed)


@dataclass(frozen=True)
class SavedModel:
    """`rows` are the training coupons' recordings, unlabelled ones too, since they are history.

    A run-out's `target` is the estimate that the model learned from.
    `x` is their features, whose gaps `medians` fills, and `traces` their shown channel.
    """

    facts: Facts
    rows: pd.DataFrame
    x: np.ndarray
    medians: np.ndarray
    traces: np.ndarray
    durations_s: np.ndarray
    learned: dict[str, np.ndarray]
    format: int = FORMAT

    @property
    def features(self) -> pd.DataFrame:
        return pd.DataFrame(self.x, columns=self.facts.features)

    @cached_property
    def labelled(self) -> np.ndarray:
        """The positions of the rows that the estimator holds, in its order."""
        return np.flatnonzero(self.rows["target"].notna())

    @cached_property
    def estimator(self) -> AdaptiveMaxEntRegressor:
        x, y = self.x[self.labelled], self.rows["target"].to_numpy(float)[self.labelled]
        return restored(self.learned, gaps_filled(x, self.medians), y)

    @cached_property
    def monitor(self) -> Monitor:
        """Format 1 stored no prognosis, and up to format 5 any D was taken for a share of life."""
        is_damage = self.facts.target == "D"
        if self.format == 1 or (self.format < 6 and is_damage and not is_proportional(self.rows)):
            prognosis = self.learned_again()
        else:
            prognosis = rebuild(Prognosis | None, "prognosis", self.learned)
            if prognosis and self.format < 6:
                prognosis = prognosis_of_format_5(prognosis, self.rows, self.features)
        curve = rebuild(SNCurve | None, "curve", self.learned)
        return Monitor(self.estimator, self.medians, prognosis, is_damage, curve)

    def learned_again(self) -> Prognosis | None:
        return Learner(self.rows, self.features, self.facts.target == "D").learn()


def stored_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """What a model keeps of each recording."""
    return with_facts(rows, **TEST_FACTS, frequency_khz=np.nan)[ROW_COLUMNS].reset_index(drop=True)


def arrays_of(monitor: Monitor) -> dict[str, np.ndarray]:
    parts = flatten("prognosis", monitor.prognosis) | flatten("curve", monitor.curve)
    return learned_arrays(monitor.estimator) | parts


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
    require_model(path)
    try:
        header, arrays = _members(path)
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
        own = {name: arrays[name] for name in _ARRAYS}
        model = SavedModel(
            facts, stored_rows(rows), learned=learned, format=header["format"], **own
        )
        # Rebuilt here, so that damage shows as such.
        _ = model.estimator if model.format == 1 else model.monitor
    except InputError:
        raise
    except Exception as error:  # zip, JSON and NumPy each have their own ways to fail
        raise refusal(path, f"is not a Lambent model, or is damaged ({error})") from error
    return model


def _members(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and the arrays of a whole model of a format that this Lambent reads."""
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
