"""Reads National Instruments' TDMS files through npTDMS."""

import io
import re
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from lambent.data.formats.axes import Column, Origin
from lambent.data.formats.base import (
    MIN_SAMPLES,
    File,
    Format,
    Signals,
    joined,
    require_length,
    require_one_segment,
)
from lambent.data.formats.columns import signals_of
from lambent.data.formats.statements import Statements
from lambent.data.text.units import seconds
from lambent.errors import refusal

_SIGNATURE = b"TDSm"
# Root and group properties may each come in a segment before the first samples.
_MOST_LEADING_SEGMENTS = 8
_CLOCK_RESOLUTION_S = 2e-6
_APPLIED_SCALES = (
    "Polynomial", "Linear", "RTD", "Strain", "Table", "Thermistor", "Thermocouple", "Add",
    "Subtract", "AdvancedAPI",
)  # fmt: skip


def read(file: File) -> Signals:
    """Read the numeric channels of every group in a TDMS file."""
    from nptdms import TdmsFile  # noqa: PLC0415

    with TdmsFile.open(io.BytesIO(file.content)) as opened:
        if opened.file_status.incomplete_final_segment:
            raise refusal(file.path, "is cut short: its last segment is incomplete")
        for channel in _channels(opened).values():
            _require_known_scales(file, opened, channel)
        channels = [
            channel
            for channel in _channels(opened).values()
            if len(channel) > 1 and channel.dtype.kind in "iuf"
        ]
        if any(len(channel) >= MIN_SAMPLES for channel in channels):  # the others are settings
            channels = [channel for channel in channels if len(channel) >= MIN_SAMPLES]
        names, first_writes = [channel.name for channel in channels], _first_writes(file)
        # Channels that are sampled alike go together, so that one of them may be the time.
        alike: dict[tuple[int, str], list[Column]] = {}
        for channel in channels:
            require_length(file.path, len(channel))
            stated = _statements(file, channel, first_writes.get(channel.path, channel))
            column = Column.headed(channel.name, channel[:].astype(float), stated)
            if names.count(channel.name) > 1:
                column = replace(column, title=f"{channel.group_name}/{column.title}")
            if not column.unit and seconds(unit := stated.text("unitstring")):
                column = replace(column, unit=unit)
            alike.setdefault((len(channel), repr(stated.interval_s)), []).append(column)
    if not alike:
        raise refusal(file.path, "holds no channel of samples")
    return joined([signals_of(columns, Origin(file.path)) for columns in alike.values()])


def _require_known_scales(file: File, opened: Any, channel: Any) -> None:
    """Refuse samples that still need a scale which npTDMS would pass over."""
    for owner in (channel, opened[channel.group_name], opened):
        if owner.properties.get("NI_Scaling_Status") == "scaled":
            continue
        for key, kind in owner.properties.items():
            if re.fullmatch(r"NI_Scale\[\d+\]_Scale_Type", key) and kind not in _APPLIED_SCALES:
                cause = f"its channel {channel.name} needs a scale of the type {kind}"
                raise refusal(file.path, f"{cause}, which cannot be applied. Save it scaled")


def _channels(opened: Any) -> dict[str, Any]:
    return {channel.path: channel for group in opened.groups() for channel in group.channels()}


def _first_writes(file: File) -> dict[str, Any]:
    """Return each channel as it was after its first samples. npTDMS keeps the last properties."""
    from nptdms import TdmsFile  # noqa: PLC0415

    first: dict[str, Any] = {}
    for segment in islice(re.finditer(_SIGNATURE, file.content), 1, _MOST_LEADING_SEGMENTS):
        metadata = TdmsFile.read_metadata(io.BytesIO(file.content[: segment.start()]))
        first = {
            path: channel for path, channel in _channels(metadata).items() if len(channel)
        } | first
    return first


def _statements(file: File, channel: Any, first_write: Any) -> Statements:
    """Return the channel's properties, unless its writes' start times show separate captures."""
    properties = channel.properties | first_write.properties
    # npTDMS applies the scales whose names begin with NI_.
    stated = Statements({key: str(properties[key]) for key in properties if key[:3] != "NI_"})
    first, last = (write.properties.get("wf_start_time") for write in (first_write, channel))
    if first is None or last is None or first == last:
        return stated
    before_last = len(channel) - channel.properties.get("wf_samples", len(first_write))
    pause_s = (last - first) / np.timedelta64(1, "s") - before_last * stated.interval_s
    if abs(pause_s) > stated.interval_s + _CLOCK_RESOLUTION_S:
        require_one_segment(file.path, sum(1 for _ in channel.data_chunks()))
    return stated.without("wfsamples")


FORMAT = Format("TDMS file", lambda file: file.content.startswith(_SIGNATURE), read)
