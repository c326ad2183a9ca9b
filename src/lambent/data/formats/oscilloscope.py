"""Oscilloscopes' own files, through RigolWFM: `.wfm`, `.isf`, `.trc` and `.bin`."""

import contextlib
import io
import re
from typing import Any

import numpy as np

from lambent.data.formats.base import File, Format, Signals, joined, require_one_segment
from lambent.data.text import ZIP
from lambent.errors import refusal

_HEAD_BYTES = 8192
# Where LeCroy's descriptor has its byte order and its number of segments.
_ORDER_AT, _SEGMENTS_AT = 34, 144


def _family(file: File) -> str | None:
    head = file.content[:_HEAD_BYTES]
    is_text = b"\0" not in head or head.startswith((b"\xff\xfe", b"\xfe\xff", ZIP))
    if is_text and b":CURV" not in head:
        return None  # without the second that the library takes to import
    from RigolWFM import wfm  # noqa: PLC0415

    try:
        return str(wfm.detect_model(str(file.path)))
    except wfm.Parse_WFM_Error:
        return None


def _name(file: File, family: str, channel: Any) -> str:
    """As the same oscilloscope's CSV has it."""
    # The library puts an ISF file's source on channel 1, whichever it is.
    if family == "ISF" and (source := re.search(rb'WFID? +"(\w+)', file.content[:_HEAD_BYTES])):
        return source[1].decode().upper()
    return f"{'' if family == 'Keysight' else 'CH'}{channel.channel_number}"


def _segments(file: File, family: str, waveform: Any) -> int:
    if family != "LeCroy":
        return int(waveform.frame_count)
    start = file.content.index(b"WAVEDESC")
    descriptor = file.content[start : start + _HEAD_BYTES]
    count = descriptor[_SEGMENTS_AT : _SEGMENTS_AT + 4]
    return int.from_bytes(count, "little" if descriptor[_ORDER_AT] else "big")


def read(file: File) -> Signals:
    from RigolWFM import wfm  # noqa: PLC0415

    family = _family(file) or ""
    with contextlib.redirect_stderr(io.StringIO()):
        waveform = wfm.Wfm.from_file(str(file.path), family)
    # The library reads as much of an ISF file's samples as there is.
    if family == "ISF" and (block := re.search(rb":CURVE? #([1-9])", file.content)):
        start = block.end() + int(block[1])
        if start + int(file.content[block.end() : start]) > len(file.content):
            raise refusal(file.path, "is cut short: it has fewer samples than it states")
    require_one_segment(file, _segments(file, family, waveform))
    parts = [
        Signals(
            {_name(file, family, channel): np.asarray(channel.volts, float)},
            float(channel.seconds_per_point),
            float(channel.times[0]),
        )
        for channel in waveform.channels
        if channel.volts is not None and len(channel.volts)
    ]
    if not parts:
        raise refusal(file.path, "holds no analogue channel")
    return joined(parts)


FORMAT = Format("oscilloscope file", _family, read)
