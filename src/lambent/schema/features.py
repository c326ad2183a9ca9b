"""The feature, which is a column of a feature set."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from lambent.names import plain_word
from lambent.schema.channels import ONLY_CHANNEL, Channel

# The feature sets that Lambent computes from recordings, and the one set of a ready table.
FEATURE_SETS = ("paper", "refined")
READY_TABLE = "table"


class Kind(StrEnum):
    """What a feature is. The values of the first nine begin their columns' names."""

    POWER = "pw"
    CORRELATION = "cc"
    ENERGY = "energy"
    DELAY = "delay"
    SCATTER = "scatter"
    COHERENCE = "coherence"
    SLOWING = "slowing"
    LOSS = "loss"
    RESIDUAL = "residual"
    SUMMARY = "summary"
    STIFFNESS = "stiffness"
    CONDITION = "condition"
    LAYUP = "layup"
    LOAD = "load"
    OTHER = "other"


@dataclass(frozen=True)
class Feature:
    """A column of a feature set, known by its name. Frames of features have these as labels.

    `number` is that of its channel or path; a ready table gives the number but not the `channel`.
    `level` is the condition or the layup that a flag marks, or the kind that a summary is of.
    """

    name: str
    kind: Kind = field(default=Kind.OTHER, compare=False)
    channel: Channel | None = field(default=None, compare=False)
    number: int | None = field(default=None, compare=False)
    level: str = field(default="", compare=False)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Feature":
        """Rebuild a feature from what `dataclasses.asdict` made of it."""
        channel = stored["channel"] and Channel(**stored["channel"])
        return cls(stored["name"], Kind(stored["kind"]), channel, stored["number"], stored["level"])

    @property
    def description(self) -> str:
        """The feature's name, with its path and frequency where the name does not say them."""
        channel = self.channel and self.channel != ONLY_CHANNEL and self.channel.name
        return f"{self.name} ({channel})" if channel and channel not in self.name else self.name

    def states(self, column: str) -> bool:
        """Return whether it is that column of the data, or a flag for one of its values."""
        is_flag = self.kind in (Kind.CONDITION, Kind.LAYUP) and self.kind == column
        return is_flag or plain_word(self.name) == column

    def __str__(self) -> str:
        return self.name


def of_kind(features: pd.DataFrame, *kinds: Kind) -> pd.DataFrame:
    """Return the columns whose features are of these kinds."""
    return features.loc[:, [feature.kind in kinds for feature in features]]


def flagged(features: pd.DataFrame, kind: Kind) -> pd.Series:
    """Return the level of each row's set flag of this kind, or an empty text if none is set."""
    flags = of_kind(features, kind).fillna(0)
    if flags.empty:
        return pd.Series("", features.index)
    levels = np.array([feature.level for feature in flags])[flags.to_numpy().argmax(axis=1)]
    return pd.Series(levels, features.index).where(flags.any(axis=1), "")
