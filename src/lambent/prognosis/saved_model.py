"""Holds a fitted model as it is saved: what it was fitted on, its rows, and what it learned."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lambent.credit import Credit, credits_of
from lambent.findings import FindingKind
from lambent.prognosis.damage_model import DamageModel
from lambent.prognosis.history import FACTS, TEST_FACTS, with_facts
from lambent.prognosis.learning import Learner
from lambent.prognosis.state import Prognosis
from lambent.schema import Channel, Feature

_IDENTITY = ["coupon", "cycles", "file", "target", "sha256", "signals"]
ROW_COLUMNS = [*_IDENTITY, *FACTS, *TEST_FACTS, "frequency_khz"]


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
    credits: list[Credit]

    @property
    def has_skill(self) -> bool:
        """Whether the model did better than the mean of the labels on what was held out."""
        return bool(self.assessment["rmse"] < self.assessment["mean_rmse"])

    @property
    def beats_the_cycles(self) -> bool:
        """Whether the recordings clearly beat the cycles alone, as far as that was tested."""
        return FindingKind.NO_GAIN not in self.assessment.get("warning_kinds", ())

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
            "credits": credits_of(stored["credits"]),
        }
        return cls(**stored | typed)


@dataclass(frozen=True)
class SavedModel:
    """A fitted model, with the training data that it keeps.

    `rows` are the training coupons' recordings, unlabelled ones too, since they are history. A
    run-out's `target` is the estimate that the model learned from. `x` is the rows' features, whose
    gaps `medians` fills, and `traces` their shown channel.
    """

    facts: Facts
    rows: pd.DataFrame
    x: np.ndarray
    medians: np.ndarray
    traces: np.ndarray
    durations_s: np.ndarray
    damage_model: DamageModel

    @property
    def features(self) -> pd.DataFrame:
        return pd.DataFrame(self.x, columns=self.facts.features)

    @cached_property
    def labelled(self) -> np.ndarray:
        """The positions of the rows that the estimator holds, in its order."""
        return np.flatnonzero(self.rows["target"].notna())

    def learned_again(self) -> Prognosis | None:
        """Return a prognosis that is learned afresh from the stored rows."""
        return Learner(self.rows, self.features, self.facts.target == "D").learn()


def stored_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that a model keeps of each recording."""
    return with_facts(rows, **TEST_FACTS, frequency_khz=np.nan)[ROW_COLUMNS].reset_index(drop=True)
