"""Reads the two layouts of Siglent's `.bin` that RigolWFM parses but does not convert rightly.

The first, of the SDS1000X-E, leaves a unit unset by which the library would know it. The second
may state its divisions and its codes to a division, where the library assumes the first's.
"""

import struct
from typing import Any

import numpy as np

from lambent.data.formats.base import File, Format, Signals
from lambent.errors import refusal

_DATA_OFFSET = 0x800
_DIVISIONS, _CODES_PER_DIVISION = 14, 25
# Where each layout has its four channels' switches, and the prefix of its time base.
_LAYOUTS = {1: (0x0, 0xDC), 2: (0x4, 0x1A0)}
_STATED_SCALES = 0x268
_PREFIXES = range(4, 10)  # pico to kilo


def _layout(file: File) -> int | None:
    """Return the number of the file's layout, or None if it has neither."""
    if len(file.content) <= _DATA_OFFSET:
        return None
    layout = 2 if struct.unpack_from("<I", file.content) == (2,) else 1
    switches_at, prefix_at = _LAYOUTS[layout]
    switches = struct.unpack_from("<4I", file.content, switches_at)
    (prefix,) = struct.unpack_from("<I", file.content, prefix_at)
    return layout if max(switches) == 1 and prefix in _PREFIXES else None


def _value(quantity: Any) -> float:
    """Return a number that is stored with a prefix, in its plain unit."""
    return float(quantity.value * 1000.0 ** (int(quantity.magnitude) - 8))


def read(file: File) -> Signals:
    """Read the analogue channels in volts."""
    from RigolWFM.siglent_v1_bin import SiglentV1Bin  # noqa: PLC0415
    from RigolWFM.siglent_v2_bin import SiglentV2Bin  # noqa: PLC0415

    divisions, codes, width = _DIVISIONS, [_CODES_PER_DIVISION] * 4, 1
    if _layout(file) == 1:
        header = SiglentV1Bin.from_bytes(file.content)
    else:
        header = SiglentV2Bin.from_bytes(file.content)
        width = 2 if header.data_width else 1
        if all(stated := struct.unpack_from("<5I", file.content, _STATED_SCALES)):
            divisions, *codes = stated
        elif width > 1:
            raise refusal(file.path, "is a Siglent file of 16-bit codes that states no scale")
    channels = np.flatnonzero(header.ch_on.entries)
    samples = np.frombuffer(
        file.content, f"<u{width}", len(channels) * header.wave_length, _DATA_OFFSET
    )
    signals = {}
    for channel, values in zip(channels, np.split(samples, len(channels)), strict=True):
        step = _value(header.ch_volt_div.entries[channel]) / codes[channel]
        offset = _value(header.ch_vert_offset.entries[channel])
        signals[f"CH{channel + 1}"] = (values - 256.0**width / 2) * step + offset
    start_s = -_value(header.time_div) * divisions / 2 - _value(header.time_delay)
    return Signals(signals, 1 / _value(header.sample_rate), start_s)


FORMAT = Format("Siglent file", _layout, read)
