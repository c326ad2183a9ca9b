"""The tables of a paper's section on methods: the design space, the features and the ply."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from lambent.evaluation.fits import Fit
from lambent.schema import Dataset, Feature, Kind, of_kind

_KINDS = {
    Kind.POWER: "Power ratio",
    Kind.CORRELATION: "Correlation coefficient",
    Kind.ENERGY: "First arrival's energy",
    Kind.DELAY: "First arrival's delay",
    Kind.SCATTER: "Scattered energy",
    Kind.COHERENCE: "Coherence",
    Kind.SLOWING: "Slowing",
    Kind.LOSS: "First arrival's loss",
    Kind.RESIDUAL: "Residual",
    Kind.SUMMARY: "Mean and spread over paths",
    Kind.STIFFNESS: "Stiffness matrix terms",
    Kind.CONDITION: "Condition",
    Kind.LAYUP: "Layup",
    Kind.LOAD: "Load",
    Kind.OTHER: "Own features",
}
_PLY = {
    "e1_gpa": ("E₁", "GPa"),
    "e2_gpa": ("E₂", "GPa"),
    "g12_gpa": ("G₁₂", "GPa"),
    "nu12": ("ν₁₂", ""),
    "thickness_mm": ("t", "mm"),
}


def design_space_table(fits: list[Fit]) -> pd.DataFrame:
    """Return the ranges that each model's searches covered.

    Where a range depends on the fold's size, the widest is given.
    """

    def described(span: Any) -> dict[str, Any]:
        if not isinstance(span, Mapping):
            return {"kind": "choice", "values": ", ".join(span)}
        return {"kind": "logarithmic" if span["log"] else "linear", **span}

    rows: list[dict[str, Any]] = []
    for fit in fits:
        settings = {name: described(span) for name, span in fit.get("space", {}).items()}
        for name, value in fit.get("fixed", {}).items():
            settings[name] = {"kind": "fixed", "values": str(value)}
        rows += [
            {"model": fit["model"], "parameter": name} | setting
            for name, setting in settings.items()
        ]
    table = pd.DataFrame(rows, columns=["model", "parameter", "kind", "low", "high", "values"])
    widest = {"kind": "first", "low": "min", "high": "max", "values": "first"}
    return table.groupby(["model", "parameter"], sort=False).agg(widest).reset_index()


def feature_table(dataset: Dataset) -> pd.DataFrame:
    """Return how many features of each kind each set has, with the first and the last."""
    groups: dict[tuple[str, Kind], list[Feature]] = defaultdict(list)
    for name, features in dataset.features.items():
        for feature in features:
            groups[name, feature.kind].append(feature)
    rows = [
        (name, _KINDS[kind], len(members), members[0].name, members[-1].name)
        for (name, kind), members in groups.items()
    ]
    return pd.DataFrame(rows, columns=["feature_set", "kind", "count", "first", "last"])


def ply_table(dataset: Dataset, ply: Mapping[str, float]) -> pd.DataFrame:
    """Return the ply's properties.

    The table is empty unless features were computed from the ply, since it may not be this part's.
    """
    stiffness = (
        of_kind(features, Kind.STIFFNESS).shape[1] for features in dataset.features.values()
    )
    used = bool(dataset.channels) and any(stiffness)
    rows = [(*_PLY[key], value) for key, value in ply.items() if used and key in _PLY]
    return pd.DataFrame(rows, columns=["property", "unit", "value"])
