"""Reads Rigol's, Siglent's and Yokogawa's binary files, and Tektronix's `.wfm`, by RigolWFM."""

import contextlib
import io

import numpy as np

from lambent.data.formats.base import File, Format, Signals, joined, require_one_segment
from lambent.data.text.decoding import ZIP
from lambent.errors import refusal

_HEAD_BYTES = 8192


def _model(file: File) -> str | None:
    """Return the model of oscilloscope that wrote a binary file, or None."""
    opening = file.content[:_HEAD_BYTES]
    is_text = b"\0" not in opening or opening.startswith((b"\xff\xfe", b"\xfe\xff", ZIP))
    if is_text:
        return None  # this spares text files the second that the library takes to import
    from RigolWFM import wfm  # noqa: PLC0415

    try:
        model = str(wfm.detect_model(str(file.path)))
    except wfm.Parse_WFM_Error:
        return None
    # These have formats of their own, so a file that gets here is too damaged for them.
    return None if model in ("ISF", "LeCroy", "Keysight") else model


def read(file: File) -> Signals:
    """Read the analogue channels of an oscilloscope's binary file, in volts."""
    from RigolWFM import wfm  # noqa: PLC0415

    with contextlib.redirect_stderr(io.StringIO()):
        waveform = wfm.Wfm.from_file(str(file.path), _model(file))
    require_one_segment(file.path, int(waveform.frame_count))
    if waveform.iq_info:
        raise refusal(file.path, "holds I/Q data, not a trace")
    parts = [
        Signals(
            {f"CH{channel.channel_number}": np.asarray(channel.volts, float)},
            float(channel.seconds_per_point),
            float(channel.times[0]),
        )
        for channel in waveform.channels
        if channel.volts is not None and len(channel.volts)
    ]
    if not parts:
        raise refusal(file.path, "holds no analogue channel")
    return joined(parts)


FORMAT = Format("oscilloscope file", _model, read)
