"""The plain types that the packages pass to each other, and in `columns` the users' columns."""

from lambent.schema.channels import ONLY_CHANNEL, Channel, Transducer
from lambent.schema.dataset import HELD_OUT, IDENTITY, Dataset
from lambent.schema.features import FEATURE_SETS, READY_TABLE, Feature, Kind, flagged, of_kind
from lambent.schema.recordings import (
    CONDITION_CODES,
    CONDITIONS,
    SIMULATED,
    Entry,
    Event,
    LeftOut,
    Mark,
    Recording,
    Trace,
    data_kind,
)

__all__ = [
    "CONDITIONS",
    "CONDITION_CODES",
    "FEATURE_SETS",
    "HELD_OUT",
    "IDENTITY",
    "ONLY_CHANNEL",
    "READY_TABLE",
    "SIMULATED",
    "Channel",
    "Dataset",
    "Entry",
    "Event",
    "Feature",
    "Kind",
    "LeftOut",
    "Mark",
    "Recording",
    "Trace",
    "Transducer",
    "data_kind",
    "flagged",
    "of_kind",
]
