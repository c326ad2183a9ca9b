"""Gathers fits into frames. A fit is what `fit_and_predict` returned, with its run's keys."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from lambent.errors import InputError
from lambent.files import read_json
from lambent.prognosis.life import LIFE_COLUMNS

KEYS = ["feature_set", "seed", "protocol", "model"]
PREDICTION_COLUMNS = [
    "protocol", "fold", "model", "coupon", "cycles", "file", "target",
    "prediction", "lower", "upper", "feature_set", "seed",
]  # fmt: skip
Fit = dict[str, Any]


def read_fits(paths: Iterable[str]) -> list[Fit]:
    return [fit for path in paths for fit in read_json(path)]


def skipped_protocols(paths: Iterable[str]) -> dict[str, str]:
    return {
        split["protocol"]: split["skipped"] for split in map(read_json, paths) if split["skipped"]
    }


def prediction_frame(fits: list[Fit], rows: pd.DataFrame, skipped: dict[str, str]) -> pd.DataFrame:
    """Each prediction beside the facts of its row."""
    if not fits:
        reasons = "; ".join(f"{protocol}: {reason}" for protocol, reason in skipped.items())
        raise InputError(f"The data supports no protocol ({reasons}).")
    frames = [
        pd.DataFrame(
            {"row": fit["rows"]}
            | {key: fit[key] for key in [*KEYS, "fold", "prediction", "lower", "upper"]}
            | {key: fit[key] for key in LIFE_COLUMNS if key in fit}
        )
        for fit in fits
    ]
    return pd.concat(frames, ignore_index=True).join(rows, on="row")
