"""National Instruments' TDMS, through npTDMS."""

import io
from typing import Any

import numpy as np

from lambent.data.formats.axes import Column, Origin, signals_of
from lambent.data.formats.base import MIN_SAMPLES, File, Format, Signals, joined, require_length
from lambent.data.units import seconds, split_title
from lambent.errors import refusal


def _sampling(channel: Any) -> tuple[float, float] | None:
    said = channel.properties
    if "wf_increment" not in said:
        return None
    scale = seconds(str(said.get("wf_xunit_string", ""))) or 1.0
    return scale * float(said["wf_increment"]), scale * float(said.get("wf_start_offset", 0))


def read(file: File) -> Signals:
    from nptdms import TdmsFile  # noqa: PLC0415

    with TdmsFile.open(io.BytesIO(file.content)) as opened:
        if opened.file_status.incomplete_final_segment:
            raise refusal(file.path, "is cut short: its last segment is incomplete")
        channels = [
            channel
            for group in opened.groups()
            for channel in group.channels()
            if len(channel) > 1 and channel.dtype.kind in "iuf"
        ]
        if any(len(channel) >= MIN_SAMPLES for channel in channels):  # the others are settings
            channels = [channel for channel in channels if len(channel) >= MIN_SAMPLES]
        names = [channel.name for channel in channels]
        # Channels that are sampled alike go together, so that one of them may be the time.
        alike: dict[Any, list[Column]] = {}
        for channel in channels:
            require_length(file.path, len(channel))
            title, unit = split_title(channel.name)
            title = title if names.count(channel.name) == 1 else f"{channel.group_name}/{title}"
            unit = unit or str(channel.properties.get("unit_string", ""))
            column = Column(title, channel[:].astype(float), unit)
            alike.setdefault((len(channel), _sampling(channel)), []).append(column)
    if not alike:
        raise refusal(file.path, "holds no channel of samples")
    return joined(
        [
            signals_of(columns, Origin(file.path, None, *sampling or (np.nan, 0.0)))
            for (_, sampling), columns in alike.items()
        ]
    )


FORMAT = Format("TDMS file", lambda file: file.content.startswith(b"TDSm"), read)
