"""Holds a fitted model as it is saved: what it was fitted on, its rows, and what it learned."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lambent.credit import Credit, credits_of
from lambent.features.gaps import gaps_filled
from lambent.maxent.adaptive import AdaptiveMaxEntRegressor
from lambent.maxent.portable import flatten, learned_arrays, rebuild, restored
from lambent.miner import SNCurve, is_proportional
from lambent.prognosis.history import FACTS, TEST_FACTS, Steps, with_facts
from lambent.prognosis.index import PHYSICAL, learn_index
from lambent.prognosis.learning import Learner
from lambent.prognosis.monitor import Monitor
from lambent.prognosis.state import Prognosis
from lambent.schema import Channel, Feature

FORMAT = 7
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
            "credits": credits_of(stored.get("credits", [])),  # from format 7 on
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
        """The monitor that is rebuilt from the stored arrays.

        Format 1 stored no prognosis, and up to format 5 any D was taken for a share of life.
        """
        is_damage = self.facts.target == "D"
        if self.format == 1 or (self.format < 6 and is_damage and not is_proportional(self.rows)):
            prognosis = self.learned_again()
        else:
            prognosis = rebuild(Prognosis | None, "prognosis", self.learned)
            if prognosis and self.format < 6:
                prognosis = _prognosis_of_format_5(prognosis, self.rows, self.features)
        curve = rebuild(SNCurve | None, "curve", self.learned)
        return Monitor(self.estimator, self.medians, prognosis, is_damage, curve)

    def learned_again(self) -> Prognosis | None:
        """Return a prognosis that is learned afresh from the stored rows."""
        return Learner(self.rows, self.features, self.facts.target == "D").learn()


def stored_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that a model keeps of each recording."""
    return with_facts(rows, **TEST_FACTS, frequency_khz=np.nan)[ROW_COLUMNS].reset_index(drop=True)


def arrays_of(monitor: Monitor) -> dict[str, np.ndarray]:
    """Return all that a monitor has learned, as named arrays for saving."""
    parts = flatten("prognosis", monitor.prognosis) | flatten("curve", monitor.curve)
    return learned_arrays(monitor.estimator) | parts


def _prognosis_of_format_5(
    prognosis: Prognosis, rows: pd.DataFrame, features: pd.DataFrame
) -> Prognosis:
    """Return a prognosis of format 5 or earlier with its index's curve fitted again.

    Those formats counted the loss from the wave's highest amplitude.
    """
    estimators = prognosis.readers
    if estimators.index.column != PHYSICAL:
        return prognosis
    steps = Steps.of(rows.assign(target=prognosis.sign * rows["target"]), features)
    return replace(
        prognosis, readers=replace(estimators, index=learn_index(steps, estimators.fleet))
    )
