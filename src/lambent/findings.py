"""Defines the finding, the one type for all that Lambent tells a user about their data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import pandas as pd


class FindingKind(StrEnum):
    """What a finding is about. Users read the values in `kind`, `findings` and `caution`."""

    # Of a file, a manifest or the config.
    CHANNELS = "channels"
    COLUMN = "column"
    CONFIG = "config"
    COUPON = "coupon"
    CYCLES = "cycles"
    DUPLICATE = "duplicate"
    EVENT = "event"
    EXCITATION = "excitation"
    LABEL = "label"
    LOAD = "load"
    NAME = "name"
    ORDER = "order"
    SAMPLING = "sampling"
    SIGNAL = "signal"
    SPELLING = "spelling"
    UNIT = "unit"
    UNMATCHED = "unmatched"
    UNREADABLE = "unreadable"
    # Of the waves.
    ARRIVAL = "arrival"
    CLIPPED = "clipped"
    CUT_SHORT = "cut short"
    DEAD_CHANNEL = "dead channel"
    FREQUENCY = "frequency"
    GAIN = "gain"
    INCOMPLETE = "incomplete checkpoint"
    MISSING_CHANNEL = "missing channel"
    NOISE = "noise"
    RESCALED = "unstated gain"
    REVERSED = "reversed"
    SCALED = "only scaled"
    TEMPERATURE = "temperature"
    TRANSDUCER = "transducer"
    TRIGGER = "trigger"
    # Of a coupon's baselines.
    CHANGED_BASELINE = "changed baseline"
    FEW_BASELINES = "too few baselines"
    LATE_BASELINE = "late baseline"
    MISSING_BASELINE = "missing baseline"
    ODD_BASELINE = "odd baseline"
    OWN_BASELINE = "own baseline"
    OTHER_CONDITION = "no baseline of this condition"
    RESTARTED = "starts again"
    # Of a verdict or an estimate.
    BEYOND_TRAINING = "beyond training"
    DRIFT = "drift may hide damage"
    NO_GROWTH = "no growth yet"
    OTHER_STRESS = "stress beyond training"
    NO_READING = "no usable recording"
    SHORT_HISTORY = "short history"
    UNHEARD = "unheard path"
    # Of a model.
    DATA = "data"
    NO_GAIN = "no better than the cycles"
    NO_SKILL = "no skill"
    ONE_COUPON = "one coupon"
    SECOND_LABEL = "second label"


# No feature corrects for these, so a recording that has one gives no estimate.
FAULTS = (
    FindingKind.FREQUENCY,
    FindingKind.REVERSED,
    FindingKind.CUT_SHORT,
    FindingKind.RESCALED,
    FindingKind.UNREADABLE,
)


class Action(StrEnum):
    """What Lambent did about a finding. Only `STOPS` would stop a run."""

    FLAGGED = "flagged"
    CORRECTED = "corrected"
    LEFT_OUT = "left out"
    STOPS = "stops"


@dataclass(frozen=True)
class Finding:
    """Something that a user should know. `coupon` and `file` are empty until they are known."""

    kind: FindingKind
    detail: str
    action: Action = Action.FLAGGED
    coupon: str = ""
    file: str = ""

    def about(self, coupon: str, file: str) -> "Finding":
        """Return a copy of the finding that names this coupon and file."""
        return replace(self, coupon=coupon, file=file)


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    """Return a row of plain text for each distinct finding."""
    names = ["coupon", "file", "kind", "action", "detail"]
    rows = [[str(getattr(finding, name)) for name in names] for finding in findings]
    return pd.DataFrame(rows, columns=names, dtype=str).drop_duplicates()


def config_finding(detail: str) -> Finding:
    """Return the finding for something that the config says to no effect."""
    return Finding(FindingKind.CONFIG, detail, file="config")


def config_warnings(findings: pd.DataFrame) -> list[str]:
    """Return the text of each finding that flags something in the config."""
    chosen = findings["kind"].eq(FindingKind.CONFIG) & findings["action"].eq(Action.FLAGGED)
    return list(findings["detail"][chosen])


def with_config_warnings(findings: pd.DataFrame, warnings: Iterable[str]) -> pd.DataFrame:
    """Return the table of findings with a row added for each warning about the config."""
    return pd.concat([findings, findings_table(map(config_finding, warnings))], ignore_index=True)


def listed_channels(channels: Any) -> str:
    """Return the channels as a phrase for a message, which names at most three."""
    if len(channels) == 1:
        return f"channel {channels[0]}"
    more = "; ..." if len(channels) > 3 else ""
    return f"{len(channels)} channels ({'; '.join(map(str, channels[:3]))}{more})"
