"""A fold as the models get it: scaled and ranked, and without the test rows' labels."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lambent.files import atomic, read_json


@dataclass(frozen=True)
class Prepared:
    """A fold whose features are scaled and ranked.

    The rows are in the order training, validation, test. `y` and `groups` stop before the test
    rows. `x` holds the features under each scaler, and as they are under "none". `curve` has the
    fields of the S–N curve that gave the labels, if one did.
    """

    number: int
    x: dict[str, np.ndarray]
    y: np.ndarray
    groups: np.ndarray | None
    n_train: int
    importances: np.ndarray
    test_rows: np.ndarray
    curve: tuple[float, ...] = ()

    @property
    def ranking(self) -> np.ndarray:
        """The features' column numbers, the most important first."""
        return np.argsort(-self.importances, kind="stable")

    def search_digest(self) -> str:
        """Return a digest of all that a search can see of the fold."""
        seen = [
            self.y,
            self.importances,
            np.array(self.n_train),
            np.empty(0) if self.groups is None else self.groups,
            *(x[: len(self.y)] for x in self.x.values()),
        ]
        return hashlib.sha256(b"".join(part.tobytes() for part in seen)).hexdigest()


def read_part(split: str, part: int, parts: int) -> dict[int, dict[str, Any]]:
    """Return one job's share of a protocol's folds, by their numbers."""
    return dict(list(enumerate(read_json(split)["folds"]))[part::parts])


def write_prepared(path: Path, folds: Iterable[Prepared]) -> None:
    arrays: dict[str, np.ndarray] = {}
    for fold in folds:
        fold_arrays = {f"x.{name}": x for name, x in fold.x.items()} | {
            "y": fold.y,
            "groups": np.empty(0) if fold.groups is None else fold.groups,
            "n_train": np.array(fold.n_train),
            "importances": fold.importances,
            "test_rows": fold.test_rows,
            "curve": np.array(fold.curve),
        }
        arrays |= {f"{fold.number}.{name}": array for name, array in fold_arrays.items()}
    with atomic(path) as draft:
        np.savez(draft, allow_pickle=False, **arrays)


def count_prepared(path: Path | str) -> int:
    """Return the number of folds in a file of prepared folds."""
    with np.load(path) as stored:
        return sum(name.endswith(".n_train") for name in stored)


def read_prepared(path: Path | str) -> Iterable[Prepared]:
    with np.load(path) as stored:
        for number in dict.fromkeys(name.split(".")[0] for name in stored):
            arrays = {
                name.split(".", 1)[1]: stored[name]
                for name in stored
                if name.startswith(f"{number}.")
            }
            yield Prepared(
                number=int(number),
                x={name[2:]: array for name, array in arrays.items() if name.startswith("x.")},
                y=arrays["y"],
                groups=arrays["groups"] if len(arrays["groups"]) else None,
                n_train=int(arrays["n_train"]),
                importances=arrays["importances"],
                test_rows=arrays["test_rows"],
                curve=tuple(arrays["curve"].tolist()),
            )
